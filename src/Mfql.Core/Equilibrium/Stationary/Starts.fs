/// The starting points of the exact solver: homotopies that differ in what agents first believe and do.
module internal Mfql.Core.Starts

/// The pairs of a state and one of so many actions. Where agents see everything, each counts once for each state.
let private sizeWith (actions: float) (frame: Frame) : float =
    let tabulations = if frame.Sight.IsEverything then frame.StateCount else 1
    float frame.StateCount * actions * float tabulations

/// The size in the actions that are of use somewhere.
let size (contends: bool[]) (frame: Frame) : float =
    let useful = Array.create frame.ActionCount 0.0

    contends
    |> Array.iteri (fun pair kept ->
        if kept then
            useful[pair % frame.ActionCount] <- 1.0)

    sizeWith (Array.sum useful) frame

/// Up to this size, a model gets several starts.
[<Literal>]
let private Moderate = 10_000.0

/// Past this many states, a model's actions are not sifted to tell its size.
[<Literal>]
let private ManyStates = 500

/// Up to this size, a path takes a few milliseconds.
[<Literal>]
let private Tiny = 500.0

/// Up to this size, a path takes about a tenth of a second. Coarse grids have neighbouring equilibria, and it picks one steadily.
[<Literal>]
let private Small = 3_000.0

let private sizeOf (frame: Frame) (neutral: Lazy<Homotopy>) : float =
    if frame.StateCount > ManyStates then
        sizeWith (float frame.ActionCount) frame
    else
        size neutral.Value.Scale.Contends frame

/// Whether the path costs so little that it goes before the cheap method.
let isSmall (frame: Frame) (neutral: Lazy<Homotopy>) : bool =
    frame.StateCount <= ManyStates && sizeOf frame neutral <= Small

/// The starts that take in both extremes of the first mean.
[<Literal>]
let Extremes = 3

/// How many starts a model gets unless the caller says. Each costs more as the model grows, so there are fewer.
let usual (frame: Frame) (neutral: Lazy<Homotopy>) : int =
    let size = sizeOf frame neutral

    if size <= 200.0 then 8
    elif size <= Tiny then 4
    elif size <= Moderate then Extremes
    else 1

/// Agents who are to respond to a belief keep it down to this temperature, a tenth of the neutral one.
[<Literal>]
let private FirmCrossover = 0.1

/// The share of a belief that is spread over all states, so that no state is empty.
[<Literal>]
let private Everywhere = 0.01

/// The temperature of a random prior that only breaks symmetries.
[<Literal>]
let private FaintPrior = 3.0

/// The temperature of a random prior that favours some actions severalfold.
[<Literal>]
let StrongPrior = 0.5

/// The deviation of the logarithm of a random belief, which puts most of it on a few states.
[<Literal>]
let private BeliefTilt = 4.0

/// A population that leans towards the later states.
let tilted (population: Distribution) : Distribution =
    population.Masses
    |> Array.mapi (fun state mass -> mass * float (state + population.Count))
    |> Distribution.ofWeights

/// The scaling of the costs against a population.
let scaling (population: Distribution) (model: CompiledModel) : Scaling =
    let frame, discount = model.Frame, model.Frame.Discount
    let stage = Stage.create population (Frame.uniformPolicy frame) model

    let best () =
        let myopic = BestResponse.evaluate discount stage.Costs stage.Kernel (Policy.greedy stage.CostTable)

        Backup.table
            discount
            stage.Costs
            stage.Kernel
            (BestResponse.find discount stage.Costs stage.Kernel myopic).Value.Coarse

    let scaling =
        Scaling.create
            (1.0 / (1.0 - discount))
            stage.CostTable
            (Stage.costsAgainst (tilted population).Masses stage.Policy stage)
            best

    { scaling with Contends = Scaling.withInfeasible stage scaling.Contends }

/// The population that agents first believe in: half is the initial one, and half is everywhere.
let neutralBelief (frame: Frame) : float[] =
    frame.Initial.Masses |> Array.map (fun mass -> (mass + 1.0 / float frame.StateCount) / 2.0)

/// The start that favours nothing: all but hopeless actions are alike, and the belief fades before agents respond to it.
let neutral (goal: Goal) (formulation: Formulation) (model: CompiledModel) : Homotopy =
    let frame = model.Frame
    let belief = neutralBelief frame
    let scale = scaling (Distribution belief) model

    { Model = model
      Goal = goal
      Average = not goal.IsGame && formulation.IsStationary
      Scale = scale
      Belief = belief
      Crossover = 1.0
      Prior = Scaling.uniform frame.ActionCount scale.Contends }

/// The start that takes no action for hopeless, as one may be of use against another population.
let unpruned (homotopy: Homotopy) : Homotopy =
    let frame = homotopy.Model.Frame
    let stage = Stage.create (Distribution homotopy.Belief) homotopy.Prior homotopy.Model

    let costs, allowed =
        stage.Costs, Array.map System.Double.IsFinite stage.Costs |> Scaling.withInfeasible stage

    if allowed = homotopy.Scale.Contends then
        homotopy
    else
        let finite = Array.filter System.Double.IsFinite costs
        let size = Array.max finite - Array.min finite

        { homotopy with
            Scale = { Unit = size; OfState = Array.create frame.StateCount size; Contends = allowed }
            Prior = Scaling.uniform frame.ActionCount allowed }

/// The start whose agents believe in a population, and go on believing until they have responded to it.
let believing (population: float[]) (homotopy: Homotopy) : Homotopy =
    { homotopy with
        Belief =
            population
            |> Array.map (fun mass -> (1.0 - Everywhere) * mass + Everywhere / float population.Length)
        Crossover = FirmCrossover }

let private normals (count: int) (rng: Rng) : float[] * Rng =
    (rng, Array.zeroCreate<unit> count)
    ||> Array.mapFold (fun source () ->
        let struct (normal, rest) = Rng.normal source
        normal, rest)

/// A random policy on some pairs, which is nearer to uniform as the temperature grows. The other pairs draw nothing, so
/// they do not change it.
let prior (temperature: float) (actions: int) (contends: bool[]) (rng: Rng) : Policy * Rng =
    let taste (source: Rng) (kept: bool) =
        let struct (normal, rest) = if kept then Rng.normal source else struct (infinity, source)
        normal, rest

    let tastes, rest = Array.mapFold taste rng contends
    Policy.softmin temperature (QTable(actions, tastes)), rest

/// The endless further starts. The first believe in each extreme of each named mean, with priors just uneven enough to
/// break a symmetry. The rest have random beliefs and strong random priors, and every other one keeps its belief
/// ten times longer. Past the usual number, every other one is unpruned.
let others (rng: Rng) (neutral: Homotopy) : Homotopy seq =
    let frame = neutral.Model.Frame

    let next (index: int, source: Rng) =
        let tilts, middle = normals frame.StateCount source

        let weights, evenness, patience =
            match Array.tryItem (index / 2) frame.Features with
            | Some feature ->
                let extreme = if index % 2 = 0 then Array.min feature else Array.max feature
                feature |> Array.map (fun value -> if value = extreme then 1.0 else 0.0), FaintPrior, 1.0
            | None ->
                tilts |> Array.map (fun tilt -> exp (BeliefTilt * tilt)),
                StrongPrior,
                (if index % 2 = 0 then 1.0 else 10.0)

        let plain =
            if index + 1 >= usual frame (lazy neutral) && index % 2 = 0 then
                unpruned neutral
            else
                neutral

        let policy, rest = prior evenness frame.ActionCount plain.Scale.Contends middle
        let start = believing (Distribution.ofWeights weights).Masses { plain with Prior = policy }
        Some({ start with Crossover = start.Crossover / patience }, (index + 1, rest))

    Seq.unfold next (0, rng)
