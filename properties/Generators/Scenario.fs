namespace Mfql.Properties

open Mfql.Core

/// One state and action of a generated model. Its cost and its kernel are both linear in μ.
type Cell =
    {
        Allowed: bool
        /// The cost when the whole population is at each state.
        Costs: int list
        /// The weight of each next state, when the whole population is at each state.
        Moves: int list list
        /// Its entry in the first Q-table.
        Entry: int
        /// The direction in which the second Q-table differs.
        Nudge: int
    }

/// A small model, with two Q-tables and two populations. Any numbers make a valid one, so shrinking keeps it valid.
type Scenario =
    {
        /// By state and then action.
        Cells: Cell list list
        Discount: float
        Temperature: float
        /// The weights of the first population.
        Weights: int list
        /// The second population lies towards these weights.
        Towards: int list
        /// How far the second table and population are from the first. Bounds are tightest at short range.
        Reach: float
        Seed: int
    }

/// What a scenario stands for. The dense formulas here are the reference for the core's sparse ones.
[<AutoOpen>]
module Meaning =
    let private normalise (weights: int list) : float[] =
        match List.sum weights with
        | 0 -> Array.init weights.Length (fun state -> if state = 0 then 1.0 else 0.0)
        | total -> [| for weight in weights -> float weight / float total |]

    /// The ℓ¹ distance.
    let apart (first: float[]) (second: float[]) : float =
        Array.map2 (-) first second |> Array.sumBy abs

    type Scenario with
        member this.States: int list = [ 0 .. this.Cells.Length - 1 ]

        /// The allowed actions. A state with none has its first.
        member this.Actions(state: int) : int list =
            match this.Cells[state] |> List.indexed |> List.filter (snd >> _.Allowed) with
            | [] -> [ 0 ]
            | cells -> List.map fst cells

        member this.Pairs: (int * int) list =
            [ for state in this.States do
                  for action in this.Actions state -> state, action ]

        member this.Cell(state: int, action: int) : Cell = this.Cells[state].[action]

        member this.Cost(state: int, action: int, mass: int -> float) : float =
            this.Cell(state, action).Costs |> List.mapi (fun other cost -> mass other * float cost) |> List.sum

        member this.Row(state: int, action: int, mass: int -> float) : float[] =
            this.Cell(state, action).Moves
            |> List.mapi (fun other weights -> normalise weights |> Array.map ((*) (mass other)))
            |> List.reduce (Array.map2 (+))

        /// f(x, a, μ) + γ Σ p(x′ | x, a, μ)·V(x′).
        member this.Backup(state: int, action: int, population: Distribution, values: float[]) : float =
            let mass (other: int) = population[other]

            this.Cost(state, action, mass)
            + this.Discount * Array.sum (Array.map2 (*) (this.Row(state, action, mass)) values)

        member this.Population: Distribution = Distribution.ofMasses (normalise this.Weights)

        member this.OtherPopulation: Distribution =
            (normalise this.Weights, normalise this.Towards)
            ||> Array.map2 (fun first target -> (1.0 - this.Reach) * first + this.Reach * target)
            |> Distribution.ofMasses

        member this.Frame: Frame =
            Frame.create this.Cells.Length this.Cells.Head.Length this.Discount
            |> Frame.withAllowed (fun state action -> List.contains action (this.Actions state))
            |> Frame.withInitial this.Population

        member this.Model: Model =
            Model.create
                this.Frame
                (fun state action crowd -> this.Cost(state, action, crowd.Mass))
                (fun state action crowd ->
                    this.Row(state, action, crowd.Mass)
                    |> Array.mapi (fun next probability -> { Next = next; Probability = probability }))

        member this.Table(entry: Cell -> float) : QTable =
            Frame.tabulate (fun state action -> entry (this.Cell(state, action))) this.Frame

        member this.Q: QTable = this.Table(fun cell -> float cell.Entry)

        member this.OtherQ: QTable = this.Table(fun cell -> float cell.Entry + this.Reach * float cell.Nudge)

        member this.Rng: Rng = Rng.ofSeed (int64 this.Seed)

        member this.Softmin: Selection = Selection.Softmin this.Temperature

        member this.Selections: Selection list = [ Selection.Greedy; this.Softmin ]

        /// The least L_f. A linear function is steepest along an edge of the simplex, which has length 2.
        member this.CostConstant: float =
            List.max
                [ for pair in this.Pairs ->
                      float (List.max (this.Cell pair).Costs - List.min (this.Cell pair).Costs) / 2.0 ]

        /// The least L_p, likewise.
        member this.KernelConstant: float =
            List.max
                [ for pair in this.Pairs do
                      for first, second in List.allPairs (this.Cell pair).Moves (this.Cell pair).Moves ->
                          apart (normalise first) (normalise second) / 2.0 ]
