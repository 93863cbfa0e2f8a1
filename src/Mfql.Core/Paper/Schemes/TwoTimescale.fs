/// What the deterministic and the synchronous scheme share: their settings, and the judge of any scheme's iterates.
[<RequireQualifiedAccess>]
module Mfql.Core.TwoTimescale

open System

/// The settings of the deterministic and the synchronous scheme.
[<NoEquality; NoComparison>]
type Settings =
    {
        /// ρ^Q, by iteration.
        QRate: Rate
        /// ρ^μ, by iteration.
        PopulationRate: Rate
        /// How the population acts on Q.
        Selection: Selection
    }

let internal validate (settings: Settings) (frame: Frame) (q: QTable) (population: Distribution) : unit =
    Frame.requireDiscount frame
    Fit.table q frame
    Check.length frame.StateCount "The population" population.Count

    match settings.Selection with
    | Selection.Greedy -> ()
    | Selection.Softmin temperature -> Check.positive "The temperature" temperature

/// The verdict on some residuals: converged when both are within the tolerance, and diverged when one is not finite.
/// A tolerance of 0 never converges. The size of a step is no evidence, since it shrinks with the rates.
let verdict (tolerance: float) (residuals: Residuals) : StopReason option =
    let largest = max residuals.Bellman residuals.Population

    if not (Double.IsFinite largest) then Some StopReason.Diverged
    elif tolerance > 0.0 && largest <= tolerance then Some StopReason.Converged
    else None

/// The verdict on an iterate whose residuals are at hand. On a slow chain ‖𝒫‖₁ is small anywhere, so the population must
/// also be within the tolerance's square root of its stationary law. If it is not, the scheme has stalled.
let internal confirm
    (tolerance: float)
    (selection: Selection)
    (model: Model)
    (current: IIterate)
    (residuals: Residuals)
    : StopReason option =
    match verdict tolerance residuals with
    | Some StopReason.Converged ->
        let distance = Operator.remoteness model (Selection.policy selection current.Q) current.Population

        Some(
            if distance <= max Law.Tolerance (sqrt tolerance) then
                StopReason.Converged
            else
                StopReason.Stalled
        )
    | other -> other

/// A judge for the driver, which measures the iterates of any of the three schemes against a model's 𝒯 and 𝒫.
let judge<'Iterate when 'Iterate :> IIterate>
    (tolerance: float)
    (selection: Selection)
    (model: Model)
    (_previous: 'Iterate option)
    (current: 'Iterate)
    : StopReason option =
    if current.HasDiverged then
        Some StopReason.Diverged
    else
        Operator.residuals selection model current.Q current.Population
        |> confirm tolerance selection model current
