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
let private wideToll (width: float) (time: int) (next: float[]) (stage: Stage) : float[] =
    let model, frame, masses = stage.Model, stage.Model.Frame, stage.Population.Masses
    let means = Frame.means stage.Population frame

    let paid (seenMeans: float[]) (seenMasses: float[]) =
        let crowd = (Frame.fieldOf time seenMeans seenMasses frame).Crowd

        let q = Backup.table frame.Discount (Model.costs crowd model).Entries (Model.kernel crowd model) next
        Chain.average stage.Policy q.Entries

    let ofMean (index: int) (feature: float[]) =
        let least, most = Array.min feature, Array.max feature

        let low, high =
            max least (means[index] - width * (most - least)), min most (means[index] + width * (most - least))

        let total (mean: float) =
            Dense.dot masses (paid (Array.updateAt index mean means) masses)

        Dense.scale (if high > low then (total high - total low) / (high - low) else 0.0) feature

    let ofDensity () =
        let scaled (factor: float) =
            paid means (masses |> Array.map (fun mass -> min 1.0 (factor * mass)))

        let reach = DensityReach * width
        Dense.scale (0.5 / reach) (Dense.minus (scaled (1.0 + reach)) (scaled (1.0 - reach)))

    Array.mapi ofMean frame.Features
    |> Array.fold (Dense.along 1.0) (if frame.Sight.IsMeans then Array.zeroCreate masses.Length else ofDensity ())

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
        let tolls = flow.Stages |> Array.mapi (fun time -> wideToll width time values[time + 1])
        (fst (Induction.respond 0.0 tolls flow)).Q |> Array.map Policy.greedy

    let follow (policies: Policy[]) =
        Some(Flow.follow policies start.Flow.Model)

    start.Flow
    |> descend interrupted (fun flow -> Array.map _.Policy flow.Stages) follow Flow.socialCost respond
    |> Option.map (Appraisal.ofFlow Goal.Control)

/// A stationary policy of less social cost than a given one, if the search finds one. An asymptotic planner takes it only
/// if it also pays for the way there.
let stationary
    (interrupted: unit -> bool)
    (formulation: Formulation)
    (model: Model)
    (start: Solution)
    : Solution option =
    let frame, discount = model.Frame, model.Frame.Discount

    let stageOf (population: Distribution) (policy: Policy) : Stage =
        let crowd = Frame.observe population frame

        { Model = model
          Population = population
          Policy = policy
          Costs = Model.costs crowd model
          Kernel = Model.kernel crowd model }

    let cost (stage: Stage) =
        Dense.dot stage.Population.Masses (Chain.average stage.Policy stage.Costs.Entries)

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
            || transit TransitSteps 1.0 { first with Policy = stage.Policy } stage < cost first)

    let follow (policies: Policy[]) =
        let law = Law.seekFrom start.Population policies[0] model

        Some(stageOf law.Population policies[0])
        |> Option.filter (fun stage -> law.Error <= Law.Tolerance && pays stage)

    let respond (width: float) (stage: Stage) =
        let evaluate (costs: float[]) =
            BestResponse.evaluate discount costs stage.Kernel stage.Policy

        let toll = wideToll width 0 (evaluate stage.Costs.Entries).Value.Coarse stage
        let charged = stage.Costs.Entries |> Array.mapi (fun pair paid -> paid + toll[pair / frame.ActionCount])

        if formulation.IsStationary then
            [| fst (AverageCost.bestResponse charged stage.Kernel stage.Population.Masses stage.Policy) |]
        else
            [| (BestResponse.find discount charged stage.Kernel (evaluate charged)).Policy |]

    descend interrupted (fun stage -> [| stage.Policy |]) follow cost respond first
    |> Option.map (fun stage ->
        { Found = { start.Found with Policy = stage.Policy.Probabilities; Masses = stage.Population.Masses }
          Evidence = Certificate.ofPolicy Goal.Control formulation stage.Population stage.Policy model
          Miss = infinity })
