namespace Mfql.Core

/// What an exact solver found.
[<NoEquality; NoComparison>]
type ExactOutcome<'Solution> =
    {
        /// The first equilibrium, or the planner's optimum of least social cost. After a miss, the nearest miss.
        Best: 'Solution
        /// The other solutions within the tolerance, by rising social cost.
        Alternatives: 'Solution list
        /// The number of steps, over all starts.
        Steps: int64
        /// Why the solver stopped.
        StopReason: StopReason
        /// What the model said at each further start that it refused.
        Refusals: string list
    }

/// How to compare what different starts found.
[<NoEquality; NoComparison>]
type internal Ranking<'Solution> =
    {
        /// How far it is from exact, over the tolerance. A solution has at most 1.
        Miss: 'Solution -> float
        /// Why a search would stop at a solution: it has converged, unless rounding hides the answer.
        Verdict: 'Solution -> StopReason
        SocialCost: 'Solution -> float
        /// Whether two solutions are further apart than their gaps could explain.
        Differ: 'Solution -> 'Solution -> bool
    }

/// Runs a search from several starts, and ranks what they found.
[<RequireQualifiedAccess>]
module internal Multistart =
    /// Adds further searches to what the first found, up to the number of starts that was asked for. If none was, it
    /// takes the usual number, n, and up to 2n + 1 while all miss.
    let run
        (goal: Goal)
        (ranking: Ranking<'T>)
        (effort: Effort)
        (asked: int option, usual: int)
        (further: (unit -> 'T list) seq)
        (first: 'T)
        : ExactOutcome<'T> =
        let found, refusals = ResizeArray [ first ], ResizeArray<string>()
        let isSolved (solution: 'T) = ranking.Miss solution <= 1.0

        let goesOn (index: int, _) =
            let rescues = asked.IsNone && index < 2 * usual && not (found.Exists isSolved)
            effort.Halt.IsNone && (index + 1 < defaultArg asked usual || rescues)

        for _, search in further |> Seq.indexed |> Seq.takeWhile goesOn do
            match Attempt.run search with
            | Ok solutions -> found.AddRange solutions
            | Error message -> refusals.Add message

        let solved =
            ([], Seq.filter isSolved found)
            ||> Seq.fold (fun kept next -> if List.forall (ranking.Differ next) kept then kept @ [ next ] else kept)

        let ranked =
            match solved with
            | [] -> [ Seq.minBy ranking.Miss found ]
            | head :: others when not goal.IsControl -> head :: List.sortBy ranking.SocialCost others
            | _ -> List.sortBy ranking.SocialCost solved

        { Best = ranked.Head
          Alternatives = ranked.Tail |> List.filter (fun other -> (ranking.Verdict other).IsConverged)
          Steps = effort.Spent
          StopReason =
            match effort.Halt with
            | Some StopReason.Interrupted -> StopReason.Interrupted
            | _ when not solved.IsEmpty -> ranking.Verdict ranked.Head
            | halt -> defaultArg halt StopReason.Stalled
          Refusals = List.ofSeq refusals }
