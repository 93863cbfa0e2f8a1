namespace Mfql.Core

/// A model's tables against one mean field, with a row for each pair, or only for those of a shortlist.
[<NoEquality; NoComparison>]
type internal Slice =
    {
        Model: CompiledModel
        Field: MeanField
        Shortlist: Shortlist option
        /// The model's channels, with the signal that each row reads.
        Channels: Channel[]
        Costs: float[]
        Moves: Sparse
        Shocks: Sparse list
        KernelVaries: bool
    }

[<RequireQualifiedAccess>]
module internal Slice =
    let ofStage (stage: Stage) : Slice =
        { Model = stage.Model
          Field = stage.Field
          Shortlist = None
          Channels = stage.Model.Coupling.Channels
          Costs = stage.Costs
          Moves = stage.Kernel.Moves
          Shocks = stage.Kernel.Shocks
          KernelVaries = stage.KernelVaries }

    let costsAt (field: MeanField) (slice: Slice) : float[] =
        match slice.Shortlist with
        | Some list -> slice.Model.CostsOn(field, list)
        | None -> (slice.Model.Costs field).Entries

    let movesAt (field: MeanField) (slice: Slice) : Sparse =
        match slice.Shortlist with
        | Some list -> slice.Model.MovesOn(field, list)
        | None -> (slice.Model.Kernel field).Moves

    /// The derivative of each cost along a channel, between any kinks and jumps, if it is known.
    let costSlopes (channel: int) (slice: Slice) : float[] option =
        match slice.Shortlist with
        | Some list -> slice.Model.CostSlopesOn(channel, slice.Field, list)
        | None -> slice.Model.CostSlopes(channel, slice.Field)

    /// The derivative of the moves along a smooth channel, if they vary.
    let moveSlopes (channel: int) (slice: Slice) : Sparse option =
        match slice.Shortlist with
        | _ when not slice.KernelVaries -> None
        | Some list -> slice.Model.MoveSlopesOn(channel, slice.Field, list)
        | None -> slice.Model.MoveSlopes(channel, slice.Field)

    /// The mean of some values over the shocks, as a function of the state that a move leads to.
    let beforeShocks (values: float[]) (slice: Slice) : float[] =
        List.foldBack (fun shock later -> Sparse.times later shock) slice.Shocks values

    /// The masses one step after an occupancy of the rows.
    let push (occupancy: float[]) (slice: Slice) : float[] =
        List.fold Sparse.timesLeft (Sparse.timesLeft occupancy slice.Moves) slice.Shocks
