namespace Mfql.Core

open System
open System.Runtime.CompilerServices

/// A splittable random source as a value (SplitMix64): drawing returns the draw and the source that follows it.
[<Struct>]
type Rng = internal { Counter: uint64 }

/// Draws from a random source.
[<RequireQualifiedAccess>]
module Rng =
    /// The n-th word is a hash of seed + n·Stride, so many words can be made at once.
    [<Literal>]
    let internal Stride = 0x9E3779B97F4A7C15UL

    [<Literal>]
    let internal FirstMixer = 0xBF58476D1CE4E5B9UL

    [<Literal>]
    let internal SecondMixer = 0x94D049BB133111EBUL

    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    let internal mix (counter: uint64) : uint64 =
        let once = (counter ^^^ (counter >>> 30)) * FirstMixer
        let twice = (once ^^^ (once >>> 27)) * SecondMixer
        twice ^^^ (twice >>> 31)

    /// The source for a seed. Neighbouring seeds give unrelated sources.
    let ofSeed (seed: int64) : Rng = { Counter = mix (uint64 seed) }

    /// 64 random bits.
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    let word (rng: Rng) : struct (uint64 * Rng) =
        let counter = rng.Counter + Stride
        struct (mix counter, { Counter = counter })

    /// A uniform number strictly between 0 and 1.
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    let uniform (rng: Rng) : struct (float * Rng) =
        let struct (bits, rest) = word rng
        struct ((float (int64 (bits >>> 12)) + 0.5) / 4503599627370496.0, rest)

    /// A uniform whole number from 0 to count − 1.
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    let below (count: int) (rng: Rng) : struct (int * Rng) =
        let struct (fraction, rest) = uniform rng
        struct (int (fraction * float count), rest)

    /// A standard normal number, by the Box–Muller transform.
    let normal (rng: Rng) : struct (float * Rng) =
        let struct (radial, middle) = uniform rng
        let struct (angular, rest) = uniform middle
        struct (sqrt (-2.0 * log radial) * cos (2.0 * Math.PI * angular), rest)

    /// Two unrelated sources.
    let split (rng: Rng) : struct (Rng * Rng) =
        let struct (bits, rest) = word rng
        struct ({ Counter = bits }, rest)

/// The randomness of one step, made from one random word. The learner explores with the word's low half.
[<Struct>]
type Noise =
    internal
        { Word: uint64 }

    /// A uniform number strictly between 0 and 1, from the word's top 31 bits: enough to pick a next state.
    member noise.Uniform: float = (float (int64 (noise.Word >>> 33)) + 0.5) / 2147483648.0

    /// A source of further draws, for a step that needs more than one.
    member noise.Source: Rng = { Counter = noise.Word }

/// Draws the randomness of steps.
[<RequireQualifiedAccess>]
module Noise =
    /// The randomness of the next step.
    let draw (rng: Rng) : struct (Noise * Rng) =
        let struct (word, rest) = Rng.word rng
        struct ({ Word = word }, rest)
