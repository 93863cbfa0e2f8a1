namespace Mfql.Core

/// The sizes that a search works in. They only steer it: the certificate has scales of its own.
[<NoEquality; NoComparison>]
type internal Scaling =
    {
        /// How much the ordinary costs differ.
        Unit: float
        /// The same for each state. It is more where a state cannot avoid an outlying cost.
        OfState: float[]
        /// For each state and action, false if it is forbidden or hopeless. A search starts without those.
        Contends: bool[]
    }

/// Finds the size of a model's ordinary costs, so that a few huge ones do not set the temperature for all.
[<RequireQualifiedAccess>]
module internal Scaling =
    /// A cost is outlying if it exceeds this many typical differences, paid in every step.
    [<Literal>]
    let private Outlying = 100.0

    /// The unit is at least this share of the costs, as smaller differences are mostly rounding.
    [<Literal>]
    let private LeastUnit = 1e-12

    /// The lower median, or 0 of nothing.
    let private median (values: float[]) : float =
        if values.Length = 0 then 0.0 else (Array.sort values)[(values.Length - 1) / 2]

    /// A typical difference between costs. Hopeless actions have no say in it, unless nothing else differs.
    let private typical (middle: float) (costs: QTable) (others: QTable) : float =
        let positive = Array.filter (fun value -> value > 0.0 && value < infinity)
        let least = QTable.values costs
        let moved = Dense.minus (QTable.values others) least |> Array.map abs |> positive |> median

        match max moved (least |> Array.map (fun cost -> abs (cost - middle)) |> median) with
        | 0.0 -> costs.Entries |> Array.map (fun cost -> abs (cost - middle)) |> positive |> Array.fold min infinity
        | usual -> usual

    /// The scaling of some costs, given what they are against another population, how many steps' costs a value holds,
    /// and a best response's Q, which is asked for only if some cost is outlying.
    let create (duration: float) (costs: QTable) (others: QTable) (best: unit -> QTable) : Scaling =
        let middle = median (QTable.values costs)
        let ceiling = Outlying * duration * typical middle costs others
        let finite = Array.append costs.Entries others.Entries |> Array.filter System.Double.IsFinite
        let ordinary = finite |> Array.filter (fun cost -> abs (cost - middle) <= ceiling)
        let spread = max (Array.max ordinary - Array.min ordinary) (LeastUnit * abs middle)
        let size = if spread > 0.0 then spread else 1.0

        if ordinary.Length = finite.Length then
            { Unit = size
              OfState = Array.create costs.StateCount size
              Contends = Array.map System.Double.IsFinite costs.Entries }
        else
            let q = best ()
            let values = QTable.values q
            let usual = median values

            let ofState =
                values
                |> Array.map (fun value ->
                    let apart = abs (value - usual) / duration
                    if apart > ceiling then apart else size)

            let contends (pair: int) (entry: float) =
                let state = pair / q.ActionCount
                entry - values[state] <= ceiling * ofState[state] / size && entry < infinity

            { Unit = size; OfState = ofState; Contends = Array.mapi contends q.Entries }

    /// The policy that is uniform over some pairs.
    let uniform (actions: int) (contends: bool[]) : Policy =
        contends |> Array.map (fun kept -> if kept then 1.0 else 0.0) |> Policy.ofWeights actions

    /// Some pairs, and those that only a stage's prices rule out, as they may be of use at others.
    let withInfeasible (stage: Stage) (contends: bool[]) : bool[] =
        let frame = stage.Model.Frame

        contends
        |> Array.mapi (fun pair kept ->
            kept
            || stage.Costs[pair] = infinity
               && Frame.allows (pair / frame.ActionCount) (pair % frame.ActionCount) frame)
