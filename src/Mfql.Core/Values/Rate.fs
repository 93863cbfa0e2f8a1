namespace Mfql.Core

/// A schedule of learning rates, ρ(n) = Scale·(1 + n)^−Exponent. The paper's rates have scale 1; constant ones, exponent 0.
[<Sealed>]
type Rate internal (scale: float, exponent: float) =
    /// The rate at count zero.
    member _.Scale: float = scale

    /// The paper's ω.
    member _.Exponent: float = exponent

/// Makes and evaluates schedules of learning rates.
[<RequireQualifiedAccess>]
module Rate =
    let private fraction (name: string) (value: float) : float =
        if value > 0.0 && value <= 1.0 then
            value
        else
            Check.refuse $"{name} must be above 0 and at most 1, but is {value}."

    /// The paper's schedule (1 + n)^−ω, for ω in (0, 1].
    let decaying (omega: float) : Rate =
        Rate(1.0, fraction "The exponent of a decaying rate" omega)

    /// The same rate, in (0, 1], at every count.
    let constant (rate: float) : Rate =
        Rate(fraction "A constant rate" rate, 0.0)

    /// The rate at the count-th visit, episode or iteration, counting from 1.
    let at (count: int64) (rate: Rate) : float =
        rate.Scale * (1.0 + float count) ** -rate.Exponent
