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

    /// The exact derivatives along a channel, if there are any: of the costs, and of the moves if they vary.
    let slopes (channel: int) (slice: Slice) : (float[] * Sparse option) option =
        match slice.Shortlist with
        | Some list -> slice.Model.SlopesOn(channel, slice.Field, list, slice.KernelVaries)
        | None ->
            slice.Model.Slopes(channel, slice.Field, slice.KernelVaries)
            |> Option.map (fun (costs, kernel) -> costs, kernel |> Option.map _.Moves)

    /// The mean of some values over the shocks, as a function of the state that a move leads to.
    let beforeShocks (values: float[]) (slice: Slice) : float[] =
        List.foldBack (fun shock later -> Sparse.times later shock) slice.Shocks values

    /// The masses one step after an occupancy of the rows.
    let push (occupancy: float[]) (slice: Slice) : float[] =
        List.fold Sparse.timesLeft (Sparse.timesLeft occupancy slice.Moves) slice.Shocks
