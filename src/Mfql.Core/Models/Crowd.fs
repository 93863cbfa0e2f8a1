namespace Mfql.Core

open System

/// How much of the population a model reads, beyond its means.
[<RequireQualifiedAccess>]
type Sight =
    /// Only the means.
    | Means
    /// Also the density: μ at the agent's own state.
    | Density
    /// Also the mass at any state.
    | Everything

/// What one agent sees of the population at one moment. Reading more than the model declared is an error.
[<Struct; NoEquality; NoComparison>]
type Crowd =
    internal
        {
            Means: float[]
            /// NaN where the model does not see it.
            OwnMass: float
            /// Empty where the model does not see them.
            Masses: float[]
            Step: int
        }

    /// The index-th declared mean, Σ φ(x)·μ(x).
    member crowd.Mean(index: int) : float =
        crowd.Means[Check.index crowd.Means.Length "declared mean" index]

    /// μ at the agent's own state.
    member crowd.Density: float =
        if Double.IsNaN crowd.OwnMass then
            invalidOp "The model reads the density, so its sight must be Density or Everything."

        crowd.OwnMass

    /// μ at any state.
    member crowd.Mass(state: int) : float =
        if crowd.Masses.Length = 0 then
            invalidOp "The model reads the mass at a state, so its sight must be Everything."

        crowd.Masses[Check.index crowd.Masses.Length "state" state]

    /// The time step, in a problem with a horizon; otherwise 0.
    member crowd.Time: int = crowd.Step
