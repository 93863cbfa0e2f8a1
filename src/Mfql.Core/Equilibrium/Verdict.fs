namespace Mfql.Core

/// What a certificate is judged on, with a horizon or without.
[<NoEquality; NoComparison>]
type internal Evidence =
    {
        /// What a best response saves the population. With a horizon, the most that it saves from any time on.
        Gap: float
        /// The size of the cost-to-go that the population meets.
        Size: float
        /// The regrets that matter, as shares of their stakes, summed. With a horizon, the greatest sum of any time.
        Regret: Lazy<RegretSums>
    }

/// Regrets as shares of their stakes.
and [<NoEquality; NoComparison>] internal RegretSums =
    {
        /// The sum that must be small.
        Decisive: float
        /// The mean over the population.
        Mean: float
        /// The share of the population whose choice is a tie only as far as rounding can tell.
        Blurred: float
    }

/// The one rule for tolerances. A tolerance that the caller sets is a bound on the gap. By default, each action must
/// also be as good as the best of its state on the scale of those two, so that no huge cost elsewhere can excuse it.
[<RequireQualifiedAccess>]
module internal Verdict =
    /// The default bound on the gap.
    [<Literal>]
    let private Gap = 1e-8

    /// Where costs are large, the gap need not be below this share of the cost-to-go, which is 10⁴ times its rounding.
    [<Literal>]
    let private GapShare = 1e-11

    /// The default bound on regrets, as a share of their stakes.
    [<Literal>]
    let RegretShare = 1e-9

    /// An action whose regret is above this share of its stake is no tie that a further step could close.
    [<Literal>]
    let ClearlyWorse = 1e-3

    /// A tie proves too little if rounding could move the population by more than this, for more than this share of it.
    [<Literal>]
    let private Resolution = 1e-6

    /// Sums some regrets, given the mass of each pair's state, the probability of each pair, and each pair's weight.
    let sum (mass: int -> float) (probability: int -> float) (weight: int -> float) (regrets: Regret[]) : RegretSums =
        let isBlurred (regret: Regret) =
            regret.Exposure > 0.0
            && regret.Share <= RegretShare
            && regret.Rounding > Resolution * (regret.Stake + regret.Exposure)

        { Decisive = regrets |> Array.sumBy (fun regret -> weight regret.Pair * regret.Share)
          Mean = regrets |> Array.sumBy (fun regret -> mass regret.Pair * probability regret.Pair * regret.Share)
          Blurred = regrets |> Array.sumBy (fun regret -> if isBlurred regret then mass regret.Pair else 0.0) }

    /// The gap over its tolerance.
    let private gapMiss (asked: float option) (evidence: Evidence) : float =
        evidence.Gap / defaultArg asked (max Gap (GapShare * evidence.Size))

    /// How far a policy is from exact, over the tolerance. At 1 or less, there is nothing left to improve.
    let miss (asked: float option) (evidence: Evidence) : float =
        let regret = if asked.IsSome then 0.0 else evidence.Regret.Value.Decisive / RegretShare
        let miss = max (gapMiss asked evidence) regret
        if System.Double.IsNaN miss then infinity else miss

    /// Whether the miss is at most 1. The regrets are measured only if the gap passes.
    let isMet (asked: float option) (evidence: Evidence) : bool =
        gapMiss asked evidence <= 1.0 && miss asked evidence <= 1.0

    /// Whether rounding hides the answer: the costs share so many digits that other populations would pass too.
    let isBlurred (evidence: Evidence) : bool =
        evidence.Regret.Value.Blurred > Resolution

    /// Why a method stops at a policy that meets the tolerance.
    let stopReason (asked: float option) (evidence: Evidence) : StopReason =
        if asked.IsNone && isBlurred evidence then StopReason.Stalled else StopReason.Converged

    /// How far apart two populations may be and still be one solution: a floor, and a multiple of the square root of
    /// their regrets, since a regret grows with the square of the distance.
    let blur (floor: float, multiple: float) (first: Evidence) (second: Evidence) : float =
        floor + multiple * sqrt (first.Regret.Value.Mean + second.Regret.Value.Mean)
