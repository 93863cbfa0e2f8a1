/// Exact derivatives of formulas in the aggregates, by the chain rule.
module internal Mfql.Core.Derivative

open System.Collections.Generic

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

/// The derivative of a primitive's value, given those of its arguments, unless it has a kink or a jump.
let private through (primitive: Primitive) (arguments: Term[]) (slopes: Term[]) : Term option =
    match primitive.Name, slopes with
    | _ when slopes |> Array.forall (fun slope -> Term.(|Number|_|) slope = Some 0.0) -> Some zero
    | "+", [| left; right |] -> Some(plus left right)
    | "-", [| left; right |] -> Some(plus left (times (Term.constant -1.0) right))
    | "*", [| left; right |] -> Some(plus (times left arguments[1]) (times arguments[0] right))
    | "/", [| left; Term.Number 0.0 |] -> Some(Term.apply primitive [| left; arguments[1] |])
    | "square", [| inner |] -> Some(times (times (Term.constant 2.0) inner) arguments[0])
    | "if", [| Term.Number 0.0; yes; no |] -> Some(Term.apply primitive [| arguments[0]; yes; no |])
    | _ when primitive.Slopes.Length = 0 -> None
    | _ ->
        Some(
            Array.map2 (fun slope partial -> times slope (Term.apply partial arguments)) slopes primitive.Slopes
            |> Array.reduce plus
        )

/// The derivatives of some terms along a direction, which gives the rate of change of each part that reads an aggregate.
/// A term has none if a kink, a jump or a user's own function lies between it and such a part.
let along (direction: Term -> Term) (terms: Term[]) : Term option[] =
    let slopes = Dictionary<Term, Term option>()

    for term in Term.partsUntil (fun part -> not part.ReadsPopulation) terms do
        slopes[term] <-
            match term.Node with
            | _ when not term.ReadsPopulation -> Some zero
            | Node.Read _ -> Some(direction term)
            | Node.Apply primitive when term.Arguments |> Array.forall (fun argument -> slopes[argument].IsSome) ->
                through primitive term.Arguments (term.Arguments |> Array.map (fun argument -> slopes[argument].Value))
            | _ -> None

    terms |> Array.map (fun term -> slopes[term])
