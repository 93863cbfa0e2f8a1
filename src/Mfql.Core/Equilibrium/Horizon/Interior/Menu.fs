namespace Mfql.Core

/// The actions that agents choose among at one time, with the tables of them that no population changes.
[<NoEquality; NoComparison>]
type internal Menu =
    {
        List: Shortlist
        /// The model's channels, with the signal that each row reads.
        Channels: Channel[]
        /// φ: what each row adds to each signal.
        Features: Sparse
        /// The first stage of the kernel, unless it varies. After the horizon it is empty.
        Moves: Sparse option
    }

[<RequireQualifiedAccess>]
module internal Menu =
    /// Makes the menus of a model, each from its time and its choices.
    let maker (horizon: int) (model: CompiledModel) : int -> int[][] -> Menu =
        let frame, coupling = model.Frame, model.Coupling

        let transposed =
            System.Collections.Concurrent.ConcurrentDictionary<Sparse, Sparse>(HashIdentity.Reference)

        let transpose (matrix: Sparse) =
            transposed.GetOrAdd(matrix, Sparse.transpose)

        fun time choices ->
            let list, features = Shortlist.ofChoices frame.ActionCount choices, coupling.Features time
            let ofStates, ofPairs = transpose features.OfStates, transpose features.OfPairs

            let listed (channel: Channel) =
                if channel.Readers.Length = 1 then
                    channel
                else
                    { channel with Readers = Array.map channel.SignalOf list.Pairs; Run = 1 }

            { List = list
              Channels = Array.map listed coupling.Channels
              Features =
                Sparse.ofRows
                    list.Count
                    coupling.Signals.Length
                    (list.Count * coupling.Channels.Length)
                    (fun row entries ->
                        entries.AddRow(ofStates, list.States[row], 1.0)

                        if ofPairs.Height > 0 then
                            entries.AddRow(ofPairs, list.Pairs[row], 1.0))
              Moves =
                if time = horizon then Some(Sparse.ofRows list.Count frame.StateCount 0 (fun _ _ -> ()))
                elif model.HasFixedDynamics then Some(model.MovesOn(Unchecked.defaultof<MeanField>, list))
                else None }

    /// The first stage of the kernel against a mean field.
    let moves (model: CompiledModel) (field: MeanField) (menu: Menu) : Sparse =
        menu.Moves |> Option.defaultWith (fun () -> model.MovesOn(field, menu.List))

    /// The tables of a menu against a mean field, given those moves.
    let slice (model: CompiledModel) (field: MeanField) (moves: Sparse) (menu: Menu) : Slice =
        { Model = model
          Field = field
          Shortlist = Some menu.List
          Channels = menu.Channels
          Costs = model.CostsOn(field, menu.List)
          Moves = moves
          Shocks = model.Shocks
          KernelVaries = menu.Moves.IsNone }

    /// The choices of the rows that pass a test.
    let keep (isKept: bool[]) (menu: Menu) : int[][] =
        menu.List.Choices
        |> Array.mapi (fun state choices ->
            let first = menu.List.Starts[state]

            if System.Array.IndexOf(isKept, false, first, choices.Length) < 0 then
                choices
            else
                choices |> Array.filter (fun action -> isKept[first + System.Array.BinarySearch(choices, action)]))
