/// Follows the equilibria of the smoothed problem, π = softmin(Q/τ), as the temperature τ falls towards 0.
///
/// Each step is a damped Newton step with a line search. Progress is measured by the smoothed problem's own gap or, for
/// control, by its social cost. Once that gap is small beside τ, the temperature falls.
///
/// Near τ = 0, several policies can make the same flow, and Newton's steps among them are mostly noise. So the steps keep
/// a least proximal weight while τ goes on falling, and become those of a proximal method for the problem itself.
module internal Mfql.Core.Annealing

/// A flow at a temperature, with how far it is from the smoothed problem's solution.
[<NoEquality; NoComparison>]
type private Trial = { Flow: Flow; Temperature: float; Own: Evaluation; Gap: float }

[<NoEquality; NoComparison>]
type private Progress =
    {
        Trial: Trial
        /// What is added to the temperature to make a step's proximal weight.
        Damping: float
        /// The least proximal weight at the last step.
        Floor: float
        /// The gaps before each step at this temperature, the latest first.
        Gaps: float list
        /// The excess cost that recent steps predicted for each time, state and action.
        Predicted: float[][]
    }

/// The steps at one temperature after which the path is given up.
[<Literal>]
let private Patience = 25

/// The factor by which the temperature falls.
[<Literal>]
let private Fall = 0.3

/// The least proximal weight, as a share of the coupling.
[<Literal>]
let private LeastProximalWeight = 1e-5

/// Below this share of the coupling, a temperature is cold.
[<Literal>]
let private Cold = 1e-3

/// The temperature falls once the gap of each step is below this share of it.
[<Literal>]
let private Settled = 0.03

/// The path ends at this share of its first temperature, which covers costs over 20 orders of magnitude.
[<Literal>]
let private Coldest = 1e-40

/// No probability falls below this, so that its logarithm stays finite and it can return.
[<Literal>]
let private LeastProbability = 1e-100

/// A probability falls linearly by up to this share, and geometrically beyond.
[<Literal>]
let private LinearFall = 0.7

/// Up to this, a probability rises geometrically.
[<Literal>]
let private SmallProbability = 0.02

/// A step may raise the gap by this factor over the greatest of the last three.
[<Literal>]
let private GapRise = 3.0

/// Social costs within this share of each other are equal but for rounding.
[<Literal>]
let private CostNoise = 1e-13

/// A step this large comes from a singular system.
[<Literal>]
let private Overflow = 1e200

/// The damping grows by this factor after a failed step, and falls by it after a full one.
[<Literal>]
let private DampingFactor = 4.0

/// At one temperature, the flow is certified after this many steps even if it has not settled.
[<Literal>]
let private CheckEvery = 5

let private trial (goal: Goal) (temperature: float) (flow: Flow) : Trial =
    let own = Induction.evaluate goal temperature flow

    { Flow = flow
      Temperature = temperature
      Own = own
      Gap = Array.max (snd (Induction.respond temperature own.Tolls flow)) }

/// A probability whose logarithm is to change. The flow is linear in it, so it moves linearly where it can. A deep fall is
/// geometric, as is the rise of a small one. None reaches 0, from where it could not return.
let private moved (probability: float) (change: float) : float =
    if probability = 0.0 then
        0.0
    elif change <= -LinearFall then
        max LeastProbability ((1.0 - LinearFall) * probability * exp (change + LinearFall))
    elif change < 1.0 then
        max LeastProbability (probability * (1.0 + change))
    else
        let pivot = max probability SmallProbability
        let beyond = change + log (probability / pivot)
        if beyond > 0.0 then pivot * (1.0 + beyond) else probability * exp change

/// The flow is linear in the occupancy μ·π. Dividing by a state's growth moves that linearly, where the growth is modest.
/// An action that the population had ruled out, and admits again, returns with its weight in the softmin, if that is small.
let private along (length: float) (changes: Riccati.Change[]) (from: Trial) : Flow =
    let flow, frame, q = from.Flow, from.Flow.Model.Frame, from.Own.Q
    let least = if frame.Feasible.IsSome then Array.map QTable.values q else [||]

    let weight (time: int) (pair: int) (probability: float) =
        let state, entries = pair / frame.ActionCount, q[time].Entries

        if probability = 0.0 && least.Length > 0 && entries[pair] < infinity then
            System.Math.Clamp(
                exp ((least[time][state] - entries[pair]) / from.Temperature),
                LeastProbability,
                SmallProbability
            )
        else
            let growth = System.Math.Clamp(1.0 + length * changes[time].OfMasses[state], 0.5, 2.0)
            moved probability (length * changes[time].OfLogits[pair] / growth)

    Flow.reweigh weight flow

/// In the game the gap may rise for a while, as a good step's second-order error can exceed a small temperature.
let private acceptable (goal: Goal) (progress: Progress) (next: Trial) : bool =
    let cost (trial: Trial) =
        Flow.socialCost trial.Flow
        + trial.Temperature * Flow.total (fun stage -> Induction.negativeEntropy stage.Policy) trial.Flow

    let gapHolds = next.Gap < GapRise * List.max (progress.Trial.Gap :: List.truncate 2 progress.Gaps)

    if not goal.IsControl then
        gapHolds
    else
        let before, after = cost progress.Trial, cost next

        next.Gap < 0.5 * progress.Trial.Gap
        || if abs (after - before) > CostNoise * abs before then after < before else gapHolds

let private step (goal: Goal) (progress: Progress) : Progress =
    let current = progress.Trial
    let slopes = Array.mapi (Response.slopes goal current.Own) current.Flow.Stages

    let coupling = Array.averageBy Response.coupling slopes
    let floor = LeastProximalWeight * coupling
    let proximal = max (current.Temperature + progress.Damping) floor

    // In the cold, a step would count on taking more from a dear action than it has. Its excess cost holds that back,
    // as in a primal-dual method: the greater of what it is now and what it was predicted to become.
    let weightAt (time: int) (pair: int) (excess: float) =
        let isCold = current.Temperature < Cold * coupling
        if isCold then proximal + max (progress.Predicted[time][pair]) excess else proximal

    let responses =
        Array.mapi2 (fun time -> Response.create goal current.Temperature (weightAt time)) current.Own.Q slopes

    let changes = Riccati.solve responses

    let predict (response: Response) (change: Riccati.Change) =
        (response.ProximalWeights, change.OfLogits)
        ||> Array.map2 (fun own rise -> max (0.5 * (own - proximal)) (if rise < 0.0 then -rise * own else 0.0))

    let attempt (length: float) =
        let next = trial goal current.Temperature (along length changes current)
        if acceptable goal progress next then Some(length, next) else None

    let isFinite =
        changes
        |> Array.forall (fun change -> Dense.largest change.OfLogits + Dense.largest change.OfMasses < Overflow)

    let lengths = if isFinite then [ 1.0; 0.5; 0.25; 0.1 ] else []

    let counted =
        { progress with
            Floor = floor
            Gaps = current.Gap :: progress.Gaps
            Predicted = if isFinite then Array.map2 predict responses changes else progress.Predicted }

    match List.tryPick attempt lengths with
    | Some(1.0, next) -> { counted with Trial = next; Damping = progress.Damping / DampingFactor }
    | Some(_, next) -> { counted with Trial = next }
    | None -> { counted with Damping = DampingFactor * proximal }

/// Σ γᵗ: how many steps' costs a value holds.
let duration (flow: Flow) : float =
    flow.Stages |> Array.fold (fun later _ -> 1.0 + flow.Model.Frame.Discount * later) 0.0

/// The flow after each step, from one that takes every useful action, and whether it is worth certifying. The sequence
/// ends where the path is given up.
let follow (goal: Goal) (temperature: float) (start: Flow) : (Flow * bool) seq =
    let isSettled (progress: Progress) =
        progress.Trial.Gap < Settled * max progress.Trial.Temperature progress.Floor * duration start

    let cooled (progress: Progress) =
        { progress with
            Trial = trial goal (Fall * progress.Trial.Temperature) progress.Trial.Flow
            Damping = Fall * progress.Damping
            Gaps = [] }

    seq {
        let mutable progress =
            { Trial = trial goal temperature start
              Damping = 0.0
              Floor = 0.0
              Gaps = []
              Predicted = start.Stages |> Array.map (fun stage -> Array.zeroCreate stage.Costs.Length) }

        while progress.Gaps.Length < Patience && progress.Trial.Temperature > Coldest * temperature do
            let next = step goal progress
            yield next.Trial.Flow, isSettled next || next.Gaps.Length % CheckEvery = 0
            progress <- if isSettled next then cooled next else next
    }
