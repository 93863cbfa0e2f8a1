/// Algorithm 1 of the paper: Q-learning along one agent's path, against a separate estimate μₙ of the population for each
/// step n of an episode. Slow population rates lead to the game, fast ones towards control.
///
/// Three departures from the printed algorithm. Every μₙ starts from μ₀. μ_T is updated within the agent's fixed type, with
/// the episode's last state or, if the path is periodic, with its last cycle. An episode that finds ties persisting draws
/// lots among the best actions.
[<RequireQualifiedAccess>]
module Mfql.Core.Episodic

open System.Collections.Immutable

/// The settings of Algorithm 1.
[<NoEquality; NoComparison>]
type Settings =
    {
        /// T, the number of steps in an episode.
        EpisodeLength: int
        /// ε, the probability of a uniformly random allowed action.
        Exploration: float
        /// ρ^Q, by the number of visits to the state and action, this one included.
        QRate: Rate
        /// ρ^μ, by episode.
        PopulationRate: Rate
    }

/// The agent, which lives on from step to step.
[<NoEquality; NoComparison>]
type Agent =
    {
        /// Where it is.
        Position: Position
        /// What it has learned.
        Q: QTable
        /// How often it took each action in each state. Pairs that it never tried are absent.
        Visits: Map<int * int, int64>
        /// Its random source.
        Rng: Rng
        /// Whether an update overflowed. Q is then the last finite table, and steps no longer change it.
        HasDiverged: bool
    }

/// The state of the algorithm between episodes.
[<NoEquality; NoComparison>]
type Iterate =
    {
        /// The number of episodes so far.
        Episode: int64
        /// The agent.
        Agent: Agent
        /// μ₀ … μ_T.
        Populations: ImmutableArray<Distribution>
    }

    /// μ_T, the learned population.
    member iterate.Population: Distribution = iterate.Populations[iterate.Populations.Length - 1]

    interface IIterate with
        member iterate.Q = iterate.Agent.Q
        member iterate.Population = iterate.Population
        member iterate.HasDiverged = iterate.Agent.HasDiverged

/// The paper's settings for a goal. Only the two rates differ. The control game has those of the game.
let paper (goal: Goal) : Settings =
    { EpisodeLength = 2000
      Exploration = 0.15
      QRate = Rate.decaying (if goal.IsControl then 0.65 else 0.55)
      PopulationRate = Rate.decaying (if goal.IsControl then 0.15 else 0.85) }

/// Q = 0 and every μₙ = μ₀.
let start (settings: Settings) (frame: Frame) (rng: Rng) : Iterate =
    Frame.requireDiscount frame
    Check.atLeast 1 "The episode length" settings.EpisodeLength
    Check.probability "The exploration probability" settings.Exploration

    { Episode = 0L
      Agent =
        { Position = Position.at 0
          Q = Frame.zeroQ frame
          Visits = Map.empty
          Rng = rng
          HasDiverged = false }
      Populations = ImmutableArray.CreateRange(Seq.replicate (settings.EpisodeLength + 1) frame.Initial) }

/// A step explores when the low half of its random word is below this.
let internal explorationThreshold (exploration: float) : uint64 = uint64 (exploration * 4294967296.0)

let private epsilonGreedy (exploration: float) (choices: int[]) (greedy: int) (noise: Noise) : int =
    if uint64 (uint32 noise.Word) < explorationThreshold exploration then
        choices[Ties.pick choices.Length noise]
    else
        greedy

/// The ε-greedy action. Greedy ties go to the lowest index.
let choose (exploration: float) (frame: Frame) (q: QTable) (state: int) (noise: Noise) : int =
    epsilonGreedy exploration frame.Choices[state] (QTable.greedy state q) noise

/// The ε-greedy action, with greedy ties drawn by lot.
let private chooseByLot (exploration: float) (frame: Frame) (q: QTable) (state: int) (noise: Noise) : int =
    epsilonGreedy exploration frame.Choices[state] (Ties.draw state q noise) noise

/// Moves μₙ towards the agent's state. It returns μₙ, and what the agent then sees.
let private visit (frame: Frame) (rate: float) (population: Distribution) (state: int) (_: int) : Distribution * Crowd =
    let moved = Distribution.towards state rate population
    moved, Frame.observe moved frame state

/// Step n of an episode, for either way to choose and any estimate of the population.
let private stepBy
    (choose: float -> Frame -> QTable -> int -> Noise -> int)
    (visit: 'Estimate -> int -> int -> 'Estimate * Crowd)
    (settings: Settings)
    (simulator: Simulator)
    (agent: Agent)
    (population: 'Estimate)
    : 'Estimate * Agent =
    let frame = simulator.Frame
    let state = agent.Position.State

    let struct (noise, rng) = Noise.draw agent.Rng
    let action = choose settings.Exploration frame agent.Q state noise
    let population, crowd = visit population state action

    let struct (cost, next) = Simulator.sample agent.Position action crowd noise simulator

    let visits = 1L + defaultArg (agent.Visits.TryFind(state, action)) 0L

    let error = cost + frame.Discount * QTable.minimum next.State agent.Q - agent.Q[state, action]

    let learned = agent.Q[state, action] + Rate.at visits settings.QRate * error
    let hasDiverged = agent.HasDiverged || not (System.Double.IsFinite learned)

    population,
    { Position = next
      Q = if hasDiverged then agent.Q else QTable.set state action learned agent.Q
      Visits = agent.Visits.Add((state, action), visits)
      Rng = rng
      HasDiverged = hasDiverged }

/// Step n of an episode, given that episode's population rate and μₙ. It returns the new μₙ and the agent.
let step
    (settings: Settings)
    (simulator: Simulator)
    (populationRate: float)
    (agent: Agent)
    (population: Distribution)
    : Distribution * Agent =
    stepBy choose (visit simulator.Frame populationRate) settings simulator agent population

/// The agent's path through an episode: a start drawn from μ_T, a step against each estimate, and the update of μ_T.
let internal follow
    (visit: 'Estimate -> int -> int -> 'Estimate * Crowd)
    (settings: Settings)
    (simulator: Simulator)
    (rate: float)
    (estimates: 'Estimate seq)
    (final: Distribution)
    (agent: Agent)
    : 'Estimate seq * Distribution * Agent =
    let struct (first, rng) = Distribution.sample final agent.Rng
    let start = { agent with Position = Position.at first; Rng = rng }
    let isTied = Ties.persist settings.EpisodeLength simulator.Frame start.Visits.ContainsKey first start.Q

    let advance (agent: Agent) (estimate: 'Estimate) =
        let estimate, next =
            stepBy (if isTied then chooseByLot else choose) visit settings simulator agent estimate

        (estimate, next.Position.State), next

    let steps, agent = Seq.mapFold advance start estimates
    let arrivals = Cycle.last [| first; yield! Seq.map snd steps |]
    Seq.map fst steps, FixedTypes.renew simulator.Frame first arrivals rate final, agent

/// One episode of Algorithm 1.
let episode (settings: Settings) (simulator: Simulator) (iterate: Iterate) : Iterate =
    let rate = Rate.at (iterate.Episode + 1L) settings.PopulationRate
    let earlier = Seq.take settings.EpisodeLength iterate.Populations

    let populations, final, agent =
        follow (visit simulator.Frame rate) settings simulator rate earlier iterate.Population iterate.Agent

    { Episode = iterate.Episode + 1L
      Agent = agent
      Populations = ImmutableArray.CreateRange(Seq.append populations [ final ]) }

/// The lazy sequence of iterates, one for each episode, from the start.
let iterates (settings: Settings) (simulator: Simulator) (rng: Rng) : Iterate seq =
    Driver.iterates (episode settings simulator) (start settings simulator.Frame rng)

/// The paper's stopping rule, as a judge for the driver: ‖Δμ_T‖₁ ≤ its tolerance and ‖ΔQ‖₁,₁ < its tolerance.
let smallIncrements
    (populationTolerance: float)
    (qTolerance: float)
    (previous: Iterate option)
    (current: Iterate)
    : StopReason option =
    previous
    |> Option.filter (fun previous ->
        Distribution.distance previous.Population current.Population <= populationTolerance
        && QTable.sumDistance previous.Agent.Q current.Agent.Q < qTolerance)
    |> Option.map (fun _ -> StopReason.SmallIncrements)
