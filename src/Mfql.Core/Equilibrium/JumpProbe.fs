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

/// The costs against a population and, if the kernel varies, a number that stands for each of its rows.
let private tables (time: int) (masses: float[]) (model: Model) : float[] =
    let crowd = Frame.observeAt time (Distribution masses) model.Frame

    let costs =
        (Model.costs crowd model).Entries |> Array.map (fun cost -> if cost < infinity then cost else 0.0)

    if model.Dynamics.IsFixed then
        costs
    else
        Array.append costs (Sparse.times (Dense.irregular masses.Length) (Kernel.rows (Model.kernel crowd model)))

let private jumpsBetween (time: int) (model: Model) (first: float[], last: float[]) : bool =
    let at (share: float) =
        share, tables time (Dense.along share last (Dense.scale (1.0 - share) first)) model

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

/// Segments that span the range of each mean and, if the model sees more, lead from a population to a crowd at one state.
let private segments (population: Distribution) (frame: Frame) : (float[] * float[]) list =
    let spread (masses: float[]) =
        masses |> Array.map (fun mass -> (1.0 - Everywhere) * mass + Everywhere / float masses.Length)

    let gathered (choose: float[] -> float) (feature: float[]) =
        spread (Distribution.point feature.Length (System.Array.IndexOf(feature, choose feature))).Masses

    [ for feature in frame.Features do
          gathered Array.min feature, gathered Array.max feature
      if not frame.Sight.IsMeans then
          spread population.Masses, gathered Array.min population.Masses
          spread population.Masses, gathered Array.max population.Masses ]

/// Whether a jump was found, given the population at each time. Where the model refuses the ends of a segment, the
/// half that is nearer to that population is tried.
let finds (populations: Distribution[]) (model: Model) : bool =
    let last = populations.Length - 1

    let jumpsAt (time: int) =
        let halfway (masses: float[]) =
            Dense.scale 0.5 (Dense.along 1.0 masses populations[time].Masses)

        let probed = if time = last && last > 0 then Flow.withoutMoves model else model

        segments populations[time] model.Frame
        |> List.exists (fun (first, second) ->
            [ first, second; halfway first, halfway second ]
            |> List.tryPick (fun segment -> Attempt.orNone (fun () -> jumpsBetween time probed segment))
            |> Option.defaultValue false)

    List.init Times (fun index -> index * last / (Times - 1)) |> List.distinct |> List.exists jumpsAt
