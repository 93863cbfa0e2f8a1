namespace Mfql.Core

open System
open System.Runtime.ExceptionServices
open System.Threading
open System.Threading.Tasks

/// Shares loops among threads. The pieces of a loop depend only on its length, and each writes its own part of the
/// result, so no result depends on the number of threads.
[<AbstractClass; Sealed>]
type internal Workers private () =
    [<ThreadStatic; DefaultValue>]
    static val mutable private allowed: int

    /// Does some work, whose loops may use so many threads. Outside such work, and inside a piece, they use one.
    static member Using(threads: int, work: Func<'T>) : 'T =
        let before = Workers.allowed
        Workers.allowed <- threads

        try
            work.Invoke()
        finally
            Workers.allowed <- before

    /// Does the pieces 0 … count − 1. If some fail, it raises the error of the first, as a plain loop would.
    static member For(count: int, piece: int -> unit) : unit =
        if Workers.allowed <= 1 || count <= 1 then
            for index in 0 .. count - 1 do
                piece index
        else
            let errors, next = Array.zeroCreate<exn> count, ref -1

            let work () =
                let mutable index = Interlocked.Increment &next.contents

                while index < count do
                    try
                        piece index
                    with error ->
                        errors[index] <- error
                        Volatile.Write(&next.contents, count)

                    index <- Interlocked.Increment &next.contents

            Parallel.For(0, min count Workers.allowed, fun _ -> Workers.Using(1, Func<unit> work)) |> ignore

            errors |> Array.tryFind (isNull >> not) |> Option.iter ExceptionDispatchInfo.Throw

    /// Passes the first and the last index of each range of a loop to a function, given about how many operations one
    /// index takes. The results are in the order of the ranges.
    static member MapRanges(count: int, operations: int, range: int -> int -> 'T) : 'T[] =
        // A piece of this many operations outweighs the cost of waking a thread.
        let grain = 100_000
        let length = max 1 (grain / max 1 operations)
        let results = Array.zeroCreate ((count + length - 1) / length)

        Workers.For(
            results.Length,
            fun piece -> results[piece] <- range (piece * length) (min count ((piece + 1) * length) - 1)
        )

        results

    /// `MapRanges`, for a function that writes its own part of the result.
    static member ForRanges(count: int, operations: int, range: int -> int -> unit) : unit =
        Workers.MapRanges(count, operations, range) |> ignore
