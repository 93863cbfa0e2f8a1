/// Algorithm 1 for the mean field control game, after arXiv 2205.02330. Each step n has two estimates of the population,
/// and both move towards the agent. The local one moves faster than Q, as in control, and the global one slower, as in
/// the game. The estimates are joint laws, so means may read the action. With equal rates this is Algorithm 1.
[<RequireQualifiedAccess>]
module Mfql.Core.ThreeTimescale

open System.Collections.Immutable

/// The state of the algorithm between episodes.
[<NoEquality; NoComparison>]
type Iterate =
    {
        /// The number of episodes so far.
        Episode: int64
        /// The agent.
        Agent: Episodic.Agent
        /// The laws of each step before the last.
        Laws: ImmutableArray<JointLaws>
        /// μ_T, the learned population, which moves at the global rate.
        Population: Distribution
    }

/// The rate of the local population: that of the paper's control regime.
let localRate: Rate = (Episodic.paper Goal.Control).PopulationRate

/// Q = 0, and every law at its start.
let start (settings: Episodic.Settings) (frame: Frame) (rng: Rng) : Iterate =
    { Episode = 0L
      Agent = (Episodic.start settings frame rng).Agent
      Laws = ImmutableArray.CreateRange(Seq.replicate settings.EpisodeLength (JointLaw.initial frame))
      Population = frame.Initial }

/// One episode. The settings' population rate is the global one.
let episode (settings: Episodic.Settings) (localRate: Rate) (simulator: Simulator) (iterate: Iterate) : Iterate =
    let count = iterate.Episode + 1L
    let rate = Rate.at count settings.PopulationRate
    let visit = JointLaw.visit simulator.Frame 0 (rate, Rate.at count localRate)

    let laws, population, agent =
        Episodic.follow visit settings simulator rate iterate.Laws iterate.Population iterate.Agent

    { Episode = count
      Agent = agent
      Laws = ImmutableArray.CreateRange laws
      Population = population }
