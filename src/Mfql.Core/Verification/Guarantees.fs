/// What the theory promises of the operators on any valid model, checked on this one.
[<RequireQualifiedAccess>]
module internal Mfql.Core.Verification.Guarantees

open Mfql.Core

[<Literal>]
let private Temperature = 0.5

let private softmin: Selection = Selection.Softmin Temperature

/// The model against a case's first population, and two Q-tables, of which the second differs from the first by a shift and some noise.
let private setting (subject: Subject) (case: Case) : Model * QTable * QTable =
    let model = Subject.frozen case (fst (Case.fields subject.Frame case)) subject
    let frame = model.Frame
    let cells = frame.StateCount * frame.ActionCount
    let draws = Case.uniforms (2 * cells + 1) case.Rng

    let draw (table: int) (state: int) (action: int) =
        draws[table * cells + state * frame.ActionCount + action]

    let nudge (state: int) (action: int) =
        (draw 1 state action - draws[2 * cells]) / 10.0

    model,
    Frame.tabulate (draw 0) frame,
    Frame.tabulate (fun state action -> draw 0 state action + nudge state action) frame

/// The model against its second population.
let private rival (subject: Subject) (case: Case) : Model =
    Subject.frozen case (snd (Case.fields subject.Frame case)) subject

/// A check that a distance stays within a bound. `measure` gives both, and the size of the numbers that were rounded.
let private bounded (name: string) (claim: string) (compares: bool) (measure: Case -> float * float * float) : Probe =
    { Name = name
      Compares = compares
      Summary = fun share -> $"{claim}; the closest case reached %.0f{100.0 * share}%% of that."
      Read =
        fun case ->
            let distance, bound, scale = measure case

            match distance - 1e-8 * (1.0 + scale) with
            | excess when excess <= 0.0 -> Reading.Fine 0.0
            | excess when excess <= bound -> Reading.Fine(excess / bound)
            | _ -> Reading.Fault $"{claim}, but %.6g{distance} is above the bound %.6g{bound}." }

let private driftDistance (first: float[]) (second: float[]) : float =
    Array.fold2 (fun total left right -> total + abs (left - right)) 0.0 first second

let private errorInQ (subject: Subject) : Probe =
    let constant = Lipschitz.bellmanErrorInQ subject.Frame.Discount

    bounded "Bellman error in Q" $"The constant is 1 + discount = %.4g{constant}" false (fun case ->
        let model, q, other = setting subject case
        let errors = Operator.bellmanError model q case.First

        QTable.supDistance errors (Operator.bellmanError model other case.First),
        constant * QTable.supDistance q other,
        Subject.magnitude errors)

let private contraction (subject: Subject) : Probe =
    bounded "Bellman map in Q" $"The constant is the discount, %.4g{subject.Frame.Discount}" false (fun case ->
        let model, q, other = setting subject case
        let image = Bellman.game model case.First q

        QTable.supDistance image (Bellman.game model case.First other),
        subject.Frame.Discount * QTable.supDistance q other,
        Subject.magnitude image)

let private errorInPopulation (costConstant: float) (kernelConstant: float) (subject: Subject) : Probe =
    bounded "Bellman error in the population" "The constant is L_f + discount * L_p * span(V) / 2" true (fun case ->
        let model, q, _ = setting subject case

        let first, second =
            Operator.bellmanError model q case.First, Operator.bellmanError (rival subject case) q case.Second

        QTable.supDistance first second,
        Lipschitz.bellmanErrorInPopulation costConstant kernelConstant subject.Frame.Discount q
        * Case.distance case,
        max (Subject.magnitude first) (Subject.magnitude second))

let private driftInQ (subject: Subject) : Probe =
    bounded "Softmin drift in Q" "The constant is 1 / temperature" false (fun case ->
        let model, q, other = setting subject case

        let drift (q: QTable) =
            Operator.populationDrift softmin model q case.First

        driftDistance (drift q) (drift other), Lipschitz.softmin Temperature * QTable.supDistance q other, 1.0)

let private driftInPopulation (kernelConstant: float) (subject: Subject) : Probe =
    let constant = Lipschitz.driftInPopulation kernelConstant

    bounded "Softmin drift in the population" $"The constant is 2 + L_p = %.4g{constant}" true (fun case ->
        let model, q, _ = setting subject case

        let drift (model: Model) =
            Operator.populationDrift softmin model q

        driftDistance (drift model case.First) (drift (rival subject case) case.Second),
        constant * Case.distance case,
        1.0)

let private conservation (subject: Subject) : Probe =
    { bounded "Conservation of mass" "The drift must sum to 0" false (fun case ->
          let model, q, _ = setting subject case
          abs (Array.sum (Operator.populationDrift softmin model q case.First)), 0.0, 1.0) with
        Summary = fun _ -> "The drift sums to 0." }

[<Literal>]
let private Draws = 4000

/// At one random state and action, sampled steps agree with the kernel on the mean of a random function.
let private unbiased (subject: Subject) : Probe =
    bounded "Unbiased samples" "A mean of samples must be within Hoeffding's bound of the kernel's" false (fun case ->
        let field = fst (Case.fields subject.Frame case)
        let model = Subject.frozen case field subject
        let frame = model.Frame
        let draws = Case.uniforms (frame.StateCount + 2) case.Rng
        let state = int (draws[frame.StateCount] * float frame.StateCount)
        let action = Case.pick draws[frame.StateCount + 1] frame.Choices[state]
        let crowd = field.Crowd state
        let struct (rng, _) = Rng.split case.Rng

        let sampled =
            Subject.arrivals Draws (state, action) crowd rng subject |> Array.averageBy (Array.get draws)

        let exact =
            Model.successors state action crowd model
            |> Array.sumBy (fun next -> next.Probability * draws[next.Next])

        abs (sampled - exact), Subject.deviation Draws, 0.0)

/// The checks that need no constant of the model.
let uniform (subject: Subject) : Probe list =
    [ conservation subject
      unbiased subject
      contraction subject
      errorInQ subject
      driftInQ subject ]

/// The checks that need the estimates of L_f and L_p.
let given (costConstant: float) (kernelConstant: float) (subject: Subject) : Probe list =
    [ errorInPopulation costConstant kernelConstant subject
      driftInPopulation kernelConstant subject ]
