namespace Mfql.Core

/// The Pigouvian toll: the marginal cost that an agent who takes a at x imposes on the others,
///
///     g(x, a) = Σ_z φ_z(x, a)·price(z),     price(z) = Σ_y μ(y) Σ_b π(b | y)·∂/∂z [f(y, b) + γ Σ p(· | y, b)·U],
///
/// over the signals z that carry a toll. A constant added to g changes no decision.
[<NoEquality; NoComparison>]
type internal Toll =
    {
        /// The part that all the actions of a state share.
        OfStates: float[]
        /// The rest, by state and action. It is empty unless a tolled mean reads the action.
        OfPairs: float[]
    }

[<RequireQualifiedAccess>]
module internal Toll =
    /// The points of the finite differences in a toll that is to be reported.
    [<Literal>]
    let Points = 4

    let none (frame: Frame) : Toll =
        { OfStates = Array.zeroCreate frame.StateCount; OfPairs = [||] }

    /// The toll that some prices of the signals bring.
    let ofPricesAt (goal: Goal) (model: CompiledModel) (time: int) (prices: float[]) : Toll =
        let coupling = model.Coupling
        let features = coupling.Features time

        let charged =
            prices |> Array.mapi (fun signal price -> if coupling.IsTolled(goal, signal) then price else 0.0)

        let isJoint (signal: int) =
            coupling.IsTolled(goal, signal) && coupling.ReadsAction signal

        { OfStates = Sparse.timesLeft charged features.OfStates
          OfPairs =
            if Seq.exists isJoint (seq { 0 .. coupling.AggregateCount - 1 }) then
                Sparse.timesLeft charged features.OfPairs
            else
                [||] }

    /// The same, at a stage's time.
    let ofPrices (goal: Goal) (stage: Stage) (prices: float[]) : Toll =
        ofPricesAt goal stage.Model stage.Field.Time prices

    /// The toll of one step, against the discounted value γU of the next.
    let atStep (goal: Goal) (future: float[]) (stage: Stage) : Toll =
        if goal.IsGame then
            none stage.Model.Frame
        else
            ofPrices goal stage (Sensitivity.ofStage Points stage.Masses future stage).Prices

    /// Entries by state and action, with the part of the toll that tells actions apart.
    let addPairs (toll: Toll) (entries: float[]) : float[] =
        if toll.OfPairs.Length = 0 then entries else Dense.along 1.0 toll.OfPairs entries

    /// Entries by state and action, with the whole toll.
    let add (toll: Toll) (entries: float[]) : float[] =
        let actions = entries.Length / toll.OfStates.Length
        addPairs toll entries |> Array.mapi (fun pair entry -> entry + toll.OfStates[pair / actions])

    /// The mean toll at each state under a policy.
    let byState (policy: Policy) (toll: Toll) : float[] =
        if toll.OfPairs.Length = 0 then
            toll.OfStates
        else
            Dense.along 1.0 (Chain.average policy toll.OfPairs) toll.OfStates

    /// The whole toll by state and action where it tells actions apart, and otherwise nothing.
    let byPair (toll: Toll) : float[] =
        if toll.OfPairs.Length = 0 then [||] else add toll (Array.zeroCreate toll.OfPairs.Length)
