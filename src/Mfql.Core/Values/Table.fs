namespace Mfql.Core

/// A number for each state and action. A stride of 0 spares the repeats of one that ignores the state or the action.
[<Struct; NoEquality; NoComparison>]
type internal Table =
    { Values: float[]
      StateStride: int
      ActionStride: int }

    member table.Item
        with get (state: int, action: int): float =
            table.Values[state * table.StateStride + action * table.ActionStride]

[<RequireQualifiedAccess>]
module internal Table =
    let byState (values: float[]) : Table =
        { Values = values; StateStride = 1; ActionStride = 0 }

    let byPair (actionCount: int) (values: float[]) : Table =
        { Values = values; StateStride = actionCount; ActionStride = 1 }
