namespace Mfql.Core

open System

/// The paper's benchmark in continuous time: dX = a·dt + σ·dW, at the cost a²/2 + c1·(x − c2·m)² + c3·(x − c4)² + c5·m²,
/// discounted at the rate β, where m is the population's mean.
type LinearQuadratic =
    {
        /// The weight on the distance from c2·m.
        C1: float
        /// The multiple of the mean that agents are drawn to.
        C2: float
        /// The weight on the distance from c4.
        C3: float
        /// The fixed place that agents are drawn to.
        C4: float
        /// The weight on the square of the mean.
        C5: float
        /// The discount rate β.
        Beta: float
        /// The volatility σ.
        Sigma: float
    }

/// A solution of the benchmark at one moment. The mean tends to its limit as exp(λt), and each agent is drawn to the
/// mean: its control is m′ − slope·(x − m).
[<NoEquality; NoComparison>]
type ClosedForm =
    internal
        {
            Problem: LinearQuadratic
            /// κ in the toll κ·m·x.
            TollWeight: float
            Pull: float
            Limit: float
            /// m less its limit.
            Gap: float
            /// λ, or 0 where nothing moves.
            Lambda: float
            Spread: float
        }

    /// The population's mean m.
    member form.Mean: float = form.Limit + form.Gap

    /// The population's variance.
    member form.Variance: float = form.Spread

    /// How hard agents are drawn to the mean: 2Γ₂, except for the stationary planner.
    member form.Slope: float = form.Pull

    /// λ in m(t) = m + (m₀ − m)·exp(λt). It is 0 for the solutions that do not depend on time.
    member form.Exponent: float = form.Lambda

/// The six solutions of Appendix A. They depart from the printed ones in three ways: the time-dependent control has the
/// factor 2 on Γ₂, Γ₁(t) is −m′(t) − 2Γ₂·m(t), and the stationary planner's slope is √(2(c1 + c3)), not 2Γ₂.
[<RequireQualifiedAccess>]
module ClosedForm =
    /// The paper's parameters.
    let paper: LinearQuadratic =
        { C1 = 0.25; C2 = 1.5; C3 = 0.5; C4 = 0.6; C5 = 5.0; Beta = 1.0; Sigma = 0.3 }

    /// Past this size, a value function's products of parameters could overflow.
    [<Literal>]
    let private Largest = 1e30

    let private within (least: float) (name: string) (value: float) : unit =
        if not (value >= least && value <= Largest) then
            Check.refuse $"A closed form needs {name} between {least} and {Largest}, but it is {value}."

    let private validate (problem: LinearQuadratic) : unit =
        [ problem.C1; problem.C2; problem.C3; problem.C4; problem.C5 ]
        |> List.iteri (fun index -> within -Largest $"c{index + 1}")

        within (1.0 / Largest) "beta" problem.Beta
        within 0.0 "sigma" problem.Sigma

        if problem.C1 + problem.C3 < 1.0 / Largest then
            Check.refuse
                $"There is no closed form: c1 + c3 is {problem.C1 + problem.C3}, and must be positive to hold agents together."

    let private tollWeight (goal: Goal) (problem: LinearQuadratic) : float =
        match goal with
        | Goal.Game -> 0.0
        | Goal.Control -> 2.0 * (problem.C5 - problem.C1 * problem.C2 * (1.0 - problem.C2))
        | Goal.ControlGame -> Check.refuse "The benchmark has no local mean, so its control game is its game."

    /// The denominator D of the mean, and its formula. One that is zero but for rounding is zero.
    let private denominator (goal: Goal) (problem: LinearQuadratic) : float * string =
        let terms = [ problem.C1; problem.C3; -problem.C1 * problem.C2; tollWeight goal problem / 2.0 ]

        (if abs (List.sum terms) <= 1e-14 * List.sumBy abs terms then 0.0 else List.sum terms),
        (if goal.IsGame then "c1 + c3 - c1*c2" else "c1 + c3 + c5 - c1*c2*(2 - c2)")

    /// The positive root of r² + β·r = 2·weight, in the form that does not cancel.
    let private root (beta: float) (weight: float) : float =
        4.0 * weight / (beta + sqrt (beta * beta + 8.0 * weight))

    let private restingVariance (problem: LinearQuadratic) (slope: float) : float =
        problem.Sigma * problem.Sigma / (2.0 * slope)

    /// The solution that does not depend on time (A.2, A.3, A.5 and A.6). The game's is the same in both formulations.
    let solve (goal: Goal) (formulation: Formulation) (problem: LinearQuadratic) : ClosedForm =
        validate problem
        let divisor, formula = denominator goal problem

        if divisor = 0.0 then
            Check.refuse $"There is no closed form: the mean's denominator, {formula}, is zero."

        if divisor < 0.0 && goal.IsControl then
            Check.refuse
                $"There is no closed form: {formula} is negative, so the planner gains without end by moving the mean."

        let limit = problem.C3 * problem.C4 / divisor
        within -Largest "the mean" limit
        let discounts = goal.IsGame || formulation.IsAsymptotic
        let slope = root (if discounts then problem.Beta else 0.0) (problem.C1 + problem.C3)

        { Problem = problem
          TollWeight = tollWeight goal problem
          Pull = slope
          Limit = limit
          Gap = 0.0
          Lambda = 0.0
          Spread = restingVariance problem slope }

    /// Time 0 of the time-dependent solution (A.1 and A.4) from a law with this mean and variance. See `after`.
    let start (goal: Goal) (mean: float) (variance: float) (problem: LinearQuadratic) : ClosedForm =
        let resting = solve goal Formulation.Asymptotic problem
        within -Largest "the initial mean" mean
        within 0.0 "the initial variance" variance
        let divisor, formula = denominator goal problem

        // The eigenvalues of the system for m and Γ₁ have the sum β and the product −2D.
        if divisor < 0.0 then
            Check.refuse
                $"There is no time-dependent closed form: {formula} is negative, so no eigenvalue is negative and the mean never settles."

        { resting with
            Gap = mean - resting.Limit
            Lambda = -(root problem.Beta divisor)
            Spread = variance }

    /// The solution some time later.
    let after (time: float) (form: ClosedForm) : ClosedForm =
        within 0.0 "the time" time
        let resting = restingVariance form.Problem form.Pull

        { form with
            Gap = form.Gap * exp (form.Lambda * time)
            Spread = resting + (form.Spread - resting) * exp (-2.0 * form.Pull * time) }

    let private offset (x: float) (form: ClosedForm) : float =
        within -Largest "x" x
        x - form.Mean

    /// The optimal action at x: −(2Γ₂·x + Γ₁).
    let control (x: float) (form: ClosedForm) : float =
        form.Lambda * form.Gap - form.Pull * offset x form

    /// The density of the law at x, which is normal if the initial law is. A law with no variance has +∞ at its mean.
    let density (x: float) (form: ClosedForm) : float =
        match offset x form, form.Spread with
        | 0.0, 0.0 -> infinity
        | _, 0.0 -> 0.0
        | distance, variance -> exp (-distance * distance / (2.0 * variance)) / sqrt (2.0 * Math.PI * variance)

    /// The marginal cost per unit of time that an agent at x imposes on the others: κ·m·x, as in A.5. The game has none.
    let toll (x: float) (form: ClosedForm) : float =
        within -Largest "x" x
        form.TollWeight * form.Mean * x

    /// E ∫ exp(−βs)·u·v ds, for affine functions u and v of (X, m, a) along an agent's path from x. Each is a sum of three
    /// modes, which decay at the rates 0, −λ and the slope, and of noise that only the last mode carries.
    let private discounted
        (first: float -> float -> float -> float)
        (second: float -> float -> float -> float)
        (x: float)
        (form: ClosedForm)
        : float =
        let beta = form.Problem.Beta

        let modes (affine: float -> float -> float -> float) =
            let linear place mean action =
                affine place mean action - affine 0.0 0.0 0.0

            let response = linear 1.0 0.0 -form.Pull

            response,
            [ affine form.Limit form.Limit 0.0, 0.0
              linear 1.0 1.0 form.Lambda * form.Gap, -form.Lambda
              response * offset x form, form.Pull ]

        let leftResponse, left = modes first
        let rightResponse, right = modes second
        let noise = form.Problem.Sigma ** 2.0 / (beta * (beta + 2.0 * form.Pull))

        leftResponse * rightResponse * noise
        + List.sumBy (fun ((u, uRate), (v, vRate)) -> u * v / (beta + uRate + vRate)) (List.allPairs left right)

    /// An agent's discounted cost-to-go from x under the solution's control, without the toll.
    let value (x: float) (form: ClosedForm) : float =
        let problem = form.Problem
        let square affine = discounted affine affine x form

        square (fun _ _ action -> action) / 2.0
        + problem.C1 * square (fun place mean _ -> place - problem.C2 * mean)
        + problem.C3 * square (fun place _ _ -> place - problem.C4)
        + problem.C5 * square (fun _ mean _ -> mean)

    /// The cost-to-go with the toll: the V of A.4 and A.5, which solves the planner's HJB equation.
    let valueWithToll (x: float) (form: ClosedForm) : float =
        value x form + form.TollWeight * discounted (fun _ mean _ -> mean) (fun place _ _ -> place) x form

    /// The population's mean cost-to-go, without the toll. The value is quadratic, so two points give its mean.
    let socialCost (form: ClosedForm) : float =
        let deviation = sqrt form.Spread
        (value (form.Mean - deviation) form + value (form.Mean + deviation) form) / 2.0
