namespace Mfql.Core

open System
open System.Numerics
open System.Runtime.CompilerServices
open System.Runtime.Intrinsics

/// A successor in the low half of a word, under the least 31-bit draw that picks it.
[<Struct>]
type internal Threshold(bits: uint64) =
    member _.From: uint32 = uint32 (bits >>> 32)
    member _.Next: int = int bits

    /// A search ends by comparing so many thresholds at once, so an array of lists needs this much room past its last.
    static member Window: int = 8

    /// The successor that follows others of this total probability. `Noise.Uniform` is (draw + ½)/2³¹.
    static member After(sum: float, next: int) : Threshold =
        Threshold((uint64 (int64 (min (ceil (sum * 2147483648.0 - 0.5)) 2147483648.0)) <<< 32) ||| uint64 next)

    /// The number of halvings that bring so many successors down to a window.
    static member Halvings(count: int) : int =
        32 - BitOperations.LeadingZeroCount(uint32 (count - 1) / uint32 Threshold.Window)

    /// The successor that a step's noise picks from a list, in at least as many halvings as that takes. No branch depends on
    /// the draw or on the list, as neither could be predicted.
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    static member Search(first: byref<Threshold>, count: int, halvings: int, noise: Noise) : int =
        let draw = noise.Word >>> 33
        let mutable start = 0n
        let mutable remaining = nativeint count

        for _ in 1..halvings do
            let half = remaining >>> 1
            let from = Unsafe.Add(&first, start + half).From
            start <- start + (half &&& ~~~(nativeint ((int64 draw - int64 from) >>> 63)))
            remaining <- remaining - half

        let window = Vector512.LoadUnsafe(&Unsafe.As<Threshold, uint64>(&first), unativeint start)

        let passed =
            Vector512.ExtractMostSignificantBits(Vector512.LessThan(window, Vector512.Create((draw + 1UL) <<< 32)))

        let passes = BitOperations.PopCount(passed &&& ((1UL <<< int remaining) - 1UL))
        Unsafe.Add(&first, start + nativeint passes - 1n).Next

/// Draws next states by inverting the distribution function of the successors, in the order listed, as
/// `Model.toSimulator` does. A fixed kernel becomes thresholds, and a varying one a formula.
[<RequireQualifiedAccess>]
module internal Inversion =
    /// A formula weighs every branch, so past this many it is no faster than listing those that can happen.
    [<Literal>]
    let private MostBranches = 64.0

    /// A threshold for each entry of a kernel's rows. They never move, so that the engine can point into them.
    let thresholds (rows: Sparse) : Threshold[] =
        let table = GC.AllocateArray<Threshold>(Sparse.entryCount rows + Threshold.Window, pinned = true)

        for row in 0 .. rows.Height - 1 do
            let mutable sum = 0.0

            for entry in rows.Starts[row] .. rows.Starts[row + 1] - 1 do
                table[entry] <- Threshold.After(sum, rows.Columns[entry])
                sum <- sum + rows.Values[entry]

        table

    let private number = Term.constant

    let private (+.) (left: Term) (right: Term) : Term =
        Term.apply Primitive.add [| left; right |]

    let private (-.) (left: Term) (right: Term) : Term =
        Term.apply Primitive.subtract [| left; right |]

    let private ( *. ) (left: Term) (right: Term) : Term =
        match left with
        | Term.Number 1.0 -> right
        | _ -> Term.apply Primitive.multiply [| left; right |]

    let private unlessNegative (test: Term) (usual: Term) (other: Term) : Term =
        Term.apply Primitive.unlessNegative [| test; usual; other |]

    /// The moment scheme's steps of one cell, and what must not be negative for them to be the whole scheme.
    let private diffuse
        (timeStep: float)
        (branches: Branch[], margins: Term list)
        (diffusion: Diffusing)
        : Branch[] * Term list =
        let shift = diffusion.Drift.Term *. number (timeStep / diffusion.Spacing)
        let spread = diffusion.Volatility.Term *. number (sqrt timeStep / diffusion.Spacing)
        let second = Term.named "max" [| (spread *. spread) +. (shift *. shift); Term.named "abs" [| shift |] |]

        let up, down, stay =
            number 0.5 *. (second +. shift), number 0.5 *. (second -. shift), number 1.0 -. second

        let stride = number (float diffusion.Stride)

        [| for { Chance = chance; Target = target } in branches do
               let cell =
                   Term.named
                       "mod"
                       [| Term.named "floor" [| Term.named "/" [| target; stride |] |]
                          number (float diffusion.Count) |]

               { Chance = chance *. up
                 Target = target +. (stride *. Term.named "<" [| cell; number (float diffusion.Count - 1.0) |]) }

               { Chance = chance *. down
                 Target = target -. (stride *. Term.named ">" [| cell; number 0.0 |]) }

               { Chance = chance *. stay; Target = target } |],
        spread :: stay :: margins

    let private shock (branches: Branch[]) (shock: Shock) : Branch[] =
        let byPoint (value: int -> float) =
            Term.coordinate Reads.State shock.Stride (Array.init shock.Chain.Length value)

        [| for branch in branches do
               for next in 0 .. shock.Chain.Length - 1 do
                   { Chance = branch.Chance *. byPoint (fun point -> shock.Chain[point][next])
                     Target = branch.Target +. byPoint (fun point -> float ((next - point) * shock.Stride)) } |]

    /// The next state as a formula of `Emission.level`, if the movement is made of few enough formulas. It is NaN wherever
    /// `Motion` is needed: at a fault, and where a diffusion may cross several cells.
    let nextState (frame: Frame) (movement: Movement) : Term option =
        let widening =
            3.0 ** float movement.Diffusions.Length
            * Array.fold (fun count shock -> count * float shock.Chain.Length) 1.0 movement.Shocks

        match movement.Jumps with
        | Jumps.Rules rules when
            float (rules.Branches.Length + 1) * widening <= MostBranches
            && (movement.Diffusions.Length = 0 || movement.Scheme = Scheme.Moment)
            && not (movement.Terms |> Array.exists _.Node.IsCall)
            ->
            let chances = rules.Branches |> Array.map _.Chance

            let sums (chances: Term[]) =
                if chances.Length = 0 then [||] else Array.scan (+.) chances[0] chances[1..]

            let left = number 1.0 -. (sums chances |> Array.tryLast |> Option.defaultValue (number 0.0))

            let stay =
                { Chance = left
                  Target = Term.coordinate Reads.State 1 (Array.init frame.StateCount float) }

            let isOnGrid (target: Term) =
                target.IsFixed
                && Tabulation.Of(frame.StateCount, frame.ActionCount, 0, target).Values |> Array.forall Double.IsFinite

            // A target off the grid is a fault only where it can be reached.
            let margins =
                [ left +. number Rules.Tolerance
                  for branch in rules.Branches do
                      branch.Chance

                      if not (isOnGrid branch.Target) then
                          Term.apply Primitive.chain [| branch.Chance; branch.Target |] ]

            let branches, margins =
                movement.Diffusions
                |> Array.fold (diffuse movement.TimeStep) (Array.append rules.Branches [| stay |], margins)

            let branches = movement.Shocks |> Array.fold shock branches

            let passed =
                if widening = 1.0 then
                    sums chances
                else
                    sums (branches[.. branches.Length - 2] |> Array.map _.Chance)

            let next =
                Array.foldBack2
                    (fun sum branch later -> unlessNegative (Emission.level -. sum) later branch.Target)
                    passed
                    branches[.. branches.Length - 2]
                    (Array.last branches).Target

            let fixedMargins, varying = margins |> List.partition _.IsFixed
            let least = Term.reduce "min" [| number 0.0; yield! fixedMargins |]
            Some(least :: varying |> List.fold (fun next margin -> unlessNegative margin next (number nan)) next)
        | _ -> None
