/// The sampled operators of section 3.5. With X′ drawn from p(· | x, a, μ):
///
///     Ť(Q, μ, x, a)     = f(x, a, μ) + γ·minₐ′ Q(X′, a′) − Q(x, a)
///     P̌(Q, μ, x, a)(x″) = 1{X′ = x″} − μ(x″)
///
/// The mean of Ť is 𝒯(x, a). The mean of P̌ is 𝒫, once x is drawn from μ and a from the policy of Q.
[<RequireQualifiedAccess>]
module Mfql.Core.Sampled

let private draw
    (simulator: Simulator)
    (population: Distribution)
    (state: int)
    (action: int)
    (rng: Rng)
    : struct (float * int * Rng) =
    Fit.pair state action simulator.Frame
    let struct (noise, rest) = Noise.draw rng
    let crowd = Frame.observe population simulator.Frame state

    let struct (cost, next) = Simulator.sample (Position.at state) action crowd noise simulator

    struct (cost, next.State, rest)

/// The next state of an agent drawn from μ, who selects an action at its state.
let internal arrival
    (select: int -> Rng -> struct (int * Rng))
    (simulator: Simulator)
    (population: Distribution)
    (rng: Rng)
    : struct (int * Rng) =
    Check.length simulator.Frame.StateCount "The population" population.Count
    let struct (state, rng) = Distribution.sample population rng
    let struct (action, rng) = select state rng
    let struct (_, next, rng) = draw simulator population state action rng
    struct (next, rng)

let private towards (next: int) (population: Distribution) : float[] =
    population.Masses |> Array.mapi (fun state mass -> (if state = next then 1.0 else 0.0) - mass)

/// Ť at a state and action, from one step of the simulator.
let bellmanError
    (simulator: Simulator)
    (q: QTable)
    (population: Distribution)
    (state: int)
    (action: int)
    (rng: Rng)
    : struct (float * Rng) =
    Fit.table q simulator.Frame
    let struct (cost, next, rest) = draw simulator population state action rng
    struct (cost + simulator.Frame.Discount * QTable.minimum next q - q[state, action], rest)

/// P̌ from a given state and action. Its mean is p(· | x, a, μ) − μ.
let populationDriftFrom
    (simulator: Simulator)
    (population: Distribution)
    (state: int)
    (action: int)
    (rng: Rng)
    : struct (float[] * Rng) =
    let struct (_, next, rest) = draw simulator population state action rng
    struct (towards next population, rest)

/// P̌ from a state drawn from μ and an action selected from Q. Its mean is 𝒫.
let populationDrift
    (selection: Selection)
    (simulator: Simulator)
    (q: QTable)
    (population: Distribution)
    (rng: Rng)
    : struct (float[] * Rng) =
    Fit.table q simulator.Frame

    let struct (next, rest) =
        arrival (fun state -> Selection.sample selection state q) simulator population rng

    struct (towards next population, rest)
