/// The planner's search across the jumps of a model, where first-order conditions prove nothing.
///
/// It is the conditional gradient method with secants for derivatives. A toll is taken over a wide change of the
/// population, which spans the jumps. The policy moves towards the best response to that toll, as far as lowers the true
/// social cost most. The result is the cheapest policy found, with no proof that none is cheaper.
module internal Mfql.Core.JumpSearch

/// The half-widths of the secants, as shares of each mean's range. A narrower one is tried when the wider finds nothing.
let private widths = [ 1.0; 0.25; 1.0 / 16.0 ]

/// How far a policy may move towards a best response.
let private lengths = [ 1.0; 0.875; 0.75 ] @ [ for halvings in 1..7 -> 0.5 ** float halvings ]

/// The most moves. Late ones gain little, as the method zigzags.
[<Literal>]
let private Moves = 40

/// A move must save this share of the social cost, so that it is neither rounding nor the solver's tolerance.
[<Literal>]
let private Saving = 1e-7

/// The most steps for which an asymptotic planner's way to a new policy's law is followed.
[<Literal>]
let private TransitSteps = 500

/// The widest secant changes each density by this share, which leaves no state empty.
[<Literal>]
let private DensityReach = 0.99

/// The toll of a stage, from secants of what its population pays now and through the next value.
let private wideToll (width: float) (next: float[]) (stage: Stage) : Toll =
    let model, coupling = stage.Model, stage.Model.Coupling

    let occupancy, prices =
        Stage.occupancy stage.Masses stage.Policy, Array.zeroCreate coupling.Signals.Length

    let down, up =
        coupling.Signals
        |> Array.mapi (fun index signal ->
            let level = Nudge.level signal stage.Field

            if signal.IsDensity then
                -DensityReach * width * level, min (1.0 - level) (DensityReach * width * level)
            else
                let least, most = Nudge.range stage.Field.Time index model
                max (least - level) (-width * (most - least)), min (most - level) (width * (most - least)))
        |> Array.unzip

    for channel in coupling.Channels do
        let paid (nudges: float[]) =
            let field = Nudge.moved nudges [ channel, 1.0 ] model stage.Field
            let kernel = if stage.KernelVaries then model.Kernel field else stage.Kernel
            (Backup.table model.Frame.Discount (model.Costs field).Entries kernel next).Entries

        for pair, rise in Array.indexed (Dense.minus (paid up) (paid down)) do
            let signal = channel.SignalOf pair

            if signal >= 0 && occupancy[pair] > 0.0 && abs rise < infinity && up[signal] > down[signal] then
                prices[signal] <- prices[signal] + occupancy[pair] * rise / (up[signal] - down[signal])

    Toll.ofPrices Goal.Control stage prices

/// The cheapest that moves from a start reach, if any is cheaper. The model may refuse any of the attempts.
let private descend
    (interrupted: unit -> bool)
    (policiesOf: 'T -> Policy[])
    (follow: Policy[] -> 'T option)
    (cost: 'T -> float)
    (respond: float -> 'T -> Policy[])
    (start: 'T)
    : 'T option =
    let mix (length: float) (own: Policy) (best: Policy) =
        Policy(own.ActionCount, Dense.along length best.Probabilities (Dense.scale (1.0 - length) own.Probabilities))

    let unlessStopped (attempt: unit -> 'U) =
        if interrupted () then None else Attempt.orNone attempt

    let move (current: 'T) (width: float) =
        [ for best in unlessStopped (fun () -> respond width current) |> Option.toList do
              for length in lengths do
                  let mixed = Array.map2 (mix length) (policiesOf current) best
                  yield! unlessStopped (fun () -> follow mixed) |> Option.flatten |> Option.toList ]
        |> List.filter (fun next -> cost next < cost current - Saving * abs (cost current))
        |> List.sortBy cost
        |> List.tryHead

    start
    |> Seq.unfold (fun current -> List.tryPick (move current) widths |> Option.map (fun next -> next, next))
    |> Seq.truncate Moves
    |> Seq.tryLast

/// A flow of less social cost than a given one, if the search finds one.
let overHorizon (interrupted: unit -> bool) (start: Appraisal) : Appraisal option =
    let respond (width: float) (flow: Flow) =
        let values = (Induction.evaluate Goal.Game 0.0 flow).Values
        let tolls = flow.Stages |> Array.mapi (fun time -> wideToll width values[time + 1])
        (fst (Induction.respond 0.0 tolls flow)).Q |> Array.map Policy.greedy

    let follow (policies: Policy[]) =
        Some(Flow.follow policies start.Flow.Model)

    start.Flow
    |> descend interrupted (fun flow -> flow.Policies) follow Flow.socialCost respond
    |> Option.map (Appraisal.ofFlow Goal.Control)

/// A stationary policy of less social cost than a given one, if the search finds one. An asymptotic planner takes it only
/// if it also pays for the way there.
let stationary
    (interrupted: unit -> bool)
    (formulation: Formulation)
    (model: CompiledModel)
    (start: Solution)
    : Solution option =
    let discount, cost = model.Frame.Discount, Stage.meanCost
    let stageOf (population: Distribution) (policy: Policy) = Stage.create population policy model
    let first = stageOf start.Population start.Policy

    let rec transit (steps: int) (weight: float) (current: Stage) (last: Stage) =
        if steps = 0 || weight < Saving then
            weight * cost last
        else
            let next = stageOf (Kernel.push last.Policy current.Population current.Kernel) last.Policy
            weight * (1.0 - discount) * cost current + transit (steps - 1) (weight * discount) next last

    let pays (stage: Stage) =
        cost stage < cost first
        && (formulation.IsStationary
            || transit TransitSteps 1.0 (stageOf first.Population stage.Policy) stage < cost first)

    let follow (policies: Policy[]) =
        let law = Law.seekFrom start.Population policies[0] model

        Some(stageOf law.Population policies[0])
        |> Option.filter (fun stage -> law.Error <= Law.Tolerance && pays stage)

    let respond (width: float) (stage: Stage) =
        let evaluate (costs: float[]) =
            BestResponse.evaluate discount costs stage.Kernel stage.Policy

        let toll = wideToll width (evaluate stage.Costs).Value.Coarse stage
        let charged = Toll.add toll stage.Costs

        if formulation.IsStationary then
            [| fst (AverageCost.bestResponse charged stage.Kernel stage.Population.Masses stage.Policy) |]
        else
            [| (BestResponse.find discount charged stage.Kernel (evaluate charged)).Policy |]

    descend interrupted (fun (stage: Stage) -> [| stage.Policy |]) follow cost respond first
    |> Option.map (fun stage ->
        let examined = Certificate.examine Goal.Control formulation stage.Population stage.Policy model

        { Found = { start.Found with Policy = stage.Policy.Probabilities; Masses = stage.Population.Masses }
          Evidence = examined.Certificate
          Field = examined.Stage.Field
          Toll = examined.Toll
          Miss = infinity })
