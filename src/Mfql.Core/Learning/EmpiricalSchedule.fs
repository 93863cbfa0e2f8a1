/// How the empirical learner divides its budget into rounds.
[<RequireQualifiedAccess>]
module internal Mfql.Core.Schedule

/// Each round adds this share to the samples so far, up to the longest round.
[<Literal>]
let private Growth = 0.4

/// No round is longer, unless it needs to be, so that a run can be stopped and saved.
[<Literal>]
let private LongestRound = 4e6

/// The number of rounds, and the samples drawn by the end of each round, at most: they grow by a factor, and then in even steps.
let milestones (budget: int64) (outline: Outline) : int64 * (int64 -> int64) =
    let sweep = float (1L + Outline.sweep outline)

    let shortest =
        ceil (max (float budget / 1000.0 |> min LongestRound) (max sweep (min (16.0 * sweep) (float budget / 24.0))))

    let longest = max LongestRound shortest

    let length (drawn: float) =
        floor (System.Math.Clamp(Growth * drawn, shortest, longest))

    let growing =
        Seq.unfold
            (fun drawn -> if length drawn < longest then Some(drawn + length drawn, drawn + length drawn) else None)
            0.0
        |> Seq.takeWhile (fun drawn -> drawn + length drawn / 2.0 + sweep <= float budget)
        |> Array.ofSeq

    let reached = Array.tryLast growing |> Option.defaultValue 0.0
    let even = max 1L (int64 ((float budget - reached) / longest))

    let milestone (round: int64) =
        if round <= int64 growing.Length then
            int64 growing[int round - 1]
        else
            budget - (int64 growing.Length + even - round) * ((budget - int64 reached) / even)

    int64 growing.Length + even, milestone
