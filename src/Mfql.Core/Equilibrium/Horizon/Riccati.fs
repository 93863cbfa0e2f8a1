/// Solves the responses of all times together: growth runs forwards from 0, and δV backwards from 0.
module internal Mfql.Core.Riccati

open MathNet.Numerics.LinearAlgebra

/// Σ weights(j)·columns(j). An affine map is kept as its columns, with the constant as the last.
let private combine (columns: float[][]) (weights: float[]) (one: float) : float[] =
    let sum = Dense.scale one (Array.last columns)

    for index in 0 .. weights.Length - 1 do
        if weights[index] <> 0.0 then
            Dense.accumulate weights[index] columns[index] sum

    sum

/// The whole input, given the growth and the unknowns of one time: δVₜ₊₁, and then the circular part of the feedback.
/// The rest of what is seen follows from the growth, and the rest of the prices from all of that.
let private inputOf (growth: float[]) (unknowns: float[]) (one: float) (response: Response) : float[] =
    let input =
        Response.input (Array.zeroCreate response.Feedback.Height) growth (Array.truncate growth.Length unknowns) one

    let isGiven = Array.create response.Feedback.Height false

    for index, row in Array.indexed response.Circular do
        input[row] <- unknowns[growth.Length + index]
        isGiven[row] <- true

    for row in 0 .. isGiven.Length - 1 do
        if not isGiven[row] then
            input[row] <- Sparse.rowTimes row input response.Feedback

    input

/// Given δVₜ₊₁ as an affine map of the growth at t + 1: the unknowns and δVₜ as affine maps of the growth at t.
let private eliminate (response: Response) (later: float[][]) : float[][] * float[][] =
    let states = later.Length - 1
    let count = states + response.Circular.Length

    let unit (length: int) (index: int) =
        Array.init length (fun other -> if other = index then 1.0 else 0.0)

    let one (index: int) = if index = states then 1.0 else 0.0

    let returned (growth: float[]) (unknowns: float[]) (one: float) =
        let input = inputOf growth unknowns one response

        Array.append
            (combine later (Sparse.times input response.Growth) one)
            (response.Circular |> Array.map (fun row -> Sparse.rowTimes row input response.Feedback))

    let left =
        Array.init count (fun index ->
            Dense.minus (unit count index) (returned (Array.zeroCreate states) (unit count index) 0.0))

    let right =
        Array.init (states + 1) (fun index -> returned (unit states index) (Array.zeroCreate count) (one index))

    let unknowns =
        CreateMatrix.DenseOfColumnArrays(left).LU().Solve(CreateMatrix.DenseOfColumnArrays right).ToColumnArrays()

    unknowns,
    unknowns
    |> Array.mapi (fun index column ->
        Sparse.times (inputOf (unit states index) column (one index) response) response.Value)

/// The input of each time, by block elimination. It takes time in proportion to the horizon and the cube of the states.
let private direct (responses: Response[]) : float[][] =
    let count = responses[0].Value.Height
    let nexts, _ = Array.mapFoldBack eliminate responses (Array.create (count + 1) (Array.zeroCreate count))

    let advance (growth: float[]) (response: Response, next: float[][]) =
        let input = inputOf growth (combine next growth 1.0) 1.0 response
        input, Sparse.times input response.Growth

    Array.zip responses nexts |> Array.mapFold advance (Array.zeroCreate count) |> fst

/// The input of each time, by a Krylov method whose unknowns are only what agents see and its prices.
let private iterative (responses: Response[]) : float[][] =
    let width, zeros = responses[0].Feedback.Height, Array.zeroCreate responses[0].Value.Height

    let inputs (one: float) (guess: float[]) =
        let feedback (time: int) = Array.sub guess (time * width) width

        let back (time: int, response: Response) (next: float[]) =
            (time, response, next), Sparse.times (Response.input (feedback time) zeros next one) response.Value

        let forth (growth: float[]) (time: int, response: Response, next: float[]) =
            let input = Response.input (feedback time) growth next one
            (input, Sparse.times input response.Feedback), Sparse.times input response.Growth

        Array.mapFoldBack back (Array.indexed responses) zeros |> fst |> Array.mapFold forth zeros |> fst

    let implied (one: float) (guess: float[]) = inputs one guess |> Array.collect snd

    Array.zeroCreate (width * responses.Length)
    |> implied 1.0
    |> Krylov.solve (fun guess -> Dense.minus guess (implied 0.0 guess)) id
    // A solve that falls short still gives a direction, and the line search judges it.
    |> _.Vector
    |> inputs 1.0
    |> Array.map fst

/// The step at one time: δ log π for each state and action, and δμ/μ for each state.
[<NoEquality; NoComparison>]
type Change = { OfLogits: float[]; OfMasses: float[] }

/// Where agents see only a few sums, the Krylov method is the quicker past this many states.
[<Literal>]
let private DirectStatesWithMeans = 64.0

/// Past this many states, elimination takes too long.
[<Literal>]
let private DirectStates = 1000.0

/// The most numbers that elimination may keep.
[<Literal>]
let private DirectEntries = 1e8

/// The step at each time.
let solve (responses: Response[]) : Change[] =
    let states, seen =
        float (responses[0].Value.Height + responses[0].Circular.Length), float responses[0].SeenCount

    // The Krylov method is quick where agents see a few sums, and a last resort where they see the density.
    let affordable =
        states <= (if seen < float responses[0].Value.Height then DirectStatesWithMeans else DirectStates)
        && states * states * float responses.Length <= DirectEntries

    let inputs = if affordable && seen > 0.0 then direct responses else iterative responses

    let change (input: float[]) (response: Response) =
        { OfLogits = Sparse.times input response.Logits
          OfMasses = Array.sub input response.Feedback.Height response.Value.Height }

    Array.map2 change inputs responses
