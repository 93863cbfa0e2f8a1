namespace Mfql.Core

/// Measures the regrets of a flow, from the horizon backwards.
[<RequireQualifiedAccess>]
module private FlowRegret =
    /// The greatest sums of any time. What few agents do moves few agents, so each regret is weighted by its mass. Also,
    /// for each time, the pairs that are clearly worse than the best of their state.
    let measure (goal: Goal) (best: Evaluation) (flow: Flow) : RegretSums * bool[][] =
        let frame, actions = flow.Model.Frame, flow.Model.Frame.ActionCount
        let zeros = Array.zeroCreate frame.StateCount

        let worse = flow.Stages |> Array.map (fun stage -> Array.zeroCreate stage.Costs.Length)

        let back (time: int, stage: Stage) (later: Margins, reach: float, worst: RegretSums) =
            let costs, margins =
                Toll.addPairs best.Tolls[time] stage.Costs, Regret.margins goal best.Tolls[time] stage

            let leaders = Backup.leaders (best.QAt time)
            let paid = Regret.paid (Choices.toPolicy (Choices.ofPairs actions leaders)) margins
            let mass (pair: int) = stage.Masses[pair / actions]
            let probability = Array.get stage.Policy.Probabilities
            let reachNow = Dense.largest paid.Coupling

            let regrets =
                (fst margins, later, max reach reachNow)
                |> Regret.ofActions frame.Discount costs stage.Kernel stage.Policy (CostToGo.Of best.Values[time + 1])

            let sums = Verdict.sum mass probability (fun pair -> mass pair * probability pair) regrets

            for regret in regrets do
                worse[time][regret.Pair] <- regret.Share > Verdict.ClearlyWorse

            let ahead (now: float[]) (next: float[]) =
                let shocked = Kernel.beforeShocks next stage.Kernel

                now
                |> Array.mapi (fun state own ->
                    own + frame.Discount * Sparse.rowTimes leaders[state] shocked stage.Kernel.Moves)

            ({ Rounding = ahead paid.Rounding later.Rounding
               Coupling = ahead paid.Coupling later.Coupling }
            : Margins),
            reachNow,
            { Decisive = max worst.Decisive sums.Decisive
              Mean = max worst.Mean sums.Mean
              Blurred = max worst.Blurred sums.Blurred }

        let last =
            ({ Rounding = zeros; Coupling = zeros }: Margins), 0.0, { Decisive = 0.0; Mean = 0.0; Blurred = 0.0 }

        let _, _, worst = Array.foldBack back (Array.indexed flow.Stages) last
        worst, worse

/// The certificate of a flow, for one goal.
[<Sealed>]
type Appraisal internal (goal: Goal, flow: Flow, own: Evaluation) =
    let best, gaps = Induction.respond 0.0 own.Tolls flow
    let measured = lazy (FlowRegret.measure goal best flow)

    let size (time: int) (stage: Stage) =
        Distribution.expect (fun state -> abs (own.Values[time][state])) stage.Population

    let evidence: Evidence =
        { Gap = Array.max gaps
          Size = Array.mapi size flow.Stages |> Array.max
          Regret = lazy (fst measured.Value) }

    member internal _.Own: Evaluation = own
    member internal _.Best: Evaluation = best

    /// What a verdict rests on. It covers the problems that start at each time, so a discount hides no late mistake.
    member internal _.Evidence: Evidence = evidence

    /// For each time, the pairs that the policy takes although they are clearly worse than the best of their state.
    member internal _.Worse: bool[][] = snd measured.Value

    /// The question that the flow is judged as an answer to.
    member _.Goal: Goal = goal

    /// The policies and their population.
    member _.Flow: Flow = flow

    /// Σ μ₀(x)·(Vᵖ − V*)(x): the exploitability or, for control, the optimality gap, which counts the toll as a cost.
    member _.Gap: float = gaps[0]

    /// The policy's cost-to-go from each state at a time, with the toll for control.
    member _.Value(time: int) : float[] = Array.copy own.Values[time]

    /// The toll at each state at a time, or its mean under the policy if it tells actions apart. It is 0 in the game.
    member _.Toll(time: int) : float[] =
        Array.copy (Toll.byState (flow.Policy time) own.Tolls[time])

    /// Where a tolled mean reads the action, the toll of each state and action at a time, row by row. Otherwise it is empty.
    member _.PairToll(time: int) : float[] = Toll.byPair own.Tolls[time]

/// Certifies any time-dependent policy, from the kernel.
[<RequireQualifiedAccess>]
module Appraisal =
    /// Judges a flow as an answer to the game, or to the planner's problem.
    let ofFlow (goal: Goal) (flow: Flow) : Appraisal =
        Appraisal(goal, flow, Induction.evaluate goal 0.0 flow)

    /// What a selfish agent, who pays no toll, gains by a best response.
    let exploitability (appraisal: Appraisal) : float =
        if appraisal.Goal.IsGame then appraisal.Gap else (ofFlow Goal.Game appraisal.Flow).Gap
