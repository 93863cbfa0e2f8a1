/// The Lipschitz constants of Appendix B, with tables in the largest-entry norm and distributions in the ℓ¹ norm.
/// L_f and L_p are the model's own: |f(μ) − f(μ′)| ≤ L_f·‖μ − μ′‖₁ and ‖p(μ) − p(μ′)‖₁ ≤ L_p·‖μ − μ′‖₁ at every state and
/// action. Each constant is attained or approached by some model. Greedy 𝒫 has none in Q: it jumps where actions tie.
[<RequireQualifiedAccess>]
module Mfql.Core.Lipschitz

/// Of 𝒯 in Q: 1 + γ.
let bellmanErrorInQ (discount: float) : float = 1.0 + discount

/// Of 𝒯 in μ: L_f + γ·L_p·(max V − min V)/2, where V = minₐ Q.
let bellmanErrorInPopulation (costConstant: float) (kernelConstant: float) (discount: float) (q: QTable) : float =
    let values = QTable.values q

    costConstant + discount * kernelConstant * (Array.max values - Array.min values) / 2.0

/// Of softmin, and so of softmin 𝒫 in Q: 1/τ.
let softmin (temperature: float) : float =
    Check.positive "The temperature" temperature
    1.0 / temperature

/// Of 𝒫 in μ, greedy or softmin: 2 + L_p.
let driftInPopulation (kernelConstant: float) : float = 2.0 + kernelConstant
