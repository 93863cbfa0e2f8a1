/// Learns a model by counting, and plans on the counts. It asks the simulator for any state, action and population.
///
/// Each round samples a stencil of populations, fits a local model to all that this stencil has shown, and solves it
/// exactly. In the first quarter of the budget the stencil moves to each new plan, as in Newton's method. After that it
/// rests, unless the plan leaves it, so that the counts of the remaining rounds add up. With a horizon, each time has
/// its own stencil, counts and plan.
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
            Stencils: Stencil[]
            /// The samples drawn before the stencil was made.
            DrawnBefore: int64
            /// The stencil's last move, before it was shortened.
            Headings: float[][]
            /// The share of the way to the plan that the stencil moves.
            Stride: float
            Tallies: Tally[]
            Plans: Plan[]
            /// By state and action, at all times together.
            Visits: int64[]
        }

    member internal iterate.Outline: Outline = iterate.Stencils[0].Outline

    /// How far the last plan is from the stencil, at the time when it is farthest.
    member internal iterate.Distance: float =
        (iterate.Stencils, iterate.Plans)
        ||> Array.mapi2 (fun time stencil plan -> Stencil.distance (Plan.field time stencil.Outline.Frame plan) stencil)
        |> Array.max

    /// The number of rounds so far.
    member iterate.Round: int64 = iterate.Rounds

    /// The number of samples so far.
    member iterate.Samples: int64 = iterate.Drawn

    /// The last plan's policy.
    member iterate.Policy: Policy = Policy(iterate.Outline.Frame.ActionCount, iterate.Plans[0].Policy)

    /// The last plan's population.
    member iterate.Population: Distribution = Distribution iterate.Plans[0].Masses

    /// Whether the last plan solves the fitted model, close to the populations that it was fitted on.
    member iterate.IsSettled: bool = iterate.Plans[0].IsSolved && iterate.Distance <= Plan.Settled

/// The rounds that plan afresh, before the later ones keep to the solution that these have found.
[<Literal>]
let private ColdRounds = 3L

/// The outline of a stationary problem of which nothing is known but its frame.
let private plain (goal: Goal) (frame: Frame) : Outline =
    Outline.create goal None None [||] frame

/// The least budget for the game or control: one sample of each state and allowed action, at each population of a
/// stencil, and one to begin.
let leastBudget (frame: Frame) : int64 =
    1L + Outline.sweep (plain Goal.Game frame)

let internal roundsFor (settings: Settings) (outline: Outline) : int64 =
    fst (Schedule.milestones settings.Budget outline)

/// The number of rounds that spend the budget.
let roundCount (settings: Settings) (frame: Frame) : int64 =
    roundsFor settings (plain settings.Goal frame)

/// Stencils whose nudges suit the samples that they will get. They shrink as those grow, as does the share of the centre
/// that is spread over all states to give the nudges room. A count needs a far larger nudge than a cost does.
let private stencilsFor (settings: Settings) (samples: int64) (laws: float[][]) (outline: Outline) : float * Stencil[] =
    let draws = max 1.0 (float samples / float (1L + Outline.sweep outline))
    let share = min 0.5 (3.0 * draws ** -0.2) * (if settings.HasFixedDynamics then 0.25 else 1.0)
    let spread = min 0.02 (0.1 / sqrt draws)

    let around (time: int) (law: float[]) =
        let centre =
            Distribution.ofWeights (law |> Array.map (fun mass -> (1.0 - spread) * mass + spread / float law.Length))

        Stencil.around share time centre.Masses outline

    share, Array.mapi around laws

let internal startFrom (settings: Settings) (outline: Outline) (rng: Rng) : Iterate =
    let frame, least = outline.Frame, 1L + Outline.sweep outline

    if outline.Horizon.IsNone then
        Frame.requireDiscount frame

    if frame.Unknowns.Length > 0 || frame.Feasible.IsSome then
        Check.refuse
            "The empirical learner cannot handle unknowns, or allowed actions that depend on the population. Solve the model instead."

    if settings.Budget < least then
        Check.refuse
            $"The empirical learner needs at least {least} samples here, to try each action of each state at each nudge of the population, but the budget is {settings.Budget}. Allow more samples, or choose the actor-critic learner."

    let blank = Plan.blank settings.Goal frame

    let law =
        Outline.law (blank.Masses |> Array.map ((+) (1.0 / float frame.StateCount))) blank.Policy outline

    let share, stencils = stencilsFor settings 1L (Array.create outline.Times law) outline

    { Rounds = 0L
      Drawn = 0L
      Rng = rng
      Offsets = 0
      Share = share
      Stencils = stencils
      DrawnBefore = 0L
      Headings = Array.create outline.Times (Array.zeroCreate law.Length)
      Stride = 1.0
      Tallies = Array.map Tally.empty stencils
      Plans = Array.create outline.Times blank
      Visits = Array.zeroCreate outline.PairCount }

/// The learner before its first round.
let start (settings: Settings) (frame: Frame) (rng: Rng) : Iterate =
    startFrom settings (plain settings.Goal frame) rng

/// Moves the stencil towards the plan. It takes shorter strides while the plans swing to and fro without closing in.
/// The weight of a pair's arrivals so far is then raised to the power of the trust.
let private recentre (settings: Settings) (samples: int64) (trust: float) (iterate: Iterate) : Iterate =
    let heading (stencil: Stencil) (plan: Plan) =
        Dense.minus (Outline.law plan.Masses plan.Policy stencil.Outline) stencil.Centre

    let headings = Array.map2 heading iterate.Stencils iterate.Plans

    let alongLast (moves: float[][]) =
        Array.map2 Dense.dot moves iterate.Headings |> Array.sum

    let swings = alongLast headings < -0.4 * alongLast iterate.Headings

    let stride =
        if swings && iterate.Distance > 0.02 then
            iterate.Stride / 2.0
        else
            min 1.0 (1.5 * iterate.Stride)

    let moved (stencil: Stencil) (heading: float[]) =
        Dense.along stride heading stencil.Centre |> Array.map (max 0.0)

    let share, stencils =
        stencilsFor settings samples (Array.map2 moved iterate.Stencils headings) iterate.Outline

    { iterate with
        Share = share
        Stencils = stencils
        DrawnBefore = iterate.Drawn
        Headings = headings
        Stride = stride
        Tallies =
            (stencils, iterate.Tallies)
            ||> Array.map2 (fun stencil old -> { Tally.empty stencil with Arrivals = Tally.faded trust old }) }

/// The iterate with the stencil that the next round is to sample.
///
/// Counts that no nudge has changed are good enough to steer the early rounds, but only a promise lets them into the
/// answer in full. Others fade and are never dropped: a state whose few new samples all stay would trap the population.
let private aim (settings: Settings) (milestone: int64) (iterate: Iterate) : Iterate =
    let left, quarter = settings.Budget - iterate.Drawn, settings.Budget / 4L
    let looksFixed = Array.forall Tally.looksFixed iterate.Tallies

    if milestone <= quarter then
        recentre settings (milestone - iterate.Drawn) (if looksFixed then 1.0 else 0.0) iterate
    elif
        iterate.DrawnBefore = 0L
        || iterate.Drawn <= quarter
        || left >= settings.Budget / 2L && iterate.Distance > 0.04
    then
        let unpromised = if looksFixed then 0.5 else 0.0
        recentre settings left (if settings.HasFixedDynamics then 1.0 else unpromised) iterate
    else
        iterate

/// The iterate with the samples of some orders, by time and state, drawn and counted, and how rough those were.
let private sampled
    (settings: Settings)
    (sampler: IBatchSampler)
    (orders: Order list[][])
    (iterate: Iterate)
    : Iterate * Roughness[][] =
    let sampling, visits = Sampling(sampler, settings.Interrupted), Array.copy iterate.Visits

    let atTime (source: Rng) (stencil: Stencil, orders: Order list[], old: Tally) =
        let struct (own, rest) = Rng.split source

        let tally, roughness =
            Tally.add settings.HasFixedDynamics stencil (fun count -> sampling.Draw(orders, own, stencil, count)) old

        for pair in 0 .. visits.Length - 1 do
            let before, after = old.Levels[pair], tally.Levels[pair]

            visits[pair] <-
                visits[pair]
                + int64 (after.Count - before.Count)
                + 2L * int64 stencil.Channels * int64 (after.Nudged - before.Nudged)

        (tally, roughness), rest

    let counts, rest =
        Array.zip3 iterate.Stencils orders iterate.Tallies |> Array.mapFold atTime iterate.Rng

    { iterate with
        Drawn = Array.sum visits
        Rng = rest
        Tallies = Array.map fst counts
        Visits = visits },
    Array.map snd counts

/// The iterate with a plan for the model that its counts suggest.
let private planned (settings: Settings) (looksAround: bool) (iterate: Iterate, roughness: Roughness[][]) : Iterate =
    let struct (forStarts, rest) = Rng.split iterate.Rng
    let model = EmpiricalFit.model settings.HasFixedDynamics iterate.Stencils iterate.Tallies
    let counts = Array.zip iterate.Tallies roughness
    let earlier = if iterate.Rounds < ColdRounds then None else Some iterate.Plans[0]

    { iterate with
        Rng = rest
        Plans =
            if iterate.Outline.Horizon.IsSome then
                Plan.overHorizon settings.Goal settings.Interrupted forStarts counts model
            else
                [| Plan.stationary
                       settings.Goal
                       settings.Interrupted
                       earlier
                       looksAround
                       forStarts
                       (iterate.Stencils[0], counts[0])
                       model |] }

/// One round on samples that come in batches. After the last round, or if it is interrupted, it changes nothing.
let internal roundFrom (settings: Settings) (sampler: IBatchSampler) (previous: Iterate) : Iterate =
    let count, milestone = Schedule.milestones settings.Budget previous.Outline

    if previous.Rounds >= count then
        previous
    else
        try
            let target = milestone (previous.Rounds + 1L)
            let aimed = if previous.Rounds = 0L then previous else aim settings target previous
            let needsSlopes = not settings.Goal.IsGame && not (Array.forall Tally.looksFixed previous.Tallies)
            let orders = Plan.orders (target - aimed.Drawn) needsSlopes aimed.Stencils aimed.Tallies aimed.Plans

            let next =
                aimed |> sampled settings sampler orders |> planned settings ((count - aimed.Rounds) % 4L = 1L)

            if settings.Interrupted() then previous else { next with Rounds = next.Rounds + 1L }
        with :? System.OperationCanceledException when settings.Interrupted() ->
            previous

/// One sample shows whether positions are continuous.
let private firstLook (simulator: Simulator) (iterate: Iterate) : Iterate =
    let struct (noise, rest) = Noise.draw iterate.Rng
    let action = simulator.Frame.Choices[0][0]

    let struct (_, next) =
        Simulator.sample (Position.at 0) action (iterate.Stencils[0].Field.Crowd 0) noise simulator

    { iterate with
        Drawn = 1L
        Rng = rest
        Offsets = next.Offsets.Length
        Visits = Array.updateAt action 1L iterate.Visits }

/// One round: sample, fit and plan. After the last round, or if it is interrupted, it changes nothing.
let round (settings: Settings) (simulator: Simulator) (previous: Iterate) : Iterate =
    let ready =
        if previous.Drawn = 0L && not (settings.Interrupted()) then
            firstLook simulator previous
        else
            previous

    let next = roundFrom settings (SimulatorBatches(simulator, ready.Offsets, settings.Interrupted)) ready
    if next.Rounds = previous.Rounds then previous else next
