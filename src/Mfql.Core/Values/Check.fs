/// Refusals, in one wording, for the places where values are made.
module internal Mfql.Core.Check

open System

/// Refuses an argument. The message names the place and the cause, and is fit to show to a user.
let refuse (message: string) : 'T = raise (ArgumentException message)

let atLeast (least: int) (name: string) (value: int) : unit =
    if value < least then
        refuse $"{name} must be at least {least}, but is {value}."

let positive (name: string) (value: float) : unit =
    if not (value > 0.0 && Double.IsFinite value) then
        refuse $"{name} must be a positive number, but is {value}."

let probability (name: string) (value: float) : unit =
    if not (value >= 0.0 && value <= 1.0) then
        refuse $"{name} must be between 0 and 1, but is {value}."

let length (expected: int) (name: string) (actual: int) : unit =
    if actual <> expected then
        refuse $"{name} must have {expected} entries, but has {actual}."

let private outside (count: int) (name: string) (value: int) : int =
    refuse $"There is no {name} {value}: they run from 0 to {count - 1}."

/// An index, once it is known to be below the count.
let index (count: int) (name: string) (value: int) : int =
    if uint value < uint count then value else outside count name value

/// How far from 1 a sum of probabilities may be, to allow for rounding.
[<Literal>]
let MassTolerance = 1e-9
