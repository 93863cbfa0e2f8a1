namespace Mfql.Core

open System

/// A list of successors that is filled again and again.
[<Sealed>]
type internal SuccessorList() =
    let mutable items: Successor[] = Array.zeroCreate 8
    let mutable count = 0

    /// The most successors of one state and action.
    static member Most: int = 1_000_000

    /// The successors, of which the first Count are in use.
    member _.Items: Successor[] = items
    member _.Count: int = count
    member _.Clear() : unit = count <- 0

    member private _.Grow() : unit =
        if count >= SuccessorList.Most then
            Check.refuse "A state and action have more successors than the limit of 1,000,000."

        Array.Resize(&items, min (2 * count) SuccessorList.Most)

    member list.Add(next: int, probability: float) : unit =
        if count = items.Length then
            list.Grow()

        items[count] <- { Next = next; Probability = probability }
        count <- count + 1

/// One possible jump: its probability, and the index of the state that it leads to, which is NaN off the grid.
[<NoEquality; NoComparison>]
type internal Branch = { Chance: Term; Target: Term }

/// Jumps that are given by formulas.
[<NoEquality; NoComparison>]
type internal Rules =
    {
        Branches: Branch[]
        /// The error for a state and action at which the branches are no distribution.
        Explain: Func<int, int, Crowd, exn>
    }

    /// How far rounding may take a probability below 0, or a total above 1.
    static member Tolerance: float = 1e-10

    /// Each branch's chance, and then its target.
    member rules.Terms: Term[] =
        rules.Branches |> Array.collect (fun branch -> [| branch.Chance; branch.Target |])

    /// Lists the jumps of one pair of a block, and tells whether they are valid.
    member rules.TryList(block: inref<Block>, item: int, jumps: SuccessorList) : bool =
        let mutable total = 0.0
        let mutable isValid = true

        for branch in 0 .. rules.Branches.Length - 1 do
            let chance = block.Values[block.Offsets[2 * branch] + item]

            if not (chance <= 0.0 && chance >= -Rules.Tolerance) then
                let target = block.Values[block.Offsets[2 * branch + 1] + item]
                isValid <- isValid && chance > 0.0 && target >= 0.0
                total <- total + chance
                jumps.Add(int target, chance)

        isValid && total <= 1.0 + Rules.Tolerance

/// The jumps of a step. The probability that they leave stays put.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Jumps =
    | Rules of Rules
    /// A user's function lists them.
    | Listed of Action<int, int, Crowd, SuccessorList>
    | Tabulated of Kernel

/// A state variable that follows dX = drift·dt + volatility·dW on an even grid.
[<NoEquality; NoComparison>]
type internal Diffusing = { Stride: int; Count: int; Spacing: float; Drift: Bounded; Volatility: Bounded }

/// A state variable that follows a chain of its own, with a row of probabilities for each of its points.
[<NoEquality; NoComparison>]
type internal Shock = { Stride: int; Chain: float[][] }

type internal Scheme =
    | Moment = 0
    | Rounded = 1
    /// The position stays continuous, so there is no kernel.
    | Euler = 2

/// How agents move in a step: a jump, then each diffusion, then each shock.
[<NoEquality; NoComparison>]
type internal Movement =
    { Jumps: Jumps
      Diffusions: Diffusing[]
      Scheme: Scheme
      Shocks: Shock[]
      TimeStep: float
      Refuse: Refusal }

    member movement.HasKernel: bool = movement.Scheme <> Scheme.Euler || movement.Diffusions.Length = 0

    /// All that a step needs to have evaluated: the terms of any rules, and then each drift and volatility.
    member movement.Terms: Term[] =
        [| match movement.Jumps with
           | Jumps.Rules rules -> yield! rules.Terms
           | _ -> ()

           for diffusion in movement.Diffusions do
               yield! [ diffusion.Drift.Term; diffusion.Volatility.Term ] |]

    /// Each shock as a matrix from states to states.
    member movement.ShockMatrices(states: int) : Sparse list =
        [ for shock in movement.Shocks do
              let points = shock.Chain.Length

              if int64 states * int64 points > int64 Kernel.MostEntries then
                  Check.refuse
                      "An AR(1) state would give the kernel more entries than the limit of 100,000,000. Give it fewer points."

              Sparse.ofRows states states (states * points) (fun state row ->
                  let point = state / shock.Stride % points

                  shock.Chain[point]
                  |> Array.iteri (fun next chance -> row.Add(state + (next - point) * shock.Stride, chance))) ]
