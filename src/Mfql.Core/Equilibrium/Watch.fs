namespace Mfql.Core

open System

/// The way that a long solve shows its progress, and is resumed. A snapshot is a few arrays, whose meaning is the solver's own.
[<NoEquality; NoComparison>]
type internal Watch =
    {
        /// The snapshot to go on from. It is empty to start afresh.
        Resumed: float[][]
        /// Told about what share of the work is done, and how to take a snapshot of that moment, now or later.
        Report: Action<float, Func<float[][]>>
    }

    static member None: Watch = { Resumed = [||]; Report = Action<_, _>(fun _ _ -> ()) }

    /// The share of the digits between 1 and a goal that an error has gained.
    static member Share(error: float, goal: float) : float =
        if error < 1.0 then min 1.0 (log error / log goal) else 0.0
