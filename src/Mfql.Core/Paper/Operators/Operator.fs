namespace Mfql.Core

/// How far a Q-table and a population are from a fixed point.
[<Struct>]
type Residuals =
    {
        /// ‖𝒯‖∞, the largest Bellman error.
        Bellman: float
        /// ‖𝒫‖₁, how far the population moves in one step.
        Population: float
    }

/// The two operators of section 3.4, and the softmin 𝒫 of B.1:
///
///     𝒯(Q, μ)(x, a) = f(x, a, μ) + γ Σ p(x′ | x, a, μ)·minₐ′ Q(x′, a′) − Q(x, a)
///     𝒫(Q, μ)(x)    = (μP)(x) − μ(x),  where P(x, x′) = Σ π(a | x)·p(x′ | x, a, μ) and π is greedy or softmin in Q
///
/// With the greedy policy, both vanish exactly at the pure equilibria of the game.
[<RequireQualifiedAccess>]
module Operator =
    /// 𝒯, from the costs and the kernel against the population.
    let internal errors (frame: Frame) (costs: QTable) (kernel: Kernel) (q: QTable) : QTable =
        let target = Backup.table frame.Discount costs.Entries kernel (QTable.values q)
        let errors = Array.zeroCreate q.Entries.Length

        for state in 0 .. frame.StateCount - 1 do
            for action in frame.Choices[state] do
                let pair = state * frame.ActionCount + action
                errors[pair] <- target.Entries[pair] - q.Entries[pair]

        QTable(frame.ActionCount, errors)

    /// 𝒫, from the kernel against the population.
    let internal drift (policy: Policy) (kernel: Kernel) (population: Distribution) : float[] =
        Array.map2 (-) (Kernel.push policy population kernel).Masses population.Masses

    /// ‖μP − μ‖₁ under any policy.
    let internal stationarity (model: Model) (policy: Policy) (population: Distribution) : float =
        Array.sumBy abs (drift policy (Model.kernel (Frame.observe population model.Frame) model) population)

    /// How far a population is from where a policy would take it. Unlike ‖𝒫‖₁, it is not small on every slow chain.
    let internal remoteness (model: Model) (policy: Policy) (population: Distribution) : float =
        (fst (Law.assess population (Law.chainAt policy (Callbacks.compile model) population))).Error

    /// 𝒯 and 𝒫 from one evaluation of the model. It does not check that Q fits.
    let internal both (selection: Selection) (model: Model) (q: QTable) (population: Distribution) : QTable * float[] =
        let crowd = Frame.observe population model.Frame
        let kernel = Model.kernel crowd model
        errors model.Frame (Model.costs crowd model) kernel q, drift (Selection.policy selection q) kernel population

    let internal norms (errors: QTable, drift: float[]) : Residuals =
        let mutable largest = 0.0

        for error in errors.Entries do
            if not (abs error <= largest) then
                largest <- max largest (abs error)

        { Bellman = largest; Population = Array.sumBy abs drift }

    /// 𝒯(Q, μ), the Bellman error of each state and action. It is 0 at forbidden actions.
    let bellmanError (model: Model) (q: QTable) (population: Distribution) : QTable =
        Fit.table q model.Frame
        let crowd = Frame.observe population model.Frame
        errors model.Frame (Model.costs crowd model) (Model.kernel crowd model) q

    /// 𝒫(Q, μ), the change of the population in one step.
    let populationDrift (selection: Selection) (model: Model) (q: QTable) (population: Distribution) : float[] =
        Fit.table q model.Frame
        let crowd = Frame.observe population model.Frame
        drift (Selection.policy selection q) (Model.kernel crowd model) population

    /// ‖𝒯‖∞ and ‖𝒫‖₁.
    let residuals (selection: Selection) (model: Model) (q: QTable) (population: Distribution) : Residuals =
        Fit.table q model.Frame
        norms (both selection model q population)

    /// The stationary law that a policy leads to from the initial distribution, as an average over time, so the chain may
    /// be reducible or periodic. Where the kernel depends on the population, the search may find none.
    let stationaryLaw (model: Model) (policy: Policy) : Distribution option =
        Fit.policy policy model.Frame

        let law = Law.seek policy (Callbacks.compile model)
        if law.Error <= Check.MassTolerance then Some law.Population else None
