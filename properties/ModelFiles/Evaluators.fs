/// The core evaluates a term plainly, in blocks, and as machine code. All three agree, also on where it is undefined.
module Mfql.Properties.Evaluators

open System
open FsCheck
open FsCheck.FSharp
open FsCheck.Xunit
open Mfql.Core

/// More pairs than one block holds.
let private states, actions = 40, 7

let private primitives =
    [ yield! Primitive.operators.Values
      yield! Primitive.functions.Values
      Primitive.chain
      Primitive.custom Regularity.Discontinuous (Func<_, _>(fun x -> if x > 1.0 then nan else 3.0 * x)) null ]

let private place = Term.coordinate Reads.State 5 (Array.init 8 float)

let private move =
    Term.coordinate Reads.Action 1 (Array.init actions (fun action -> float (action - 3)))

/// One of each kind of leaf.
let private leaves =
    [ for number in [ 0.0; 1.0; 2.0; -3.0; 0.5 ] do
          Term.constant number
      place
      move
      Term.coordinate Reads.State 1 [| -1.0; 0.0; 0.1; 0.3; 2.5 |]
      Term.time
      Term.read (Aggregate.Mean 0)
      Term.read (Aggregate.Unknown 0)
      Term.read Aggregate.Density
      Term.entry 0 place
      Term.entry 0 move
      Term.call (Func<int, int, Crowd, float>(fun state action crowd -> float (state - action) * crowd.Mean 0)) ]

let private field: MeanField =
    Frame.create states actions 0.9
    |> Frame.withView Sight.Density [ float ]
    |> Frame.withEntries 0 8 (fun state _ -> state / 5)
    |> Frame.withUnknown "price" 0.0 1.0 (fun crowd -> crowd.Mean 0)
    |> Frame.fieldOf
        2
        [| for index in 0..9 -> 0.7 - 0.2 * float index |]
        (Array.init states (fun state -> float state / 780.0))

/// Each step applies a primitive to any earlier terms, so that parts are shared.
let private build (steps: (int * int[])[]) : Term[] =
    let extend (terms: Term list) (primitive: int, arguments: int[]) =
        let primitive = primitives[primitive % primitives.Length]

        Term.apply primitive (Array.init primitive.Arity (fun index -> terms[arguments[index] % terms.Length]))
        :: terms

    Array.fold extend leaves steps |> List.take steps.Length |> Array.ofList

[<Property(MaxTest = 40)>]
let ``The three evaluators agree at every pair`` (keepsFixed: bool) =
    let index = Gen.choose (0, 999)

    Prop.forAll (Gen.zip index (Gen.arrayOfLength 3 index) |> Gen.arrayOfLength 30 |> Arb.fromGen) (fun steps ->
        // The others are parts of these, or unused, so their columns are free to be taken again.
        let terms = Array.take 10 (build steps)
        let tables = Tabulation(states, actions, terms, keepsFixed).Tables field
        let emitted, values = Emission.compile states actions terms, Array.zeroCreate terms.Length

        Seq.allPairs (Seq.init states id) (Seq.init actions id)
        |> Seq.forall (fun (state, action) ->
            emitted.Invoke(state, action, field.Crowd state, values)

            terms
            |> Array.mapi (fun index term ->
                let plain = Term.valueAt state action (field.Crowd state) term
                plain.Equals values[index] && plain.Equals(tables[index][state, action]))
            |> Array.forall id))
