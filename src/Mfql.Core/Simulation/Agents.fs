namespace Mfql.Core

open System.Collections.Generic

/// One step of a finite population.
[<Struct; NoEquality; NoComparison>]
type internal AgentStep =
    {
        /// The agents' own mean field. Its arrays are valid until the next step.
        Field: MeanField
        /// The mean cost of an agent.
        Cost: float
        /// The share whose action was not feasible against this population, and who took the nearest that was.
        Diverted: float
    }

/// N agents who play a policy against their own empirical population, each counted in it.
///
/// Agents at one state are alike, so only their numbers are kept. A step takes time in proportion to the pairs that are
/// occupied, which are no more than the agents.
[<Sealed>]
type internal Agents(model: CompiledModel, policies: Policy[], start: Distribution) =
    let frame, pairs = model.Frame, PairModel model

    /// For each policy, the actions that each state takes, as options.
    let options: Successor[][][] =
        policies
        |> Array.map (fun policy ->
            Array.init frame.StateCount (fun state ->
                [| for action in frame.Choices[state] do
                       if policy[state, action] > 0.0 then
                           { Next = action; Probability = policy[state, action] } |]))

    let origins = start.Masses |> Array.mapi (fun state mass -> { Next = state; Probability = mass })

    let nearestFeasible (state: int) (action: int) (crowd: Crowd) : int =
        match frame.Feasible with
        | Some feasible when not (feasible state action crowd) ->
            frame.Choices[state]
            |> Seq.sortBy (fun other -> abs (other - action))
            |> Seq.tryFind (fun other -> feasible state other crowd)
            |> Option.defaultWith (fun () ->
                raise (
                    model.Statement.Movement.Refuse.Invoke(
                        "No action is allowed, though every state needs one",
                        state,
                        -1,
                        crowd
                    )
                ))
        | _ -> action

    /// Adds the agents at a pair to the aggregates, or with a share of 0 clears what they added.
    let count (field: MeanField) (weights: Table[]) (state: int) (action: int) (share: float) : unit =
        let add (place: int) (amount: float) =
            field.Aggregates[place] <- if share = 0.0 then 0.0 else field.Aggregates[place] + amount

        field.Masses[state] <- if share = 0.0 then 0.0 else field.Masses[state] + share

        for index in 0 .. weights.Length - 1 do
            add index (share * weights[index][state, action])

            if frame.Means[index].Size > 0 then
                add
                    (frame.Layout.Firsts[index] + int frame.Means[index].Entries[state, action])
                    (share * weights[index][state, action])

    /// The steps of one run of so many agents, who are drawn independently at the start. With one policy for each time
    /// there is a step for each, and with a stationary one they do not end.
    member _.Steps(agents: int, isStationary: bool, rng: Rng) : AgentStep seq =
        seq {
            let draws, motion, scratch = Multinomial rng, model.NewMotion(), [| 0.0 |]

            let blank =
                Frame.fieldOf 0 (Array.zeroCreate frame.Layout.Count) (Array.zeroCreate frame.StateCount) frame

            let present, acting = Dictionary<int, int>(), ResizeArray<struct (int * int * int)>()

            let arrive (state: int) (number: int) =
                present[state] <- present.GetValueOrDefault state + number

            draws.Share(agents, origins, origins.Length, arrive)

            for time in (if isStationary then Seq.initInfinite (fun _ -> 0) else Seq.init policies.Length id) do
                let field, weights =
                    { blank with Time = time }, frame.Means |> Array.map (fun mean -> mean.Weights time)

                let totals = [| 0.0; 0.0 |]
                acting.Clear()

                for KeyValue(state, number) in present do
                    let choices = options[time][state]

                    draws.Share(
                        number,
                        choices,
                        choices.Length,
                        fun action taken -> acting.Add(struct (state, action, taken))
                    )

                present.Clear()

                acting.ForEach(fun (struct (state, action, number)) ->
                    count field weights state action (float number / float agents))

                Frame.priced field frame |> ignore

                acting.ForEach(fun (struct (state, meant, number)) ->
                    let crowd, share = field.Crowd state, float number / float agents
                    let action = nearestFeasible state meant crowd
                    totals[0] <- totals[0] + share * pairs.Cost(state, action, crowd, scratch)
                    totals[1] <- totals[1] + (if action = meant then 0.0 else share)

                    if isStationary || time < policies.Length - 1 then
                        let next = motion.Successors(state, action, crowd)
                        draws.Share(number, next.Items, next.Count, arrive))

                yield { Field = field; Cost = totals[0]; Diverted = totals[1] }
                acting.ForEach(fun (struct (state, action, _)) -> count field weights state action 0.0)
        }
