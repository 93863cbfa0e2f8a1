/// Q-learning with a horizon N, after Angiuli, Fouque and Laurière, arXiv 2106.13755. Each time t = 0 … N has a table Qₜ
/// and a joint law νₜ of state and action. An episode starts from μ₀, and at each time:
///
///     A is ε-greedy in Qₜ(X, ·)
///     νₜ ← νₜ + ρ^ν·(δ(X, A) − νₜ)
///     Qₜ(X, A) ← Qₜ(X, A) + ρ^Q·(f(t, X, A, νₜ) + γ·min Qₜ₊₁(X′, ·) − Qₜ(X, A))
///
/// ρ^Q is taken at N times the number of visits, and nothing follows time N. Local means are read from a second law with
/// a rate of its own, as in `ThreeTimescale`.
[<RequireQualifiedAccess>]
module Mfql.Core.FiniteHorizon

open System.Collections.Immutable

/// What is learned of one time.
[<NoEquality; NoComparison>]
type Stage =
    {
        /// Qₜ.
        Q: QTable
        /// How often each action was taken in each state at this time.
        Visits: Map<int * int, int64>
        /// νₜ.
        Laws: JointLaws
    }

/// The state of the algorithm between episodes.
[<NoEquality; NoComparison>]
type Iterate =
    {
        /// The number of episodes so far.
        Episode: int64
        /// The times 0 … N.
        Stages: ImmutableArray<Stage>
        /// The random source.
        Rng: Rng
    }

/// Every Qₜ = 0, and every law at its start. The settings' episode length is N + 1.
let start (settings: Episodic.Settings) (frame: Frame) (rng: Rng) : Iterate =
    Check.atLeast 1 "The episode length" settings.EpisodeLength
    Check.probability "The exploration probability" settings.Exploration
    let stage = { Q = Frame.zeroQ frame; Visits = Map.empty; Laws = JointLaw.initial frame }

    { Episode = 0L
      Stages = ImmutableArray.CreateRange(Seq.replicate settings.EpisodeLength stage)
      Rng = rng }

/// One episode. The settings' population rate is that of the global law.
let episode (settings: Episodic.Settings) (localRate: Rate) (simulator: Simulator) (iterate: Iterate) : Iterate =
    let frame, count, horizon = simulator.Frame, iterate.Episode + 1L, iterate.Stages.Length - 1
    let rates = Rate.at count settings.PopulationRate, Rate.at count localRate

    let step (position: Position, rng: Rng) (time: int) =
        let stage, state = iterate.Stages[time], position.State
        let struct (noise, rng) = Noise.draw rng
        let action = Episodic.choose settings.Exploration frame stage.Q state noise
        let laws, crowd = JointLaw.visit frame time rates stage.Laws state action
        let struct (cost, next) = Simulator.sample position action crowd noise simulator

        let visits = 1L + defaultArg (stage.Visits.TryFind(state, action)) 0L
        let later = if time < horizon then QTable.minimum next.State iterate.Stages[time + 1].Q else 0.0
        let error = cost + frame.Discount * later - stage.Q[state, action]
        let learned = stage.Q[state, action] + Rate.at (int64 (max 1 horizon) * visits) settings.QRate * error

        { Q = QTable.set state action learned stage.Q
          Visits = stage.Visits.Add((state, action), visits)
          Laws = laws },
        (next, rng)

    let struct (first, rng) = Distribution.sample frame.Initial iterate.Rng
    let stages, (_, rng) = [ 0..horizon ] |> List.mapFold step (Position.at first, rng)

    { Episode = count; Stages = ImmutableArray.CreateRange stages; Rng = rng }
