namespace Mfql.Core

open MathNet.Numerics.LinearAlgebra

/// A population that is offered as a stationary law.
[<NoEquality; NoComparison>]
type internal Law =
    {
        Population: Distribution
        /// About how far it is, in ℓ¹, from where its chain would take it. Unlike ‖μP − μ‖₁, this is not small merely
        /// because the chain is slow.
        Error: float
    }

/// Where populations settle. Nothing here needs a chain to be irreducible, aperiodic or quick.
///
/// The Cesàro limit P* = lim (I + P + … + Pⁿ⁻¹)/n is also the limit of ε·(εI + I − P)⁻¹ as ε falls to 0. Elimination
/// that never subtracts can take a tiny ε, so one solve gives P* to rounding, with no search for classes or periods.
[<RequireQualifiedAccess>]
module internal Law =
    /// The error up to which a population counts as a stationary law.
    [<Literal>]
    let Tolerance = 1e-10

    /// An error this small is rounding.
    [<Literal>]
    let private Settled = 1e-14

    /// The ε of complete factors. It leaves floats a hundred orders of magnitude for the masses.
    [<Literal>]
    let private Leak = 1e-200

    /// Less mass than this is what ε left behind at states that the population leaves for good.
    [<Literal>]
    let private Trace = 1e-170

    /// The least ε that GMRES copes with, and how often its product is repeated to make up for that.
    [<Literal>]
    let private RoughLeak = 1e-6

    [<Literal>]
    let private RoughRounds = 12

    /// The products with P* from the left and from the right, and the factors if they are complete.
    let private longRun (chain: Chain) : (float[] -> float[]) * (float[] -> float[]) * Factors option =
        let exact = Chain.resolvent Leak 1.0 chain

        if exact.Complete then
            let once solve (vector: float[]) =
                let size = max (Dense.largest vector) (sqrt Leak)
                Dense.scale (1.0 / size) vector |> solve exact |> Array.map (fun sum -> sum * Leak * size)

            once Elimination.solveLeft, once Elimination.solve, Some exact
        else
            let rough = Chain.resolvent RoughLeak 1.0 chain

            let rec repeat (rounds: int) solve (times: float[] -> Sparse -> float[]) (vector: float[]) =
                let change = Dense.minus (times vector chain.Moves) vector

                if rounds = 0 || Dense.total change <= 0.1 * Settled * Dense.total vector then
                    vector
                else
                    repeat (rounds - 1) solve times (Dense.along 1.0 (solve rough change) vector)

            repeat RoughRounds Elimination.solveLeft Sparse.timesLeft,
            repeat RoughRounds Elimination.solve Sparse.times,
            None

    /// The long-run cost per step from each state, P*c, as a function of the cost c of each state.
    let gain (chain: Chain) : float[] -> float[] =
        let _, fromRight, _ = longRun chain
        fromRight

    /// A stationary law lives on closed classes, on each of which any long-run average is constant. This is the most
    /// that one changes along a move from there. It is large if the chain is too slow for ε.
    let private unevenness (averages: float[]) (masses: float[]) (chain: Chain) : float =
        let occupied = Seq.init masses.Length id |> Seq.filter (fun state -> masses[state] > 0.0)
        let mutable most = 0.0

        for state in Classes.finishing chain.Moves (Array.zeroCreate masses.Length) occupied do
            for entry in chain.Moves.Starts[state] .. chain.Moves.Starts[state + 1] - 1 do
                most <- max most (abs (averages[chain.Moves.Columns[entry]] - averages[state]))

        most

    /// Where a population settles, averaged over time: μ₀P*. States that it leaves for good get no mass.
    let limit (initial: Distribution) (chain: Chain) : Law =
        Check.length chain.StateCount "The initial distribution" initial.Count
        let fromLeft, fromRight, factors = longRun chain
        // GMRES leaves rounding where elimination leaves only a trace.
        let least = if factors.IsSome then Trace else Settled / float initial.Count

        let tidy (masses: float[]) =
            masses |> Array.map (fun mass -> if mass > least then mass else 0.0) |> Distribution.ofWeights

        let found = tidy (fromLeft initial.Masses)
        let error = unevenness (fromRight (Dense.irregular initial.Count)) found.Masses chain

        match factors with
        | None -> { Population = found; Error = max error (Chain.residual found chain) }
        | Some _ when error <= Settled * max 10.0 (sqrt (float initial.Count)) -> { Population = found; Error = 0.0 }
        | Some complete ->
            match Wide.limitLeft complete initial.Masses with
            | Some masses -> { Population = tidy masses; Error = 0.0 }
            | None -> { Population = found; Error = error }

    /// A population, with its distance from where a chain takes it.
    let assess (population: Distribution) (chain: Chain) : Law * Distribution =
        let settled = limit population chain

        { Population = population
          Error = settled.Error + Distribution.distance population settled.Population },
        settled.Population

    /// The average of a population over about some number of steps, with geometric weights.
    let within (steps: float) (initial: Distribution) (chain: Chain) : Distribution =
        Elimination.solveLeft (Chain.resolvent (1.0 / steps) 1.0 chain) initial.Masses
        |> Array.map (fun mass -> max 0.0 mass)
        |> Distribution.ofWeights

    /// The most rounds of the search for a law that its own kernel depends on.
    [<Literal>]
    let private MostRounds = 200

    /// The rounds without progress after which the search halves its steps.
    [<Literal>]
    let private Patience = 12

    /// The most earlier rounds that Anderson's step mixes.
    [<Literal>]
    let private Memory = 8

    /// Anderson's step: the mix of the remembered populations whose pull is least, moved along that pull.
    let private extrapolate (damping: float) (history: (float[] * float[]) list) : float[] =
        let masses, pull = history.Head
        let plain = Dense.along damping pull masses

        let changes =
            [| for oldMasses, oldPull in history.Tail -> Dense.minus oldMasses masses, Dense.minus oldPull pull |]

        if changes.Length = 0 then
            plain
        else
            let pulls = CreateMatrix.DenseOfColumnArrays(Array.map snd changes)
            let gram = pulls.TransposeThisAndMultiply pulls
            // A ridge keeps the system regular where pulls repeat.
            gram.SetDiagonal(gram.Diagonal().Multiply(1.0 + 1e-10).Add 1e-300)

            let shares = gram.LU().Solve(pulls.TransposeThisAndMultiply(CreateVector.Dense pull))

            let mixed =
                (plain, changes, shares.ToArray())
                |||> Array.fold2 (fun sum (moved, pulled) share ->
                    Dense.along -share (Dense.along damping pulled moved) sum)

            if Array.forall (fun mass -> mass >= -100.0 * Settled && mass < 2.0) mixed then
                Array.map (max 0.0) mixed
            else
                plain

    /// Seeks μ = μP*(μ), and gives the population of least error. Each time it gets stuck, it halves its steps.
    let private settle (chainAt: Distribution -> Chain) (start: Distribution) : Law =
        let rec seek (round: int) (damping: float) history (current: Distribution) (best: Law, bestRound: int) =
            let law, target = assess current (chainAt current)
            let record = if law.Error < best.Error then law, round else best, bestRound
            let stuck = law.Error >= best.Error && (round - bestRound) % Patience = 0

            if
                law.Error <= Settled
                || round = MostRounds
                || law.Error >= best.Error && best.Error < 100.0 * Settled
            then
                fst record
            else
                let kept = if stuck then [] else List.truncate (min Memory (current.Count - 1)) history
                let remembered = (current.Masses, Dense.minus target.Masses current.Masses) :: kept
                let eased = if stuck then damping / 2.0 else damping
                seek (round + 1) eased remembered (Distribution.ofWeights (extrapolate eased remembered)) record

        // A remnant that is dying out, such as the last of the infected, would keep moves open for ever if it stood still.
        let law, target = assess start (chainAt start)

        let survivors =
            (start.Masses, target.Masses)
            ||> Array.map2 (fun mass last -> if last = 0.0 && mass < Tolerance then 0.0 else mass)

        if law.Error <= Settled then
            law
        else
            seek 0 1.0 [] (Distribution.ofWeights survivors) (law, 0)

    /// The most steps that a population is followed for, and the most pairs that those steps may tabulate.
    [<Literal>]
    let private FlowSteps = 1000

    [<Literal>]
    let private FlowPairs = 1_000_000

    /// A start that moves less than this in a step has picked its law already.
    [<Literal>]
    let private AtRest = 1e-7

    let private kernelAt (policy: Policy) (model: CompiledModel) (population: Distribution) : Kernel =
        model.Kernel(Frame.pricedField 0 population.Masses policy.Probabilities model.Frame)

    /// The chain of a policy against a population.
    let chainAt (policy: Policy) (model: CompiledModel) (population: Distribution) : Chain =
        Chain.ofPolicy policy (kernelAt policy model population)

    /// A stationary law of a policy, μ = μPᵖ(μ), sought from a given population. Where the kernel depends on the
    /// population there may be several, and the search may miss: the error tells.
    let seekFrom (start: Distribution) (policy: Policy) (model: CompiledModel) : Law =
        // The population's own flow picks among several laws.
        let rec flow (steps: int) (population: Distribution) =
            let next = Kernel.push policy population (kernelAt policy model population)

            if steps = 0 || Distribution.distance population next <= Settled then
                population
            else
                flow (steps - 1) (Distribution.ofWeights next.Masses)

        let chain = chainAt policy model start

        if model.HasFixedDynamics then
            limit start chain
        elif Chain.residual start chain < AtRest then
            settle (chainAt policy model) start
        else
            settle (chainAt policy model) (flow (min FlowSteps (FlowPairs / policy.Probabilities.Length)) start)

    /// The stationary law that a policy leads to from the model's initial distribution.
    let seek (policy: Policy) (model: CompiledModel) : Law =
        seekFrom model.Frame.Initial policy model

    /// The population of `seek`, whatever its error.
    let ofPolicy (policy: Policy) (model: CompiledModel) : Distribution = (seek policy model).Population
