namespace Mfql.Core

/// The toll: the marginal cost that an agent at x imposes on all the others,
///
///     g(x) = Σ_y μ(y) Σₐ π(a | y)·[∂f(y, a, μ)/∂μ(x) + γ Σ_z ∂p(z | y, a, μ)/∂μ(x)·U(z)].
///
/// By the chain rule, g is a price on each named mean times its φ(x), plus a local term for the density. A constant
/// added to g changes no decision.
[<RequireQualifiedAccess>]
module internal Toll =
    /// The toll, given Σₐ π·∂Q at each state along each channel.
    let ofEffects (masses: float[]) (frame: Frame) (effects: (Channel * float[]) seq) : float[] =
        let toll = Array.zeroCreate masses.Length

        for channel, effect in effects do
            match channel with
            | Channel.Mean index -> Dense.accumulate (Dense.dot masses effect) frame.Features[index] toll
            | Channel.Mass state -> toll[state] <- toll[state] + Dense.dot masses effect
            | Channel.Density -> Dense.accumulate 1.0 effect toll

        toll

    /// The toll of one time step, given its snapshot against the discounted value γU of the next. It takes four tabulations of the
    /// model for each named mean, four for the density and, only under Sight.Everything, four for each state.
    let atStep (at: Snapshot) : float[] =
        Sensitivity.channels at.Model.Frame
        |> Seq.map (fun channel -> channel, Chain.average at.Policy (Sensitivity.slope 4 at channel).Q)
        |> ofEffects at.Masses at.Model.Frame
