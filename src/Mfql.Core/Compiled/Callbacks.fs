/// The callback form of a compiled model: a model whose functions are a user's own.
module internal Mfql.Core.Callbacks

open System

let private refuse: Refusal =
    Refusal(fun cause state action _ ->
        InvalidOperationException(
            if action < 0 then
                $"{cause}, at state {state}."
            else
                $"{cause}, at state {state} and action {action}."
        ))

let private finite (subject: string) (body: int -> int -> Crowd -> float) : Bounded =
    let body = OptimizedClosures.FSharpFunc<int, int, Crowd, float>.Adapt body

    { Term = Term.call (Func<int, int, Crowd, float>(fun state action crowd -> body.Invoke(state, action, crowd)))
      Subject = subject
      Least = Double.MinValue
      Most = Double.MaxValue
      Refuse = refuse }

let compile (model: Model) : CompiledModel =
    let list
        (successors: int -> int -> Crowd -> Successor[])
        (state: int)
        (action: int)
        (crowd: Crowd)
        (listed: SuccessorList)
        =
        // The model has said that its dynamics vary.
        crowd.Record -1
        let row = successors state action crowd

        // A row that is linear in the population need not sum to 1 once that is nudged. Scaling it adds only a constant to the toll.
        let total = if crowd.Layout.IsNudged then row |> Array.sumBy _.Probability else 1.0

        for successor in (if crowd.Layout.IsNudged then row else Kernel.valid model.Frame state action row) do
            listed.Add(successor.Next, successor.Probability / total)

    let test (feasible: int -> int -> Crowd -> bool) =
        finite "The test of an action" (fun state action crowd -> if feasible state action crowd then 1.0 else 0.0)

    CompiledModel
        { Frame = model.Frame
          Cost = finite "The cost" model.Cost
          Terminal = None
          Feasible = Option.map test model.Frame.Feasible
          Movement =
            { Jumps =
                match model.Dynamics with
                | Dynamics.Fixed kernel -> Jumps.Tabulated kernel
                | Dynamics.Varying successors ->
                    Jumps.Listed(
                        Action<int, int, Crowd, SuccessorList>(fun state action crowd listed ->
                            list successors state action crowd listed)
                    )
              Diffusions = [||]
              Scheme = Scheme.Moment
              Shocks = [||]
              TimeStep = 1.0
              Refuse = refuse } }
