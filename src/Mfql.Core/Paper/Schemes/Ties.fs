/// Actions that tie for the least Q. A learner that always took the first of them would never see what lies behind the
/// others, and the order in which the actions are listed would decide its answer.
[<RequireQualifiedAccess>]
module internal Mfql.Core.Ties

/// Updates stall a few thousand roundings short of their limit, so Q-values that agree to this share are equal.
[<Literal>]
let private Tolerance = 1e-12

/// An episode looks for ties among one Q-value for every so many of its steps, which adds about 1% to its work.
[<Literal>]
let private StepsPerLook = 50

/// Multiplying by 2³²/φ spreads any range of low halves evenly over all 32 bits, which then pick an action.
[<Literal>]
let Spreader = 0x9E3779B9u

/// One of 0 … count − 1, by the low half of a step's random word.
let pick (count: int) (noise: Noise) : int =
    int ((uint64 (uint32 noise.Word * Spreader) * uint64 count) >>> 32)

/// The greatest Q that ties with a least one.
let ceiling (least: float) : float = least + Tolerance * abs least

/// The actions that tie for the least Q of a state.
let best (state: int) (q: QTable) : int[] =
    let ceiling = ceiling (QTable.minimum state q)
    [| 0 .. q.ActionCount - 1 |] |> Array.filter (fun action -> q[state, action] <= ceiling)

/// One of the best actions, each as likely as the others.
let draw (state: int) (q: QTable) (noise: Noise) : int =
    let tied = best state q
    tied[pick tied.Length noise]

/// The policy that is uniform over the best actions of each state.
let policy (q: QTable) : Policy =
    let ceilings = QTable.values q |> Array.map ceiling

    q.Entries
    |> Array.mapi (fun pair entry -> if entry > ceilings[pair / q.ActionCount] then 0.0 else 1.0)
    |> Policy.ofWeights q.ActionCount

/// How many states, from its first one on, an episode looks at for ties.
let watched (episodeLength: int) (frame: Frame) : int =
    System.Math.Clamp(episodeLength / StepsPerLook / frame.ActionCount, 1, frame.StateCount)

/// Whether a state that is looked at has a tie that trying an action has not broken. Untried actions alone do not count,
/// as a cost soon tells them apart.
let persist (episodeLength: int) (frame: Frame) (wasTried: int * int -> bool) (first: int) (q: QTable) : bool =
    Seq.init (watched episodeLength frame) (fun ahead -> (first + ahead) % frame.StateCount)
    |> Seq.exists (fun state ->
        let tied = best state q
        tied.Length > 1 && tied |> Array.exists (fun action -> wasTried (state, action)))
