namespace Mfql.Core

open System

/// A model's coupling: how much of the population it reads, beyond its means.
[<RequireQualifiedAccess>]
type Sight =
    /// Only the means.
    | Means
    /// Also the density: μ at the agent's own state.
    | Density
    /// Also the mass at any state.
    | Everything

/// Where each aggregate stands in their one vector: first the means, then the unknowns, then the entries of the
/// indexed means.
[<NoEquality; NoComparison>]
type internal Layout =
    {
        MeanCount: int
        UnknownCount: int
        /// The entries of mean i run from Firsts[i] up to Firsts[i + 1].
        Firsts: int[]
        /// Told the place of each aggregate that is read, and −1 for a mass or the time. It is null except while a
        /// function's dependence is being recorded.
        Recorder: Action<int>
        /// Whether the aggregates were moved for a derivative, so that they may belong to no population.
        IsNudged: bool
    }

    member layout.Count: int = layout.Firsts[layout.MeanCount]

/// The mean field as one agent sees it at one moment. Reading more than the model declared is an error.
[<Struct; NoEquality; NoComparison>]
type Crowd =
    internal
        {
            /// All the aggregates.
            Means: float[]
            /// NaN where the model does not see it.
            mutable OwnMass: float
            /// Empty where the model does not see them.
            Masses: float[]
            mutable Step: int
            Layout: Layout
        }

    member internal crowd.Record(place: int) : unit =
        if not (isNull crowd.Layout.Recorder) then
            crowd.Layout.Recorder.Invoke place

    member internal crowd.Aggregate(place: int) : float =
        crowd.Record place
        crowd.Means[place]

    /// The index-th declared mean. Of an indexed mean, it is the sum of the entries.
    member crowd.Mean(index: int) : float =
        crowd.Aggregate(Check.index crowd.Layout.MeanCount "declared mean" index)

    /// One entry of the index-th declared mean, which must be indexed.
    member crowd.Entry(index: int, entry: int) : float =
        let firsts = crowd.Layout.Firsts
        let first = firsts[Check.index crowd.Layout.MeanCount "declared mean" index]
        crowd.Aggregate(first + Check.index (firsts[index + 1] - first) "entry" entry)

    /// The index-th unknown, such as a price.
    member crowd.Unknown(index: int) : float =
        crowd.Aggregate(crowd.Layout.MeanCount + Check.index crowd.Layout.UnknownCount "unknown" index)

    /// μ at the agent's own state.
    member crowd.Density: float =
        crowd.Record -1

        if Double.IsNaN crowd.OwnMass then
            invalidOp "The model reads the density, so its sight must be Density or Everything."

        crowd.OwnMass

    /// μ at any state.
    member crowd.Mass(state: int) : float =
        crowd.Record -1

        if crowd.Masses.Length = 0 then
            invalidOp "The model reads the mass at a state, so its sight must be Everything."

        crowd.Masses[Check.index crowd.Masses.Length "state" state]

    /// The time step, in a problem with a horizon; otherwise 0.
    member crowd.Time: int =
        crowd.Record -1
        crowd.Step

/// All that agents see at one moment. The aggregates need not agree with the masses, which suits derivatives and searches.
[<NoEquality; NoComparison>]
type internal MeanField =
    {
        Aggregates: float[]
        Masses: float[]
        /// The masses again, as the agents at each state see their own. Only a derivative tells the two apart.
        Densities: float[]
        Time: int
        Sight: Sight
        Layout: Layout
    }

    /// What an agent at a state sees.
    member field.Crowd(state: int) : Crowd =
        { Means = field.Aggregates
          OwnMass = if field.Sight.IsMeans then nan else field.Densities[state]
          Masses = if field.Sight.IsEverything then field.Masses else Array.Empty()
          Step = field.Time
          Layout = field.Layout }

/// Makes the error for a fault of a model, from its cause and the state, action and crowd at which it happened.
type internal Refusal = delegate of cause: string * state: int * action: int * crowd: Crowd -> exn
