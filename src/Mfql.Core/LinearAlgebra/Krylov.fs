/// Restarted GMRES: solves A·x = b, given only the product with A.
module internal Mfql.Core.Krylov

/// The most directions that are kept before a restart.
[<Literal>]
let private Depth = 60

[<Literal>]
let private Restarts = 20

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
        exhausted <- not (size > 1e-13 * before)

        if not exhausted then
            direction <- Dense.scale (1.0 / size) direction
            image <- Dense.scale (1.0 / size) image
            found.Add((direction, image))
            let share = Dense.dot residual image
            // A residual that hardly moved would give the same direction again, so the newest image leads instead.
            let stagnant = abs share < 0.1 * length residual
            correction <- Dense.along share direction correction
            residual <- Dense.along -share image residual
            source <- if stagnant then image else residual

    correction

/// Solves until the residual is at the level of rounding, or no longer falls.
let solve (apply: float[] -> float[]) (precondition: float[] -> float[]) (right: float[]) : float[] =
    let goal = 1e-14 * length right

    let rec improve (restarts: int) (solution: float[]) (residual: float[]) =
        if restarts = 0 || not (length residual > goal) then
            solution
        else
            let next = Dense.along 1.0 (cycle apply precondition goal residual) solution
            let left = Dense.minus right (apply next)

            if length left < 0.9 * length residual then improve (restarts - 1) next left
            elif length left < length residual then next
            else solution

    improve Restarts (Array.zeroCreate right.Length) right
