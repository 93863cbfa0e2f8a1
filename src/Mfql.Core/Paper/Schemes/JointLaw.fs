namespace Mfql.Core

/// What the paper's sequels estimate at one step: the joint law ν of state and action, as a distribution over the pairs
/// x·ActionCount + a, twice over. Local means are read from the second, and all else from the first.
[<NoEquality; NoComparison>]
type JointLaws =
    {
        /// The law of the whole population.
        Global: Distribution
        /// The law of the agent's own cooperating group.
        Local: Distribution
    }

/// Moves joint laws, and shows them to an agent.
[<RequireQualifiedAccess>]
module JointLaw =
    /// Both laws at the start: μ₀, with every allowed action equally likely.
    let initial (frame: Frame) : JointLaws =
        if frame.Unknowns.Length > 0 || frame.Feasible.IsSome then
            Check.refuse "This method cannot handle unknowns, or allowed actions that depend on the population."

        let law =
            (Frame.uniformPolicy frame).Probabilities
            |> Array.mapi (fun pair chance -> frame.Initial[pair / frame.ActionCount] * chance)
            |> Distribution

        { Global = law; Local = law }

    /// The law of the state alone.
    let marginal (frame: Frame) (law: Distribution) : Distribution =
        law.Masses |> Array.chunkBySize frame.ActionCount |> Array.map Array.sum |> Distribution

    let private field (frame: Frame) (time: int) (law: Distribution) : MeanField =
        let masses = (marginal frame law).Masses

        let policy =
            law.Masses
            |> Array.mapi (fun pair mass -> if mass > 0.0 then mass / masses[pair / frame.ActionCount] else 0.0)

        Frame.field time masses policy [||] frame

    /// Moves each law towards an agent's state and action at its own rate. It returns them, and what that agent then sees.
    let visit
        (frame: Frame)
        (time: int)
        (globalRate: float, localRate: float)
        (laws: JointLaws)
        (state: int)
        (action: int)
        : JointLaws * Crowd =
        let pair = state * frame.ActionCount + action

        let moved =
            { Global = Distribution.towards pair globalRate laws.Global
              Local = Distribution.towards pair localRate laws.Local }

        let seen, local = field frame time moved.Global, field frame time moved.Local

        for index, mean in Array.indexed frame.Means do
            if mean.IsLocal then
                seen.Aggregates[index] <- local.Aggregates[index]

                Array.blit
                    local.Aggregates
                    frame.Layout.Firsts[index]
                    seen.Aggregates
                    frame.Layout.Firsts[index]
                    mean.Size

        moved, seen.Crowd state
