/// The starting points of the exact solver: homotopies that differ in what agents first believe and do.
module internal Mfql.Core.Starts

/// The pairs of a state and an action. Where agents see everything, each counts once for each state.
let size (frame: Frame) : float =
    let tabulations = if frame.Sight.IsEverything then frame.StateCount else 1
    float frame.StateCount * float frame.ActionCount * float tabulations

/// How many starts a model gets unless the caller says: fewer as each costs more.
let usual (frame: Frame) : int =
    let size = size frame

    if size <= 200.0 then 8
    elif size <= 500.0 then 4
    elif size <= 10_000.0 && frame.StateCount <= 500 then 3
    else 1

/// How much the costs differ, between states and actions and between two populations.
let private scaleOf (first: Distribution) (model: Model) : float =
    let tilted =
        Distribution.ofWeights (first.Masses |> Array.mapi (fun state mass -> mass * float (state + first.Count)))

    let costs =
        [| first; tilted |]
        |> Array.collect (fun population -> (Model.costs (Frame.observe population model.Frame) model).Entries)
        |> Array.filter System.Double.IsFinite

    let spread = max (Array.max costs - Array.min costs) (1e-9 * Dense.largest costs)
    if spread > 0.0 then spread else 1.0

/// The start that favours nothing: every action is alike, and the belief fades before agents respond to it.
let neutral (goal: Goal) (formulation: Formulation) (model: Model) : Homotopy =
    let frame = model.Frame

    let belief = frame.Initial.Masses |> Array.map (fun mass -> (mass + 1.0 / float frame.StateCount) / 2.0)

    { Model = model
      Tolled = goal.IsControl
      Average = goal.IsControl && formulation.IsStationary
      Scale = scaleOf (Distribution belief) model
      Belief = belief
      Doubt = 1.0
      Habit = Frame.uniformPolicy frame }

/// The start whose agents believe in a population, and go on believing until they have responded to it.
let believing (population: float[]) (homotopy: Homotopy) : Homotopy =
    { homotopy with
        Belief = population |> Array.map (fun mass -> 0.99 * mass + 0.01 / float population.Length)
        Doubt = 0.1 }

let private normals (count: int) (rng: Rng) : float[] * Rng =
    (rng, Array.zeroCreate<unit> count)
    ||> Array.mapFold (fun source () ->
        let struct (normal, rest) = Rng.normal source
        normal, rest)

/// A random policy, which is nearer to uniform as the evenness grows.
let habit (evenness: float) (frame: Frame) (rng: Rng) : Policy * Rng =
    let tastes, rest = normals (frame.StateCount * frame.ActionCount) rng

    Policy.softmin evenness (Frame.tabulate (fun state action -> tastes[state * frame.ActionCount + action]) frame),
    rest

/// The endless further starts. The first believe in each extreme of each named mean, with habits just uneven enough to
/// break a symmetry. The rest have random beliefs and strong random habits, and every other one is slow to doubt.
let others (rng: Rng) (neutral: Homotopy) : Homotopy seq =
    let frame = neutral.Model.Frame

    let next (index: int, source: Rng) =
        let tilts, middle = normals frame.StateCount source

        let weights, evenness, patience =
            match Array.tryItem (index / 2) frame.Features with
            | Some feature ->
                let extreme = if index % 2 = 0 then Array.min feature else Array.max feature
                feature |> Array.map (fun value -> if value = extreme then 1.0 else 0.0), 3.0, 1.0
            | None -> tilts |> Array.map (fun tilt -> exp (4.0 * tilt)), 0.5, (if index % 2 = 0 then 1.0 else 10.0)

        let policy, rest = habit evenness frame middle
        let start = believing (Distribution.ofWeights weights).Masses { neutral with Habit = policy }
        Some({ start with Doubt = start.Doubt / patience }, (index + 1, rest))

    Seq.unfold next (0, rng)
