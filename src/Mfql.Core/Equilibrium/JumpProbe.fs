/// Finds whether a model jumps with the population, by probing its tables. A toll is a derivative, so it is blind to jumps.
///
/// Each probe follows a segment between two populations, and keeps the part on which the tables stray most from their
/// chord. That gap shrinks with the segment where the model is continuous, and stays where it jumps.
module internal Mfql.Core.JumpProbe

/// Segments are cut at the golden section, so that no staircase of even steps meets its chord there.
[<Literal>]
let private Cut = 0.3819660112501051

/// A gap that outlasts this many cuts is a jump: its segment is then shorter than 10⁻⁹.
[<Literal>]
let private Cuts = 45

/// A jump below this share of an entry's variation goes unseen. A smooth model gets there in about eight cuts.
[<Literal>]
let private Visible = 1e-4

/// The share of each end of a segment that is spread over all states, so that the model meets no empty state.
[<Literal>]
let private Everywhere = 1e-3

/// The most times of a horizon that are probed.
[<Literal>]
let private Times = 8

/// About the most pairs whose costs are probed. A larger model is probed at a scattered sample of its states.
[<Literal>]
let private MostPairs = 50_000.0

/// The costs against a mean field and, if the kernel varies, a number that stands for each of its rows.
let private tablesOf (stage: Stage) : MeanField -> float[] =
    let model, frame = stage.Model, stage.Model.Frame

    let sample (draw: float) (allowed: int[]) =
        if draw * float stage.Costs.Length <= MostPairs then allowed else [||]

    let list =
        Array.map2 sample (Dense.irregular frame.StateCount) frame.Choices
        |> Shortlist.ofChoices frame.ActionCount

    // A cost that rises without bound towards the edge of a budget does not jump there, and its arctangent shows that.
    let paid = Dense.dot stage.Masses (Array.map abs (Chain.average stage.Policy stage.Costs))

    let bounded =
        if frame.Feasible.IsNone then
            id
        else
            Array.map (fun cost -> atan (cost / (if paid > 0.0 then paid else 1.0)))

    fun field ->
        let costs = bounded (model.CostsOn(field, list))

        if stage.KernelVaries then
            Array.append costs (Sparse.times (Dense.irregular field.Masses.Length) (model.Kernel field).Moves)
        else
            costs

/// The mean field a share of the way from one to another.
let private between (frame: Frame) (share: float) (first: MeanField) (last: MeanField) : MeanField =
    let mixed (part: MeanField -> float[]) =
        Dense.along share (part last) (Dense.scale (1.0 - share) (part first))

    Frame.fieldOf first.Time (mixed _.Aggregates) (mixed _.Masses) frame

let private jumpsBetween (stage: Stage) (first: MeanField, last: MeanField) : bool =
    let tables = tablesOf stage

    let at (share: float) =
        share, tables (between stage.Model.Frame share first last)

    let cut (low: float, _) (high: float, _) = at (low + Cut * (high - low))
    let start, finish = at 0.0, at 1.0
    let middle = cut start finish

    // Rounding is a staircase too, so a visible jump must be well above it.
    let visible =
        (snd start, snd middle, snd finish)
        |||> Array.map3 (fun one two three ->
            Visible * (abs (two - one) + abs (three - two)) + Dense.Rounding / Visible * (abs one + abs three))

    let gap ((_, low: float[]), (_, inner: float[]), (_, high: float[])) =
        let mutable most = 0.0

        for index in 0 .. low.Length - 1 do
            let stray = abs (inner[index] - low[index] - Cut * (high[index] - low[index]))

            if stray > most * visible[index] then
                most <- stray / max visible[index] (Visible * stray)

        most

    let rec narrow (cuts: int) (low, inner, high) =
        let worst = List.maxBy gap [ low, cut low inner, inner; inner, cut inner high, high ]
        gap worst > 1.0 && (cuts = 0 || narrow (cuts - 1) worst)

    gap (start, middle, finish) > 1.0 && narrow Cuts (start, middle, finish)

/// Segments that span the range of each signal that all read and, if there are others, lead from the stage's population
/// to a crowd at one state.
let private segments (stage: Stage) : (MeanField * MeanField) list =
    let frame, coupling, time = stage.Model.Frame, stage.Model.Coupling, stage.Field.Time
    let actions, uniform = frame.ActionCount, Frame.uniformPolicy frame

    let fieldOf (masses: float[]) (policy: Policy) =
        let spread =
            masses |> Array.map (fun mass -> (1.0 - Everywhere) * mass + Everywhere / float masses.Length)

        Frame.pricedField time spread policy.Probabilities frame

    let gathered (state: int) =
        fieldOf (Distribution.point frame.StateCount state).Masses

    let extreme (choose: (int -> float) -> int[] -> int) (signal: int) =
        let features = coupling.Features time
        let unit = Array.init coupling.Signals.Length (fun other -> if other = signal then 1.0 else 0.0)

        if coupling.ReadsAction signal then
            let allowed =
                Array.init (frame.StateCount * actions) id
                |> Array.filter (fun pair -> uniform.Probabilities[pair] > 0.0)

            let pair = choose (Array.get (Sparse.timesLeft unit features.OfPairs)) allowed
            gathered (pair / actions) (ModifiedBellman.change (pair / actions) (pair % actions) uniform)
        else
            gathered
                (choose (Array.get (Sparse.timesLeft unit features.OfStates)) (Array.init frame.StateCount id))
                uniform

    let means = coupling.Signals |> Array.take coupling.SharedCount |> Array.filter _.IsAggregate

    [ for signal in 0 .. means.Length - 1 do
          extreme Array.minBy signal, extreme Array.maxBy signal
      if coupling.Signals.Length > means.Length then
          for choose in [ Array.min; Array.max ] do
              fieldOf stage.Masses stage.Policy,
              gathered (System.Array.IndexOf(stage.Masses, choose stage.Masses)) uniform ]

/// Whether a jump was found, given the stage of each time. Formulas without a step in them need no probe. Where the model
/// refuses the ends of a segment, the half that is nearer to the stage is tried.
let finds (stages: Stage[]) : bool =
    let jumpsAt (stage: Stage) =
        let halfway = between stage.Model.Frame 0.5 stage.Field

        segments stage
        |> List.exists (fun (first, second) ->
            [ first, second; halfway first, halfway second ]
            |> List.tryPick (fun segment -> Attempt.orNone (fun () -> jumpsBetween stage segment))
            |> Option.defaultValue false)

    stages[0].Model.MayJump
    && List.init Times (fun index -> index * (stages.Length - 1) / (Times - 1))
       |> List.distinct
       |> List.exists (Array.get stages >> jumpsAt)
