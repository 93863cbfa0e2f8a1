/// Fixed types: groups of states that no agent leaves, such as age groups. A population that is moved towards one
/// agent at a time would lose their shares by chance, as a Pólya urn does, so it is moved within that agent's type.
[<RequireQualifiedAccess>]
module Mfql.Core.FixedTypes

/// The frame in which each state has a type. Learners stay right even if agents do change type.
let declare (typeOf: int -> int) (frame: Frame) : Frame =
    let types = Array.init frame.StateCount typeOf
    { frame with Types = if Array.forall ((=) types[0]) types then [||] else types }

/// Replaces a mass ρ of an agent's type, or all of it if there is less, by the uniform law on the states where the agent
/// arrived. With one type and one arrival, that is μ + ρ·(δ − μ).
let internal renew
    (frame: Frame)
    (origin: int)
    (arrivals: int[])
    (rate: float)
    (population: Distribution)
    : Distribution =
    let isOwn (state: int) =
        frame.Types.Length = 0 || frame.Types[state] = frame.Types[origin]

    let share =
        if frame.Types.Length = 0 then
            1.0
        else
            Distribution.expect (fun state -> if isOwn state then 1.0 else 0.0) population

    let moved = min rate share

    let masses =
        population.Masses
        |> Array.mapi (fun state mass -> if isOwn state then (1.0 - moved / share) * mass else mass)

    for state in arrivals do
        masses[state] <- masses[state] + moved / float arrivals.Length

    Distribution masses
