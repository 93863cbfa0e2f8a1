namespace Mfql.Core

/// GMRES without restarts, for several right sides of one small system whose products are dear. Each solve starts from
/// all the directions of the earlier ones, so there are at most as many products as unknowns.
[<Sealed>]
type internal KrylovSpace(apply: float[] -> float[], interrupted: unit -> bool) =
    /// The most directions, which bounds the memory and the work of keeping them orthogonal.
    static let mostDirections = 1_000

    /// A vector of which less than this share is new adds only rounding.
    static let dependent = 1e-14

    let length (vector: float[]) : float = sqrt (Dense.dot vector vector)

    /// Orthonormal directions, an orthonormal basis of their images, and each image in that basis.
    let directions, images, columns = ResizeArray<float[]>(), ResizeArray<float[]>(), ResizeArray<float[]>()

    /// Takes from a vector its parts along a basis, and gives them. Twice is enough to do so to rounding.
    let project (basis: ResizeArray<float[]>) (vector: float[]) : float[] =
        let parts = Array.zeroCreate basis.Count

        for _ in 1..2 do
            for index in 0 .. basis.Count - 1 do
                let part = Dense.dot vector basis[index]
                Dense.accumulate -part basis[index] vector
                parts[index] <- parts[index] + part

        parts

    /// What is new in a vector, at the length 1, with its parts along the basis and then along that.
    let novel (basis: ResizeArray<float[]>) (vector: float[]) : (float[] * float[]) option =
        let rest = Array.copy vector
        let parts = project basis rest

        if length rest > dependent * length vector then
            Some(Dense.scale (1.0 / length rest) rest, Array.append parts [| length rest |])
        else
            None

    let tryExtend (source: float[]) : bool =
        novel directions source
        |> Option.bind (fun (direction, _) ->
            novel images (apply direction) |> Option.map (fun image -> direction, image))
        |> Option.exists (fun (direction, (image, column)) ->
            directions.Add direction
            images.Add image
            columns.Add column
            true)

    /// The x with A·x = b, to a share of the length of b if that can be reached.
    member _.Solve(right: float[], accuracy: float) : float[] =
        let residual, solution = Array.copy right, Array.zeroCreate right.Length
        project images residual |> ignore

        while length residual > accuracy * length right
              && directions.Count < min mostDirections right.Length
              && not (interrupted ())
              && (tryExtend residual || images.Count > 0 && tryExtend images[images.Count - 1]) do
            Dense.accumulate -(Dense.dot residual images[images.Count - 1]) images[images.Count - 1] residual

        let parts = project images (Array.copy right)

        for index in directions.Count - 1 .. -1 .. 0 do
            let weight = parts[index] / columns[index][index]
            Dense.accumulate weight directions[index] solution

            for earlier in 0 .. index - 1 do
                parts[earlier] <- parts[earlier] - weight * columns[index][earlier]

        solution
