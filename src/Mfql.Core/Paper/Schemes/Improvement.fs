/// The policy improvement of Appendix C, with min for its max: visit the states in turn, and give each its best action
/// under the modified Q-table. For the game, the table is the unmodified one (3.2) against the policy's own law.
///
/// A new policy moves the law in all later costs too, so a step may make things worse, and the search may cycle.
[<RequireQualifiedAccess>]
module Mfql.Core.Improvement

open System

/// The state of the search.
[<NoEquality; NoComparison>]
type Iterate =
    {
        /// The number of visits to states so far. A sweep visits each once.
        Visits: int64
        /// The pure policy α.
        Policy: Policy
        /// Its own law.
        Population: Distribution
        /// Its cost-to-go against that law, by state.
        Value: Collections.Immutable.ImmutableArray<float>
        /// The number of visits since the policy last changed.
        Unchanged: int64
        /// The actions at the start of each earlier sweep.
        Earlier: Set<int list>
    }

let private actionAt (policy: Policy) (state: int) : int =
    Array.IndexOf(policy.Probabilities, 1.0, state * policy.ActionCount) % policy.ActionCount

let private actions (policy: Policy) : int list =
    List.init policy.StateCount (actionAt policy)

let private adopt (model: Model) (visits: int64) (earlier: Set<int list>) (policy: Policy) : Iterate =
    let population, value = ModifiedBellman.settle model policy

    { Visits = visits
      Policy = policy
      Population = population
      Value = Collections.Immutable.ImmutableArray.CreateRange value
      Unchanged = 0L
      Earlier = earlier }

/// Entries of Q within this share of each other are equal but for the rounding of their laws and values.
[<Literal>]
let private Noise = 1e-14

/// The best action at a state, and how much less its entry of Q is than the policy's own.
let private best (goal: Goal) (model: Model) (iterate: Iterate) (state: int) : int * float =
    let values = Runtime.InteropServices.ImmutableCollectionsMarshal.AsArray iterate.Value

    let own = actionAt iterate.Policy state

    let entry (action: int) =
        let moves = goal.IsControl && action <> own

        let population =
            if moves then
                ModifiedBellman.law model iterate.Policy state action
            else
                iterate.Population

        ModifiedBellman.backup model values population state action

    let action, least =
        model.Frame.Choices[state] |> Array.map (fun action -> action, entry action) |> Array.minBy snd

    let gain = entry own - least
    action, (if gain > Noise * abs least then gain else 0.0)

let private visit (goal: Goal) (tolerance: float) (model: Model) (iterate: Iterate) : Iterate =
    let state = int (iterate.Visits % int64 model.Frame.StateCount)

    let earlier = if state = 0 then iterate.Earlier.Add(actions iterate.Policy) else iterate.Earlier

    match best goal model iterate state with
    | action, gain when gain > tolerance ->
        adopt model (iterate.Visits + 1L) earlier (ModifiedBellman.change state action iterate.Policy)
    | _ ->
        { iterate with
            Visits = iterate.Visits + 1L
            Unchanged = iterate.Unchanged + 1L
            Earlier = earlier }

/// The lazy sequence of iterates, one for each visit, from the policy of least immediate cost against the initial
/// distribution. An action is changed only for a gain above the tolerance.
let iterates (goal: Goal) (tolerance: float) (model: Model) : Iterate seq =
    Frame.requireDiscount model.Frame

    let myopic = Policy.greedy (Model.costs (Frame.observe model.Frame.Initial model.Frame) model)

    Driver.iterates (visit goal tolerance model) (adopt model 0L Set.empty myopic)

/// The largest gain at any state, which is 0 where the equation holds, and ‖μP − μ‖₁. It costs as much as a sweep.
let residuals (goal: Goal) (model: Model) (iterate: Iterate) : Residuals =
    { Bellman = Seq.init model.Frame.StateCount (best goal model iterate >> snd) |> Seq.max
      Population = Operator.stationarity model iterate.Policy iterate.Population }

/// Converged once no state can gain and the law is stationary; stalled once a sweep ends on an earlier policy.
/// With a tolerance of 0, only an overflow stops the search.
let verdict (tolerance: float) (model: Model) (iterate: Iterate) : StopReason option =
    let states = int64 model.Frame.StateCount

    if not (Seq.forall Double.IsFinite iterate.Value) then
        Some StopReason.Diverged
    elif tolerance = 0.0 then
        None
    elif iterate.Unchanged >= states then
        Some(
            if Operator.remoteness model iterate.Policy iterate.Population <= max Law.Tolerance tolerance then
                StopReason.Converged
            else
                StopReason.Stalled
        )
    elif iterate.Visits % states = 0L && iterate.Earlier.Contains(actions iterate.Policy) then
        Some StopReason.Stalled
    else
        None
