/// Learns a model by counting, and plans on the counts. It asks the simulator for any state, action and population.
///
/// Each round samples a stencil of populations, fits a local model to all that this stencil has shown, and solves it
/// exactly. In the first quarter of the budget the stencil moves to each new plan, as in Newton's method. After that it
/// rests, unless the plan leaves it, so that the counts of the remaining rounds add up.
[<RequireQualifiedAccess>]
module Mfql.Core.Empirical

/// How the learner works.
[<NoEquality; NoComparison>]
type Settings =
    {
        /// The question to answer.
        Goal: Goal
        /// The most samples to draw, those at nudged populations included.
        Budget: int64
        /// A promise that next states do not depend on the population. Their counts then outlive a stencil.
        HasFixedDynamics: bool
        /// Asked before each sample and each Newton step. True abandons the round.
        Interrupted: unit -> bool
    }

/// The state of the learner between rounds.
[<NoEquality; NoComparison>]
type Iterate =
    internal
        {
            Rounds: int64
            Drawn: int64
            Rng: Rng
            /// The number of continuous variables in a position.
            Offsets: int
            /// The share that the stencil was made with.
            Share: float
            Stencil: Stencil
            /// The samples drawn before the stencil was made.
            DrawnBefore: int64
            /// The stencil's last move, before it was shortened.
            Heading: float[]
            /// The share of the way to the plan that the stencil moves.
            Stride: float
            Tally: Tally
            Plan: Plan
            Visits: int64[]
        }

    /// The number of rounds so far.
    member iterate.Round: int64 = iterate.Rounds

    /// The number of samples so far.
    member iterate.Samples: int64 = iterate.Drawn

    /// The last plan's policy.
    member iterate.Policy: Policy = Policy(iterate.Stencil.Frame.ActionCount, iterate.Plan.Policy)

    /// The last plan's population.
    member iterate.Population: Distribution = Distribution iterate.Plan.Masses

    /// Whether the last plan solves the fitted model, close to the populations that it was fitted on.
    member iterate.IsSettled: bool =
        iterate.Plan.IsSolved && Stencil.distance iterate.Population iterate.Stencil <= 0.05

/// Each round adds this share to the samples so far, up to the longest round.
[<Literal>]
let private Growth = 0.4

/// No round is longer, unless it needs to be, so that a run can be stopped and saved.
[<Literal>]
let private LongestRound = 4e6

/// The rounds that plan afresh, before the later ones keep to the solution that these have found.
[<Literal>]
let private ColdRounds = 3L

/// The least budget: one sample of each state and allowed action, at each population of a stencil, and one to begin.
let leastBudget (frame: Frame) : int64 =
    1L
    + (frame.Choices |> Array.sumBy (fun actions -> int64 actions.Length))
      * (1L + 2L * int64 (Stencil.mostChannels frame))

/// The samples drawn by the end of each round, at most: they grow by a factor, and then in even steps.
let private milestones (budget: int64) (frame: Frame) : int64 * (int64 -> int64) =
    let sweep = float (leastBudget frame)

    let shortest =
        ceil (max (float budget / 1000.0 |> min LongestRound) (max sweep (min (16.0 * sweep) (float budget / 24.0))))

    let longest = max LongestRound shortest

    let length (drawn: float) =
        floor (System.Math.Clamp(Growth * drawn, shortest, longest))

    let growing =
        Seq.unfold
            (fun drawn -> if length drawn < longest then Some(drawn + length drawn, drawn + length drawn) else None)
            0.0
        |> Seq.takeWhile (fun drawn -> drawn + length drawn / 2.0 + sweep <= float budget)
        |> Array.ofSeq

    let reached = Array.tryLast growing |> Option.defaultValue 0.0
    let even = max 1L (int64 ((float budget - reached) / longest))

    let milestone (round: int64) =
        if round <= int64 growing.Length then
            int64 growing[int round - 1]
        else
            budget - (int64 growing.Length + even - round) * ((budget - int64 reached) / even)

    int64 growing.Length + even, milestone

/// The number of rounds that spend the budget.
let roundCount (settings: Settings) (frame: Frame) : int64 = fst (milestones settings.Budget frame)

/// A stencil whose nudges suit the samples that it will get. They shrink as those grow, as does the share of the centre
/// that is spread over all states to give the nudges room. A count needs a far larger nudge than a cost does.
let private stencilFor (settings: Settings) (samples: int64) (masses: float[]) (frame: Frame) : float * Stencil =
    let draws = max 1.0 (float samples / float (leastBudget frame))
    let share = min 0.5 (3.0 * draws ** -0.2) * (if settings.HasFixedDynamics then 0.25 else 1.0)
    let spread = min 0.02 (0.1 / sqrt draws)

    let centre =
        Distribution.ofWeights (masses |> Array.map (fun mass -> (1.0 - spread) * mass + spread / float masses.Length))

    share, Stencil.around share centre frame

/// The learner before its first round.
let start (settings: Settings) (frame: Frame) (rng: Rng) : Iterate =
    Frame.requireDiscount frame

    if settings.Budget < leastBudget frame then
        Check.refuse
            $"The empirical learner needs at least {leastBudget frame} samples here, to try each action of each state at each nudge of the population, but the budget is {settings.Budget}. Allow more samples, or choose the priced learner."

    let share, stencil =
        stencilFor settings 1L (frame.Initial.Masses |> Array.map ((+) (1.0 / float frame.StateCount))) frame

    { Rounds = 0L
      Drawn = 0L
      Rng = rng
      Offsets = 0
      Share = share
      Stencil = stencil
      DrawnBefore = 0L
      Heading = Array.zeroCreate frame.StateCount
      Stride = 1.0
      Tally = Tally.empty stencil
      Plan = Plan.blank frame
      Visits = Array.zeroCreate (frame.StateCount * frame.ActionCount) }

/// One sample shows whether positions are continuous.
let private firstLook (simulator: Simulator) (iterate: Iterate) : Iterate =
    let struct (noise, rest) = Noise.draw iterate.Rng
    let action = simulator.Frame.Choices[0][0]

    let struct (_, next) =
        Simulator.sample (Position.at 0) action (Frame.observe iterate.Stencil.Centre simulator.Frame 0) noise simulator

    { iterate with
        Drawn = 1L
        Rng = rest
        Offsets = next.Offsets.Length
        Visits = Array.updateAt action 1L iterate.Visits }

/// Moves the stencil towards the plan. It takes shorter strides while the plans swing to and fro without closing in.
/// A pair's n arrivals so far then weigh as n to the power of the trust.
let private recentre (settings: Settings) (samples: int64) (trust: float) (iterate: Iterate) : Iterate =
    let old = iterate.Stencil
    let heading = Dense.minus iterate.Plan.Masses old.Centre.Masses
    let swings = Dense.dot heading iterate.Heading < -0.4 * Dense.dot iterate.Heading iterate.Heading

    let stride =
        if swings && Stencil.distance iterate.Population old > 0.02 then
            iterate.Stride / 2.0
        else
            min 1.0 (1.5 * iterate.Stride)

    let share, stencil =
        stencilFor settings samples (Dense.along stride heading old.Centre.Masses |> Array.map (max 0.0)) old.Frame

    { iterate with
        Share = share
        Stencil = stencil
        DrawnBefore = iterate.Drawn
        Heading = heading
        Stride = stride
        Tally = { Tally.empty stencil with Arrivals = Tally.faded trust iterate.Tally } }

/// The iterate with the stencil that the next round is to sample.
///
/// Counts that no nudge has changed are good enough to steer the early rounds, but only a promise lets them into the
/// answer in full. Others fade and are never dropped: a state whose few new samples all stay would trap the population.
let private aim (settings: Settings) (milestone: int64) (iterate: Iterate) : Iterate =
    let left, quarter = settings.Budget - iterate.Drawn, settings.Budget / 4L
    let looksFixed = Tally.looksFixed iterate.Tally
    let isFar = Stencil.distance iterate.Population iterate.Stencil > 0.04

    if milestone <= quarter then
        recentre settings (milestone - iterate.Drawn) (if looksFixed then 1.0 else 0.0) iterate
    elif iterate.DrawnBefore = 0L || iterate.Drawn <= quarter || isFar && left >= settings.Budget / 2L then
        let unpromised = if looksFixed then 0.5 else 0.0
        recentre settings left (if settings.HasFixedDynamics then 1.0 else unpromised) iterate
    else
        iterate

let private advance (settings: Settings) (simulator: Simulator) (previous: Iterate) : Iterate =
    let frame = simulator.Frame
    let count, milestone = milestones settings.Budget frame
    let target = milestone (previous.Rounds + 1L)

    let iterate =
        if previous.Rounds = 0L then
            firstLook simulator previous
        else
            aim settings target previous

    let stencil = iterate.Stencil
    let counts = Tally.counts iterate.Tally
    let needsSlopes = settings.Goal.IsControl && not (Tally.looksFixed previous.Tally)
    let orders = Plan.orders (target - iterate.Drawn) needsSlopes counts stencil iterate.Plan
    let struct (forSamples, middle) = Rng.split iterate.Rng
    let struct (forStarts, rest) = Rng.split middle

    let tally =
        Tally.add settings.HasFixedDynamics iterate.Offsets orders forSamples simulator stencil iterate.Tally

    let earlier = if iterate.Rounds < ColdRounds then None else Some iterate.Plan
    let looksAround = (count - iterate.Rounds) % 4L = 1L

    let added =
        (iterate.Tally.Levels, tally.Levels)
        ||> Array.map2 (fun before after ->
            int64 (after.Count - before.Count)
            + 2L * int64 stencil.Channels * int64 (after.Nudged - before.Nudged))

    { iterate with
        Rounds = iterate.Rounds + 1L
        Drawn = iterate.Drawn + Array.sum added
        Rng = rest
        Tally = tally
        Plan = Plan.solve settings.Goal settings.Interrupted earlier looksAround forStarts stencil tally
        Visits = Array.map2 (+) iterate.Visits added }

/// One round: sample, fit and plan. After the last round, or if it is interrupted, it changes nothing.
let round (settings: Settings) (simulator: Simulator) (previous: Iterate) : Iterate =
    let step = OptimizedClosures.FSharpFunc<_, _, _, _, _>.Adapt simulator.Step

    let watched (position: Position) (action: int) (crowd: Crowd) (noise: Noise) =
        if settings.Interrupted() then
            raise (System.OperationCanceledException())

        step.Invoke(position, action, crowd, noise)

    if previous.Rounds >= roundCount settings simulator.Frame then
        previous
    else
        try
            let next = advance settings { simulator with Step = watched } previous
            if settings.Interrupted() then previous else next
        with :? System.OperationCanceledException when settings.Interrupted() ->
            previous
