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

let private inputOf (growth: float[]) (next: float[]) (one: float) (response: Response) : float[] =
    Response.input (Sparse.times growth response.View) growth next one

/// Given δVₜ₊₁ as an affine map of the growth at t + 1: δVₜ₊₁ and δVₜ as affine maps of the growth at t.
let private eliminate (response: Response) (later: float[][]) : float[][] * float[][] =
    let count = later.Length - 1
    let zeros = Array.zeroCreate count

    let unit (index: int) =
        Array.init count (fun state -> if state = index then 1.0 else 0.0)

    let one (index: int) = if index = count then 1.0 else 0.0

    let returned (growth: float[]) (next: float[]) (one: float) =
        combine later (Sparse.times (inputOf growth next one response) response.Growth) one

    let left = Array.init count (fun index -> Dense.minus (unit index) (returned zeros (unit index) 0.0))
    let right = Array.init (count + 1) (fun index -> returned (unit index) zeros (one index))

    let next =
        CreateMatrix.DenseOfColumnArrays(left).LU().Solve(CreateMatrix.DenseOfColumnArrays right).ToColumnArrays()

    let value (index: int) (column: float[]) =
        let input = inputOf (unit index) column (one index) response
        Response.value (Sparse.times input response.Prices) input response

    next, Array.mapi value next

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
    let seenCount = responses[0].View.Height
    let width = seenCount + responses[0].Prices.Height
    let zeros = Array.zeroCreate responses[0].Value.Height

    let inputs (one: float) (guess: float[]) =
        let seen (time: int) =
            Array.sub guess (time * width) seenCount

        let prices (time: int) =
            Array.sub guess (time * width + seenCount) (width - seenCount)

        let back (time: int, response: Response) (next: float[]) =
            (time, response, next), Response.value (prices time) (Response.input (seen time) zeros next one) response

        let forth (growth: float[]) (time: int, response: Response, next: float[]) =
            let input = Response.input (seen time) growth next one

            (input, Array.append (Sparse.times growth response.View) (Sparse.times input response.Prices)),
            Sparse.times input response.Growth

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
    let states, seen = float responses[0].Value.Height, float responses[0].View.Height

    // The Krylov method is quick where agents see a few sums, and a last resort where they see the density.
    let affordable =
        states <= (if seen < states then DirectStatesWithMeans else DirectStates)
        && states * states * float responses.Length <= DirectEntries

    let inputs = if affordable && seen > 0.0 then direct responses else iterative responses

    let change (input: float[]) (response: Response) =
        { OfLogits = Sparse.times input response.Logits
          OfMasses = Array.sub input (int seen) (int states) }

    Array.map2 change inputs responses
