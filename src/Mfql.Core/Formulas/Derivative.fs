/// Exact derivatives of formulas in the aggregates, by the chain rule.
module internal Mfql.Core.Derivative

open System.Collections.Generic

/// The derivative of a term between its kinks and jumps.
[<NoEquality; NoComparison>]
type Slope =
    {
        Rate: Term
        /// Whether no kink or jump lies in this direction.
        IsSmooth: bool
    }

    /// Whether the term does not change at all.
    member slope.IsZero: bool = slope.IsSmooth && Term.(|Number|_|) slope.Rate = Some 0.0

let private zero: Term = Term.constant 0.0

let private plus (first: Term) (second: Term) : Term =
    match first, second with
    | Term.Number 0.0, other
    | other, Term.Number 0.0 -> other
    | _ -> Term.apply Primitive.add [| first; second |]

let private times (first: Term) (second: Term) : Term =
    match first, second with
    | Term.Number 0.0, _
    | _, Term.Number 0.0 -> zero
    | Term.Number 1.0, other
    | other, Term.Number 1.0 -> other
    | _ -> Term.apply Primitive.chain [| first; second |]

/// The derivative of a primitive's value, given those of its arguments, if it is known.
let private through (primitive: Primitive) (arguments: Term[]) (slopes: Term[]) : Term option =
    match primitive.Name, slopes with
    | _ when slopes |> Array.forall (fun slope -> Term.(|Number|_|) slope = Some 0.0) -> Some zero
    | "+", [| left; right |] -> Some(plus left right)
    | "-", [| left; right |] -> Some(plus left (times (Term.constant -1.0) right))
    | "*", [| left; right |] -> Some(plus (times left arguments[1]) (times arguments[0] right))
    | "/", [| left; Term.Number 0.0 |] -> Some(Term.apply primitive [| left; arguments[1] |])
    | "square", [| inner |] -> Some(times (times (Term.constant 2.0) inner) arguments[0])
    | "if", [| _; yes; no |] -> Some(Term.apply primitive [| arguments[0]; yes; no |])
    | _ when primitive.Slopes.Length = 0 -> if primitive.Regularity = Regularity.Discontinuous then Some zero else None
    | _ ->
        Some(
            Array.map2 (fun slope partial -> times slope (Term.apply partial arguments)) slopes primitive.Slopes
            |> Array.reduce plus
        )

let private staysSmooth (primitive: Primitive) (slopes: Slope[]) : bool =
    if primitive.Regularity <> Regularity.Smooth then
        Array.forall (fun (slope: Slope) -> slope.IsZero) slopes
    else
        Array.forall _.IsSmooth slopes && (primitive.Name <> "if" || slopes[0].IsZero)

/// The derivatives of some terms along a direction, which gives the rate of change of each part that reads an aggregate.
/// A term has none if a user's own function, or another of unknown slope, lies between it and such a part.
let along (direction: Term -> Term) (terms: Term[]) : Slope option[] =
    let slopes = Dictionary<Term, Slope option>()

    for term in Term.partsUntil (fun part -> not part.ReadsPopulation) terms do
        slopes[term] <-
            match term.Node with
            | _ when not term.ReadsPopulation -> Some { Rate = zero; IsSmooth = true }
            | Node.Read _ -> Some { Rate = direction term; IsSmooth = true }
            | Node.Apply primitive when term.Arguments |> Array.forall (fun argument -> slopes[argument].IsSome) ->
                let inner = term.Arguments |> Array.map (fun argument -> slopes[argument].Value)

                through primitive term.Arguments (Array.map _.Rate inner)
                |> Option.map (fun rate -> { Rate = rate; IsSmooth = staysSmooth primitive inner })
            | _ -> None

    terms |> Array.map (fun term -> slopes[term])
