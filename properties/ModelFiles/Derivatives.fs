/// The derivative of a formula is the limit of its differences, wherever no kink or jump is near.
module Mfql.Properties.Derivatives

open FsCheck
open FsCheck.FSharp
open FsCheck.Xunit
open Mfql.Core

let private primitives =
    [ Primitive.unlessNegative
      yield! Primitive.operators.Values
      yield! Primitive.functions.Values ]

let private frame = Frame.create 1 1 0.9 |> Frame.withView Sight.Means [ float ]

let private at (mean: float) (term: Term) =
    Term.valueAt 0 0 ((Frame.fieldOf 0 [| mean |] [| 1.0 |] frame).Crowd 0) term

let private mean = Term.read (Aggregate.Mean 0)

let private slopeOf (term: Term) =
    (Derivative.along (fun _ -> Term.constant 1.0) [| term |] |> Array.exactlyOne).Value

let private line (level: float, rate: float) =
    Term.named "+" [| Term.constant level; Term.named "*" [| Term.constant rate; mean |] |]

[<Property(MaxTest = 200)>]
let ``Every operator and function has the slope of its differences`` () =
    let number = Gen.choose (-3000, 3000) |> Gen.map (fun thousandths -> (float thousandths + 0.5) / 1000.0)

    Prop.forAll (Gen.zip number number |> Gen.arrayOfLength 3 |> Arb.fromGen) (fun lines ->
        primitives
        |> List.forall (fun primitive ->
            let term, step = Term.apply primitive (Array.map line (Array.take primitive.Arity lines)), 1e-7
            let left, right = (at 0.0 term - at -step term) / step, (at step term - at 0.0 term) / step
            let margin = 1e-4 * (1.0 + abs left + abs (at 0.0 term))

            // The two sides differ at a kink or a jump, and are NaN where the function is undefined.
            not (abs (left - right) < margin) || abs (at 0.0 (slopeOf term).Rate - right) < margin))

[<Property(MaxTest = 1)>]
let ``A slope is smooth unless its direction meets a kink or a jump`` () =
    primitives
    |> List.forall (fun primitive ->
        let term = Term.apply primitive (Array.create primitive.Arity mean)
        (slopeOf term).IsSmooth = (term.Regularity = Regularity.Smooth))
