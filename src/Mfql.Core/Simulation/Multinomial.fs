namespace Mfql.Core

open MathNet.Numerics

/// Shares a number of agents out among options, exactly as independent draws would, in a time that does not grow with
/// that number. It holds its random source, so it serves one run.
[<Sealed>]
type internal Multinomial(source: Rng) =
    /// Below this mean, counting up is quicker than rejection, whose constants also need it.
    static let smallMean = 10.0

    let mutable rng = source

    let uniform () : float =
        let struct (level, rest) = Rng.uniform rng
        rng <- rest
        level

    let byInversion (count: int) (chance: float) : int =
        let mutable level = uniform ()
        let mutable mass = exp (float count * SpecialFunctions.Log1p -chance)
        let mutable drawn = 0

        while level > mass && mass > 0.0 && drawn < count do
            level <- level - mass
            mass <- mass * float (count - drawn) / float (drawn + 1) * chance / (1.0 - chance)
            drawn <- drawn + 1

        drawn

    /// Hörmann's transformed rejection (1993), whose constants these are.
    let rec byRejection (count: float) (chance: float) : int =
        let spread = sqrt (count * chance * (1.0 - chance))
        let width = 1.15 + 2.53 * spread
        let tail = -0.0873 + 0.0248 * width + 0.01 * chance
        let centred = uniform () - 0.5
        let height, edge = uniform (), 0.5 - abs centred

        let drawn, mode =
            floor ((2.0 * tail / edge + width) * centred + count * chance + 0.5), floor ((count + 1.0) * chance)

        let logMass (successes: float) =
            successes * log (chance / (1.0 - chance))
            - SpecialFunctions.GammaLn(successes + 1.0)
            - SpecialFunctions.GammaLn(count - successes + 1.0)

        let isUnderCurve () =
            log (height * (2.83 + 5.1 / width) * spread / (tail / (edge * edge) + width))
            <= logMass drawn - logMass mode

        if drawn >= 0.0 && drawn <= count && (edge >= 0.07 && height <= 0.92 - 4.2 / width || isUnderCurve ()) then
            int drawn
        else
            byRejection count chance

    /// The number of successes in so many trials.
    member this.Binomial(count: int, chance: float) : int =
        if chance >= 1.0 then count
        elif chance > 0.5 then count - this.Binomial(count, 1.0 - chance)
        elif float count * chance < smallMean then byInversion count chance
        else byRejection (float count) chance

    /// Passes each of the first so many options that some agents take, with their number, to a function.
    member this.Share(agents: int, options: Successor[], count: int, take: int -> int -> unit) : unit =
        let last = System.Array.FindLastIndex(options, count - 1, fun option -> option.Probability > 0.0)
        let mutable left, mass, index = agents, 1.0, 0

        while left > 0 do
            let chance = options[index].Probability
            let taken = if index = last || mass <= chance then left else this.Binomial(left, chance / mass)

            if taken > 0 then
                take options[index].Next taken

            left <- left - taken
            mass <- mass - chance
            index <- index + 1
