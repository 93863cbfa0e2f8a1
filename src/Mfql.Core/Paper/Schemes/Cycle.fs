/// The period of a path: the greatest common divisor of the times that it takes to return to a state. On a periodic
/// chain the state at one time shows only one phase, and the stationary law is the average over a cycle.
[<RequireQualifiedAccess>]
module internal Mfql.Core.Cycle

/// Fewer returns than this share a divisor too often by chance.
[<Literal>]
let private FewestReturns = 8

/// The greatest common divisor. That of 0 and n is n.
let rec divisor (first: int) (second: int) : int =
    if second = 0 then first else divisor second (first % second)

/// The period that some returns show, given their number and the divisor of their times.
let period (returns: int) (divisor: int) : int =
    if returns < FewestReturns then 1 else divisor

/// The states of a path's last cycle. Unless the path is periodic, that is its last state alone.
let last (path: int[]) : int[] =
    let times =
        Array.indexed path
        |> Array.groupBy snd
        |> Array.collect (snd >> Array.pairwise)
        |> Array.map (fun ((left, _), (returned, _)) -> returned - left)

    path[path.Length - period times.Length (Array.fold divisor 0 times) ..]
