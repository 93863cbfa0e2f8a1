/// The Bellman maps of sections 3.1 and 3.2. Each is monotone and a γ-contraction in the largest-entry norm, and its
/// fixed point is the optimal Q-table. For section 3.3, see `ModifiedBellman`.
[<RequireQualifiedAccess>]
module Mfql.Core.Bellman

/// The classical map (3.1): f(x, a) + γ Σ p(x′ | x, a)·minₐ′ Q(x′, a′). An action of infinite cost stays forbidden.
let classical (discount: float) (costs: QTable) (kernel: Kernel) (q: QTable) : QTable =
    Check.probability "The discount" discount

    for name, table in [ "the costs", costs; "the Q-table", q ] do
        Check.length kernel.StateCount $"A column of {name}" table.StateCount
        Check.length kernel.ActionCount $"A row of {name}" table.ActionCount

    let values = QTable.values q

    QTable.init q.StateCount q.ActionCount (fun state action ->
        costs[state, action] + discount * Kernel.expect values state action kernel)

/// The game's map (3.2): the classical one, with the cost and the kernel against a fixed population.
let game (model: Model) (population: Distribution) (q: QTable) : QTable =
    Fit.table q model.Frame
    let crowd = Frame.observe population model.Frame
    classical model.Frame.Discount (Model.costs crowd model) (Model.kernel crowd model) q
