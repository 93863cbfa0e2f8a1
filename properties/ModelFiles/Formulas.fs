/// A random expression, printed with the fewest brackets that the documented precedence needs, reads back to its value.
module Mfql.Properties.Formulas

open System
open FsCheck
open FsCheck.FSharp
open FsCheck.Xunit
open Mfql
open Mfql.Studies

type Expression =
    | Number of float
    | Name of string
    | Prefix of string * Expression
    | Infix of string * Expression * Expression
    | Call of string * Expression list

let private truth (holds: bool) = if holds then 1.0 else 0.0

/// Each operator's precedence and meaning.
let private infixes: Map<string, int * (float -> float -> float)> =
    Map
        [ "or", (1, fun left right -> truth (left <> 0.0 || right <> 0.0))
          "and", (2, fun left right -> truth (left <> 0.0 && right <> 0.0))
          "<", (4, fun left right -> truth (left < right))
          "<=", (4, fun left right -> truth (left <= right))
          ">", (4, fun left right -> truth (left > right))
          ">=", (4, fun left right -> truth (left >= right))
          "==", (4, fun left right -> truth (left = right))
          "!=", (4, fun left right -> truth (left <> right))
          "+", (5, (+))
          "-", (5, (-))
          "*", (6, (*))
          "/", (6, (/))
          "^", (8, ( ** ))
          "**", (8, ( ** )) ]

/// Each function's number of arguments and meaning.
let private functions: Map<string, int * (float list -> float)> =
    Map
        [ "if", (3, fun values -> if values[0] <> 0.0 then values[1] else values[2])
          "clamp", (3, fun values -> min (max values[0] values[1]) values[2])
          "min", (2, List.min)
          "max", (3, List.max)
          "mod", (2, fun values -> values[0] - values[1] * floor (values[0] / values[1]))
          "abs", (1, List.head >> abs)
          "floor", (1, List.head >> floor)
          "round", (1, fun values -> Math.Round(values[0], MidpointRounding.AwayFromZero))
          "sqrt", (1, List.head >> sqrt)
          "exp", (1, List.head >> exp)
          "log", (1, List.head >> log)
          "sin", (1, List.head >> sin)
          "cos", (1, List.head >> cos) ]

/// The names' values at state 1 and action 0 of the model below: one of each kind that the compiler treats apart.
let private names = Map [ "p", 1.5; "x", 3.0; "a", -0.5; "m", 2.0; "density", 0.5; "t", 1.0 ]

let private read (formula: string) : float =
    let model =
        ModelFile.Parse
            $"cost = '{formula}'\nhorizon = 2\nparameters.p = 1.5\nstates.x = [1, 3]\nactions.a = [-0.5, 2]\npopulation.m = 'mean(x)'"

    let frame = Mfql.Framing.ToFrame model
    model.Cost.Invoke(1, 0, Population(Core.Frame.observeAt 1 frame.Initial frame 1))

/// Prints an expression where nothing that binds more loosely than the given precedence may stand bare.
let rec private print (least: int) (expression: Expression) : string =
    let precedence, text =
        match expression with
        | Number value -> 9, value.ToString("R", Globalization.CultureInfo.InvariantCulture)
        | Name name -> 9, name
        | Call(name, arguments) -> 9, $"""{name}({String.Join(", ", arguments |> List.map (print 0))})"""
        | Prefix("not", operand) -> 3, $"not {print 3 operand}"
        | Prefix(sign, operand) -> 7, sign + print 7 operand
        | Infix(symbol, left, right) ->
            match fst infixes[symbol] with
            | 8 -> 8, print 9 left + symbol + print 7 right
            | 4 -> 4, $"{print 5 left} {symbol} {print 5 right}"
            | level -> level, $"{print level left} {symbol} {print (level + 1) right}"

    if precedence < least then $"({text})" else text

let private parts (expression: Expression) : Expression list =
    match expression with
    | Prefix(_, operand) -> [ operand ]
    | Infix(_, left, right) -> [ left; right ]
    | Call(_, arguments) -> arguments
    | _ -> []

let rec private evaluate (expression: Expression) : float =
    match expression with
    | Number value -> value
    | Name name -> names[name]
    | Prefix("not", operand) -> truth (evaluate operand = 0.0)
    | Prefix(_, operand) -> -(evaluate operand)
    | Infix(symbol, left, right) -> snd infixes[symbol] (evaluate left) (evaluate right)
    | Call(name, arguments) -> snd functions[name] (List.map evaluate arguments)

/// Formulas forgive rounding in comparisons and in floor, and this evaluator does not. So every part must be of
/// moderate size, and either a multiple of 1/2 or clear of one.
let rec private isTame (expression: Expression) : bool =
    let value = evaluate expression
    let miss = abs (2.0 * value - round (2.0 * value))

    abs value < 1e4 && (miss = 0.0 || miss > 1e-6) && List.forall isTame (parts expression)

let rec private expressions (depth: int) : Gen<Expression> =
    let leaf =
        Gen.oneof
            [ Gen.choose (0, 16) |> Gen.map (fun quarters -> Number(float quarters / 4.0))
              Gen.elements names.Keys |> Gen.map Name ]

    if depth = 0 then
        leaf
    else
        let part = expressions (depth - 1)

        let call (name: string) =
            Gen.listOfLength (fst functions[name]) part |> Gen.map (fun arguments -> Call(name, arguments))

        Gen.frequency
            [ 1, leaf
              2, Gen.zip (Gen.elements [ "not"; "-"; "−" ]) part |> Gen.map Prefix
              8, Gen.zip3 (Gen.elements infixes.Keys) part part |> Gen.map Infix
              3, Gen.elements functions.Keys |> Gen.bind call ]
        |> Gen.filter isTame

[<Property(MaxTest = 500)>]
let ``A printed expression parses back to the same value`` () =
    Prop.forAll (Arb.fromGenShrink (expressions 4, parts >> Seq.ofList)) (fun expression ->
        let text, expected = print 0 expression, evaluate expression

        abs (read text - expected) <= 1e-9 * (1.0 + abs expected)
        |> Prop.label $"{text} should be {expected}")

[<Property>]
let ``A printed number reads back to the last bit`` (NormalFloat mantissa) (exponent: int) =
    let value = abs mantissa * 10.0 ** float exponent
    read (print 0 (Number value)) = value
