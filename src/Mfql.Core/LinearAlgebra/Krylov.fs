/// Restarted GMRES: solves A·x = b, given only the product with A.
module internal Mfql.Core.Krylov

/// The most directions that are kept before a restart.
[<Literal>]
let private Depth = 60

/// The most restarts. A system that needs more is better served by another method.
[<Literal>]
let private Restarts = 20

/// The share of the right side that the residual is to reach, which is about what rounding allows.
[<Literal>]
let private Goal = 1e-14

/// A solve that leaves more than this share has failed, and no certificate may rest on it.
[<Literal>]
let Accurate = 1e-11

/// A direction of which less than this share is new adds only rounding.
[<Literal>]
let private Dependent = 1e-13

/// A step or a cycle that takes off less than this share of the residual has stagnated.
[<Literal>]
let private Progress = 0.1

/// What a solve reached.
[<NoEquality; NoComparison>]
type Solved =
    {
        Vector: float[]
        /// The length of the residual over that of the right side.
        Shortfall: float
    }

let private length (vector: float[]) : float = sqrt (Dense.dot vector vector)

/// The correction that leaves the least residual within one Krylov space. This is the conjugate residual form:
/// the images of the directions are kept orthonormal, so each step is a projection.
let private cycle (apply: float[] -> float[]) (precondition: float[] -> float[]) (goal: float) (start: float[]) =
    let found = ResizeArray<float[] * float[]>()
    let mutable correction = Array.zeroCreate start.Length
    let mutable residual = start
    let mutable source = start
    let mutable exhausted = false

    while not exhausted && found.Count < Depth && length residual > goal do
        let mutable direction = Array.copy (precondition source)
        let mutable image = apply direction
        let before = length image

        for oldDirection, oldImage in found do
            let overlap = Dense.dot image oldImage
            Dense.accumulate -overlap oldDirection direction
            Dense.accumulate -overlap oldImage image

        let size = length image
        exhausted <- not (size > Dependent * before)

        if not exhausted then
            direction <- Dense.scale (1.0 / size) direction
            image <- Dense.scale (1.0 / size) image
            found.Add((direction, image))
            let share = Dense.dot residual image
            // A residual that hardly moved would give the same direction again, so the newest image leads instead.
            let stagnant = abs share < Progress * length residual
            correction <- Dense.along share direction correction
            residual <- Dense.along -share image residual
            source <- if stagnant then image else residual

    correction

/// Solves until the residual is at the level of rounding, or no longer falls. The shortfall tells which.
let solve (apply: float[] -> float[]) (precondition: float[] -> float[]) (right: float[]) : Solved =
    let size = length right

    let rec improve (restarts: int) (solution: float[]) (residual: float[]) =
        if restarts = 0 || not (length residual > Goal * size) then
            solution, residual
        else
            let next = Dense.along 1.0 (cycle apply precondition (Goal * size) residual) solution
            let left = Dense.minus right (apply next)

            if length left < (1.0 - Progress) * length residual then improve (restarts - 1) next left
            elif length left < length residual then next, left
            else solution, residual

    let solution, residual = improve Restarts (Array.zeroCreate right.Length) right
    { Vector = solution; Shortfall = if size = 0.0 then 0.0 else length residual / size }
