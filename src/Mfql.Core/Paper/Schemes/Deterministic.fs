/// The two-timescale iteration of section 3.4, for a known kernel:
///
///     μ ← μ + ρ^μ·𝒫(Q, μ)        Q ← Q + ρ^Q·𝒯(Q, μ)
///
/// Its fixed points are the zeros of 𝒯 and 𝒫 whatever the rates, so it can reach the game and never the planner's
/// optimum. A step costs time in proportion to the kernel's entries.
[<RequireQualifiedAccess>]
module Mfql.Core.Deterministic

open System

/// The state of the iteration. It keeps its 𝒯 and 𝒫, which both the judge and the next step need.
[<Sealed>]
type Iterate internal (count: int64, q: QTable, population: Distribution, errors: QTable, drift: float[]) =
    let residuals = Operator.norms (errors, drift)

    member internal _.Errors: QTable = errors
    member internal _.Drift: float[] = drift

    /// The number of iterations so far.
    member _.Iteration: int64 = count

    /// The Q-table.
    member _.Q: QTable = q

    /// The population.
    member _.Population: Distribution = population

    /// ‖𝒯‖∞ and ‖𝒫‖₁ here.
    member _.Residuals: Residuals = residuals

    /// Whether 𝒯 has overflowed. Q is still finite, and steps no longer change it.
    member _.HasDiverged: bool = not (Double.IsFinite residuals.Bellman)

    interface IIterate with
        member _.Q = q
        member _.Population = population
        member iterate.HasDiverged = iterate.HasDiverged

let private evaluate
    (settings: TwoTimescale.Settings)
    (model: Model)
    (count: int64)
    (q: QTable)
    (population: Distribution)
    =
    let errors, drift = Operator.both settings.Selection model q population
    Iterate(count, q, population, errors, drift)

/// The iterate at a Q-table and a population.
let start (settings: TwoTimescale.Settings) (model: Model) (q: QTable) (population: Distribution) : Iterate =
    TwoTimescale.validate settings model.Frame q population
    evaluate settings model 0L q population

let private advance (values: float[]) (rate: float) (change: float[]) : float[] =
    let next = Array.zeroCreate values.Length

    for index in 0 .. values.Length - 1 do
        next[index] <- values[index] + rate * change[index]

    next

/// A mass below this is put to 0, well before it turns subnormal.
[<Literal>]
let private Abandoned = 1e-200

/// Rounding would let the total wander from 1, and the masses of abandoned states sink into the slow subnormal numbers.
let private tidy (masses: float[]) : Distribution =
    let total = Array.sum masses
    Distribution(masses |> Array.map (fun mass -> if mass < Abandoned then 0.0 else mass / total))

/// One iteration, under the settings and the model that made the iterate.
let step (settings: TwoTimescale.Settings) (model: Model) (iterate: Iterate) : Iterate =
    if iterate.HasDiverged then
        iterate
    else
        let count = iterate.Iteration + 1L

        let masses = advance iterate.Population.Masses (Rate.at count settings.PopulationRate) iterate.Drift

        let entries = advance iterate.Q.Entries (Rate.at count settings.QRate) iterate.Errors.Entries

        evaluate settings model count (QTable(iterate.Q.ActionCount, entries)) (tidy masses)

/// The lazy sequence of iterates, from Q = 0 and the initial distribution.
let iterates (settings: TwoTimescale.Settings) (model: Model) : Iterate seq =
    Driver.iterates (step settings model) (start settings model (Frame.zeroQ model.Frame) model.Frame.Initial)

/// Iterates until both residuals are within the tolerance, or for a budget of iterations.
let solve (settings: TwoTimescale.Settings) (budget: int64) (tolerance: float) (model: Model) : Outcome<Iterate> =
    iterates settings model
    |> Driver.run budget (fun _ iterate ->
        TwoTimescale.confirm tolerance settings.Selection model iterate iterate.Residuals)
