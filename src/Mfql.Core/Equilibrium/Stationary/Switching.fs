namespace Mfql.Core

open System
open MathNet.Numerics.LinearAlgebra

/// The linear complementarity problem of one Newton step δ in a few aggregates:
///
///     Constant + Direct·δ + Σⱼ (pⱼ − Ownⱼ)·Effectsⱼ = 0,
///
/// where the rows j are the actions that could be best, and each state's p is on those of least Advantagesⱼ + Slopesⱼ·δ.
/// A state's advantages are divided by its greatest slope, so they have the units of δ.
[<NoEquality; NoComparison>]
type internal Switching =
    {
        Constant: float[]
        Direct: float[,]
        /// The rows of the i-th undecided state run from Starts[i] up to Starts[i + 1].
        Starts: int[]
        Own: float[]
        Advantages: float[]
        /// Row by row, with an entry for each aggregate.
        Slopes: float[]
        Effects: float[]
    }

/// Solves such a problem. The sum is a staircase, whose steps are smoothed to ramps of a width τ: p is the distribution
/// nearest to −advantage/τ. Newton's method follows the root as τ falls, and ever fewer states are left undecided. Among
/// neighbouring roots, that picks the one which smoothing leads to. Where the root lies on a ramp, its states mix. The
/// last ramp is centred on Own, so it leaves no bias once steps vanish.
[<RequireQualifiedAccess>]
module internal Switching =
    /// The first width, as a share of the box that the step may range over. Each later one is this share of the last.
    [<Literal>]
    let Narrowing = 0.125

    /// The last width. On a narrower ramp, rounding would reshuffle the states that tie.
    [<Literal>]
    let Sharpest = 1e-9

    /// Within this share of the ranges, the linear problem is trusted.
    [<Literal>]
    let Near = 0.002

    /// How many widths the root is expected to move by, at most, before the next width.
    [<Literal>]
    let private Reach = 12.0

    /// A root is found once Newton's step is below this share of the width.
    [<Literal>]
    let private Settled = 1e-4

    /// The most Newton steps at one width, and the most trials along one of them.
    [<Literal>]
    let private Steps = 30

    [<Literal>]
    let private Trials = 40

    /// A trial ends the search along a step if it leaves this share of the residual.
    [<Literal>]
    let private Enough = 0.2

    /// The walls of the box push back this many times harder than the residual pushes on.
    [<Literal>]
    let private Wall = 1000.0

    /// The least that is taken off the diagonal, so that a price which nothing reacts to still moves the right way.
    [<Literal>]
    let private Damping = 1e-9

    /// About how many operations a state adds to one evaluation of the equation.
    [<Literal>]
    let private StateOperations = 50

    let inline private advantage (problem: Switching) (step: float[]) (row: int) : float =
        let mutable total = problem.Advantages[row]

        for index in 0 .. step.Length - 1 do
            total <- total + problem.Slopes[row * step.Length + index] * step[index]

        total

    /// Writes the probabilities of one state's rows, by Michelot's projection, and gives how many are positive.
    let private project (problem: Switching) (width: float) (step: float[]) (state: int) (chances: float[]) : int =
        let first, last = problem.Starts[state], problem.Starts[state + 1] - 1
        let mutable least, floor, kept, dropped = infinity, -1.0, 0, true

        for row in first..last do
            chances[row] <- advantage problem step row
            least <- if chances[row] < least then chances[row] else least

        for row in first..last do
            chances[row] <- (if width > Sharpest then 0.0 else problem.Own[row]) - (chances[row] - least) / width

        while dropped do
            let mutable total, count = 0.0, 0

            for row in first..last do
                if chances[row] > floor then
                    total <- total + chances[row]
                    count <- count + 1

            dropped <- count > 1 && count <> kept
            kept <- count
            floor <- Math.Max(floor, (total - 1.0) / float count)

        for row in first..last do
            chances[row] <-
                if chances[row] <= floor then 0.0
                elif kept = 1 then 1.0
                else chances[row] - floor

        kept

    /// The probability of each row after a step.
    let chances (problem: Switching) (width: float) (step: float[]) : float[] =
        let chances = Array.zeroCreate problem.Own.Length

        for state in 0 .. problem.Starts.Length - 2 do
            project problem width step state chances |> ignore

        chances

    /// What a range of states adds to the left side of the equation, and to its derivative.
    let private switches
        (problem: Switching)
        (width: float)
        (step: float[])
        (chances: float[])
        (firstState: int)
        (lastState: int)
        : float[] * float[,] =
        let count = step.Length

        let residual, slopes, mean =
            Array.zeroCreate count, Array2D.zeroCreate count count, Array.zeroCreate count

        for state in firstState..lastState do
            let first, last = problem.Starts[state], problem.Starts[state + 1] - 1
            let kept = project problem width step state chances

            for row in first..last do
                if chances[row] <> problem.Own[row] then
                    for equation in 0 .. count - 1 do
                        residual[equation] <-
                            residual[equation]
                            + (chances[row] - problem.Own[row]) * problem.Effects[row * count + equation]

            if kept > 1 then
                Array.Clear mean

                for row in first..last do
                    if chances[row] > 0.0 then
                        for index in 0 .. count - 1 do
                            mean[index] <- mean[index] + problem.Slopes[row * count + index] / float kept

                for row in first..last do
                    if chances[row] > 0.0 then
                        for index in 0 .. count - 1 do
                            let fall = (problem.Slopes[row * count + index] - mean[index]) / width

                            for equation in 0 .. count - 1 do
                                slopes[equation, index] <-
                                    slopes[equation, index] - fall * problem.Effects[row * count + equation]

        residual, slopes

    /// The left side of the equation, and its derivative.
    let private evaluate (problem: Switching) (width: float) (step: float[]) (chances: float[]) : float[] * float[,] =
        let residual, slopes = Array.copy problem.Constant, Array2D.copy problem.Direct

        let pieces =
            Workers.MapRanges(problem.Starts.Length - 1, StateOperations, switches problem width step chances)

        problem.Direct
        |> Array2D.iteri (fun equation index slope -> residual[equation] <- residual[equation] + slope * step[index])

        for added, bent in pieces do
            Dense.accumulate 1.0 added residual

            bent
            |> Array2D.iteri (fun equation index slope -> slopes[equation, index] <- slopes[equation, index] + slope)

        residual, slopes

    /// The same problem for steps within a reach of a centre, and ramps up to a width, without the rows that are then decided.
    let private narrow (centre: float[]) (reach: float) (width: float) (problem: Switching) : Switching =
        let count, constant = centre.Length, Array.copy problem.Constant
        let starts, rows = ResizeArray [ 0 ], ResizeArray<int>()

        let settle (row: int) (chance: float) =
            if chance <> problem.Own[row] then
                for equation in 0 .. count - 1 do
                    constant[equation] <-
                        constant[equation] + (chance - problem.Own[row]) * problem.Effects[row * count + equation]

        for state in 0 .. problem.Starts.Length - 2 do
            let first, last, before = problem.Starts[state], problem.Starts[state + 1] - 1, rows.Count
            let mutable best, least = first, infinity

            for row in first..last do
                if advantage problem centre row < least then
                    best <- row
                    least <- advantage problem centre row

            for row in first..last do
                let mutable swing = 0.0

                for index in 0 .. count - 1 do
                    swing <- swing + abs (problem.Slopes[row * count + index] - problem.Slopes[best * count + index])

                if advantage problem centre row - least <= reach * swing + 2.0 * width then
                    rows.Add row
                else
                    settle row 0.0

            if rows.Count = before + 1 then
                rows.RemoveAt before
                settle best 1.0
            else
                starts.Add rows.Count

        let kept (length: int) (entries: float[]) =
            let picked = Array.zeroCreate (rows.Count * length)

            for place in 0 .. rows.Count - 1 do
                for index in 0 .. length - 1 do
                    picked[place * length + index] <- entries[rows[place] * length + index]

            picked

        { problem with
            Constant = constant
            Starts = starts.ToArray()
            Own = kept 1 problem.Own
            Advantages = kept 1 problem.Advantages
            Slopes = kept count problem.Slopes
            Effects = kept count problem.Effects }

    /// A length at which a function that starts at 1 is near 0, by expansion and then false position, with what came with it.
    let private search (first: float) (along: float -> float * 'T) : 'T =
        let rec next (trials: int) (low: float, atLow: float) (high: float, atHigh: float) (length: float) =
            let value, found = along length

            if trials = Trials || not (abs value > Enough) then
                found
            elif value > 0.0 && high = infinity then
                next (trials + 1) (length, value) (high, atHigh) (3.0 * length)
            else
                let (low, atLow), (high, atHigh) =
                    if value > 0.0 then (length, value), (high, atHigh) else (low, atLow), (length, value)

                let share = if trials % 2 = 0 then atLow / (atLow - atHigh) else 0.5
                next (trials + 1) (low, atLow) (high, atHigh) (low + share * (high - low))

        next 0 (0.0, 1.0) (infinity, 0.0) first

    /// A root of a piecewise linear function near a start. Where the determinant shows that Newton's step heads for a root
    /// that repels, the step follows the residual instead, as a population that adapts would.
    let private root
        (radius: float)
        (width: float)
        (residualAt: float[] -> float[] * float[,])
        (start: float[])
        : float[] =
        let rec iterate (steps: int) (point: float[], (residual: float[], slopes: float[,])) =
            let factors = (-CreateMatrix.DenseOfArray slopes).LU()

            let newton (vector: float[]) =
                factors.Solve(CreateVector.Dense vector).ToArray()

            let plain = newton residual

            if Dense.largest plain <= Settled * width then
                Dense.along 1.0 plain point
            elif steps = Steps || not (Dense.largest residual > 0.0) then
                point
            else
                let measure = if factors.Determinant > 0.0 && Dense.largest plain < infinity then newton else id
                let direction = measure residual

                search (min 1.0 (2.0 * radius / Dense.largest direction)) (fun length ->
                    let trial = Dense.along length direction point
                    let there = residualAt trial
                    Dense.dot direction (measure (fst there)) / Dense.dot direction direction, (trial, there))
                |> iterate (steps + 1)

        iterate 0 (start, residualAt start)

    /// The step that solves a problem within a box, or that is held by its walls. Where the residual is longer than the
    /// radius, the step is damped as one of implicit Euler is, which keeps the aggregates in proportion to one another.
    let solve (radius: float) (box: (float * float)[]) (problem: Switching) : float[] =
        let stiffness, scratch =
            Wall * (1.0 + Dense.largest problem.Constant / radius), Array.zeroCreate problem.Own.Length

        let damping = max Damping (Dense.largest problem.Constant / radius - 1.0)
        let inside = Array.map2 (fun (low, high) (value: float) -> Math.Clamp(value, low, high)) box

        /// The smallest of some nested problems that holds within a reach of a step.
        let covering (step: float[]) (reach: float) (nested: (float[] * float * Switching) list) =
            nested
            |> List.tryPick (fun (centre, room, part) ->
                if Dense.largest (Dense.minus step centre) + reach <= room then Some part else None)
            |> Option.defaultValue problem

        let rec sharpen (width: float) (nested: (float[] * float * Switching) list) (start: float[]) =
            let residualAt (step: float[]) =
                let residual, slopes = evaluate (covering step 0.0 nested) width step scratch

                for index, beyond in Array.indexed (Dense.minus step (inside step)) do
                    residual[index] <- residual[index] - stiffness * beyond - damping * step[index]
                    slopes[index, index] <- slopes[index, index] - damping - (if beyond = 0.0 then 0.0 else stiffness)

                residual, slopes

            let step, next = root radius width residualAt start, max Sharpest (Narrowing * width)

            if width <= Sharpest then
                inside step
            else
                sharpen
                    next
                    ((step, Reach * next, narrow step (Reach * next) next (covering step (Reach * next) nested))
                     :: nested)
                    step

        if box.Length = 0 then
            [||]
        else
            sharpen (max Sharpest (Narrowing * radius)) [] (Array.zeroCreate box.Length)
