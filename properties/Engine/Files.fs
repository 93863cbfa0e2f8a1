/// Small random model files, which between them use every form that the engine compiles.
module Mfql.Properties.Engine.Files

open System
open FsCheck.FSharp

type Feature =
    | Horizon
    | UnusedMean
    | SecondMean
    | ActionMean
    | IndexedMean
    | LocalMean
    | Density
    | Curved
    | VaryingRule
    | Interpolation
    | Diffusion
    | VaryingDrift
    | Shock
    | FixedType
    | Forbidding

type File = { Seed: int; Features: Set<Feature> }

let private generator =
    gen {
        let! seed = Gen.choose (0, 1_000_000)
        let! rarity = Gen.elements [ 2; 4; 8 ]

        let! features =
            Reflection.FSharpType.GetUnionCases typeof<Feature>
            |> Array.map (fun case -> Reflection.FSharpValue.MakeUnion(case, [||]) :?> Feature)
            |> Gen.collectToList (fun feature ->
                Gen.choose (1, rarity) |> Gen.map (fun draw -> if draw = 1 then Some feature else None))

        return { Seed = seed; Features = set (List.choose id features) }
    }

let arbitrary =
    Arb.fromGenShrink (
        generator,
        fun file -> file.Features |> Seq.map (fun feature -> { file with Features = file.Features.Remove feature })
    )

/// The file's text. Its numbers have many digits, so that no two actions tie by chance.
let text (file: File) : string =
    let random = Random file.Seed
    let has = file.Features.Contains

    let between (low: float) (high: float) =
        (low + (high - low) * random.NextDouble()).ToString("R", Globalization.CultureInfo.InvariantCulture)

    let any () = $"({between -1.0 1.0})"
    let only (feature: Feature) (part: string) = if has feature then part else ""
    let term (feature: Feature) (part: string) = only feature $" + {any ()} * {part}"

    let signal =
        "m"
        + term SecondMean "second"
        + term ActionMean "effort"
        + term IndexedMean "crowding[x - a]"
        + term LocalMean "ours"
        + term Density "density"
        + term Horizon "t / 4"

    let formula (key: string) (parts: string list) =
        key + " = \"" + String.concat "" parts + "\""

    String.concat
        "\n"
        [ $"discount = {between 0.5 0.95}"
          $"time_step = {between 0.5 1.0}"
          formula
              "cost"
              [ $"{any ()} * a + {any ()} * a^2 * x + {any ()} * (x - signal)^2"
                term Curved "if(x > 1, exp(a * signal / 8), abs(signal - 2))"
                term Shock "z * a"
                term FixedType "(kind == old) * a" ]
          only Horizon $"horizon = {random.Next 6}"
          only Horizon (formula "terminal_cost" [ $"{any ()} * x * m" ])
          formula "initial" [ "1 + x"; only FixedType " + 5 * (kind == old)" ]
          only Forbidding (formula "allowed" [ "x + a >= 0 and x + a != 3" ])
          "[states]"
          only FixedType "kind = ['young', 'old']"
          "x = { from = 0, to = 4, step = 1 }"
          only Shock "z = { points = 2, persistence = 0.6, deviation = 1 }"
          "[actions]"
          "a = [-1, 0, 1]"
          "[population]"
          only UnusedMean "unused = 'mean(x^3)'"
          "m = 'mean(x)'"
          only SecondMean "second = 'mean(cos(x))'"
          only ActionMean (formula "effort" [ "mean(a * x"; only Horizon " + t"; ")" ])
          only IndexedMean "crowding = { mean = '1 + a', by = ['x'] }"
          only LocalMean "ours = { mean = 'x^2 / 4', local = true }"
          "[define]"
          formula "signal" [ signal ]
          "[[transitions]]"
          "to = { x = 'clamp(x + a, 0, 4)' }"
          formula "probability" [ between 0.2 0.4; only VaryingRule " + sin(signal) / 6" ]
          "[[transitions]]"
          "when = 'x != 2'"
          if has Interpolation then
              "to = { x = '2 + 1.9 * tanh(signal - x)' }\ninterpolate = true"
          else
              "to = { x = 'mod(x + 2, 5)' }"
          $"probability = {between 0.1 0.4}"
          if has Diffusion then
              "[diffusion.x]"
              formula "drift" [ $"{any ()} * a"; term VaryingDrift "tanh(signal)" ]
              $"volatility = {between 0.1 0.9}" ]
