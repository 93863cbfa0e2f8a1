/// The model that tallies suggest near the centres of their stencils.
///
/// A probability is the counted share, linear along each channel, then cut at 0 and scaled with the others to sum to 1.
module internal Mfql.Core.EmpiricalFit

open System

/// Costs whose sum is larger would overflow in the solver.
[<Literal>]
let private LargestSum = 1e290

/// Each pair's share of arrivals at each state. An allowed pair without any, as at a horizon, stays put.
let private shares (frame: Frame) (arrivals: Sparse) : Sparse =
    Sparse.ofRows arrivals.Height arrivals.Width (Sparse.entryCount arrivals) (fun pair row ->
        let mutable total = 0.0

        for entry in arrivals.Starts[pair] .. arrivals.Starts[pair + 1] - 1 do
            total <- total + max 0.0 arrivals.Values[entry]

        for entry in arrivals.Starts[pair] .. arrivals.Starts[pair + 1] - 1 do
            if arrivals.Values[entry] > 0.0 then
                row.Add(arrivals.Columns[entry], arrivals.Values[entry] / total)

        if total = 0.0 && Frame.allows (pair / frame.ActionCount) (pair % frame.ActionCount) frame then
            row.Add(pair / frame.ActionCount, 1.0))

/// The arrivals of all times together.
let private pooled (tallies: Tally[]) : Sparse =
    let first = tallies[0].Arrivals

    if tallies.Length = 1 then
        first
    else
        Sparse.ofRows first.Height first.Width (Sparse.entryCount first) (fun pair row ->
            for tally in tallies do
                row.AddRow(tally.Arrivals, pair, 1.0))

/// The kernel of one time, against any population.
[<Sealed>]
type private LocalKernel(stencil: Stencil, tally: Tally) =
    let centre, diversions, channels =
        shares stencil.Outline.Frame tally.Arrivals, tally.Diversions, stencil.Channels

    /// Which of its pair's successors each diversion leads to. It is negative for a state that the centre never led to.
    let ranks =
        let ranks, places = Array.zeroCreate (Sparse.entryCount diversions), Array.create centre.Width -1

        for pair in 0 .. centre.Height - 1 do
            for entry in centre.Starts[pair] .. centre.Starts[pair + 1] - 1 do
                places[centre.Columns[entry]] <- entry

            for entry in diversions.Starts[pair * channels] .. diversions.Starts[(pair + 1) * channels] - 1 do
                ranks[entry] <- places[diversions.Columns[entry]] - centre.Starts[pair]

        ranks

    member _.List(pair: int, crowd: Crowd, listed: SuccessorList) : unit =
        let first = centre.Starts[pair]
        Sparse.iterRow pair centre (fun next share -> listed.Add(next, share))

        if diversions.Starts[(pair + 1) * channels] > diversions.Starts[pair * channels] then
            let items = listed.Items
            let mutable total = 0.0

            for channel in 0 .. channels - 1 do
                let start, finish =
                    diversions.Starts[pair * channels + channel], diversions.Starts[pair * channels + channel + 1]

                let offset =
                    if finish > start then
                        Stencil.coordinate channel pair crowd stencil / (2.0 * tally.Levels[pair].Nudged)
                    else
                        0.0

                for entry in start .. finish - 1 do
                    if ranks[entry] >= 0 then
                        let item = items[ranks[entry]]

                        items[ranks[entry]] <-
                            { item with Probability = item.Probability + offset * diversions.Values[entry] }

            for rank in 0 .. listed.Count - 1 do
                total <- total + max 0.0 items[rank].Probability

            for rank in 0 .. listed.Count - 1 do
                let share =
                    if total > 0.0 then
                        max 0.0 items[rank].Probability / total
                    else
                        centre.Values[first + rank]

                items[rank] <- { items[rank] with Probability = share }

let private varying (stencils: Stencil[]) (tallies: Tally[]) : Jumps =
    let outline, kernels =
        stencils[0].Outline, Array.map2 (fun stencil tally -> LocalKernel(stencil, tally)) stencils tallies

    let list (state: int) (action: int) (crowd: Crowd) (listed: SuccessorList) =
        let pair = state * outline.Frame.ActionCount + action

        // A recorder looks at one time only, so it is told all that any time may read.
        if not (isNull crowd.Layout.Recorder) then
            Array.iter crowd.Record outline.Shared
            outline.Entries |> Array.iter (fun channel -> crowd.Record(channel.SignalOf pair))

        kernels[crowd.Time].List(pair, crowd, listed)

    Jumps.Listed(Action<int, int, Crowd, SuccessorList> list)

/// The fitted model, given the stencil and the tally of each time. Its kernel is fixed if that was promised, and then
/// rests on the counts of all times, or if there is one time and no nudge changed any count.
let model (isFixed: bool) (stencils: Stencil[]) (tallies: Tally[]) : CompiledModel =
    let frame = stencils[0].Outline.Frame

    if
        tallies
        |> Array.exists (fun tally -> tally.Levels |> Array.exists (fun level -> not (abs level.Cost < LargestSum)))
    then
        Check.refuse "The costs are so large that their sums overflow. Divide them by a common factor."

    let jumps =
        if isFixed || tallies.Length = 1 && Tally.looksFixed tallies[0] then
            Jumps.Tabulated(Kernel(frame.ActionCount, shares frame (pooled tallies), []))
        else
            varying stencils tallies

    let refuse =
        Refusal(fun cause state action _ ->
            InvalidOperationException $"{cause} in the fitted model, at state {state} and action {action}.")

    CompiledModel
        { Frame = frame
          Cost =
            { Term = EmpiricalCost.term stencils tallies
              Subject = "The cost"
              Least = Double.MinValue
              Most = Double.MaxValue
              Refuse = refuse }
          Terminal = None
          Feasible = None
          Movement =
            { Jumps = jumps
              Diffusions = [||]
              Scheme = Scheme.Moment
              Shocks = [||]
              TimeStep = 1.0
              Refuse = refuse } }
