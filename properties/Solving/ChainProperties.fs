/// Limits and costs of chains of any structure, against dense algebra and closed forms.
module Mfql.Properties.ChainProperties

open FsCheck.Xunit
open MathNet.Numerics.LinearAlgebra
open Xunit
open Mfql.Core

let private chainOf (count: int) (moves: int -> (int * float) list) : Chain =
    let frame = Frame.create count 1 0.5

    let successors (state: int) (_: int) =
        [| for next, probability in moves state -> { Next = next; Probability = probability } |]

    Chain.ofPolicy (Frame.uniformPolicy frame) (Kernel.tabulate successors frame)

let private limitOf (initial: Distribution) (chain: Chain) : Distribution =
    let law = Law.limit initial chain
    Assert.InRange(law.Error, 0.0, Law.Tolerance)
    law.Population

/// Up to 80 states with one or two successors each, so that most chains are reducible, and many periodic.
let private sparseMoves (seed: int) : (int * float) list[] =
    let random = System.Random seed
    let count = random.Next(1, 81)

    Array.init count (fun _ ->
        let width = if random.Next 3 = 0 then 2 else 1
        List.init width (fun _ -> random.Next count, 1.0 / float width))

let private dense (moves: (int * float) list[]) : Matrix<float> =
    CreateMatrix.Dense(
        moves.Length,
        moves.Length,
        fun state next -> moves[state] |> List.filter (fst >> (=) next) |> List.sumBy snd
    )

/// The lazy chain (I + P)/2 has no period, and its powers tend to the Cesàro limit of P.
[<Property(MaxTest = 40)>]
let ``The limit is that of the lazy chain's powers`` (FsCheck.DoNotSize(seed: int)) =
    let moves = sparseMoves seed

    let initial = Distribution.ofWeights (Seq.init moves.Length (fun state -> float (1 + state % 3)))

    let lazily = (dense moves + CreateMatrix.DenseIdentity<float> moves.Length) / 2.0

    let power =
        Seq.fold (fun (matrix: Matrix<float>) _ -> (matrix * matrix).NormalizeRows 1.0) lazily [ 1..40 ]

    let expected = CreateVector.Dense(Distribution.toArray initial) * power
    let limit = limitOf initial (chainOf moves.Length (Array.get moves))
    Assert.InRange(Distribution.distance (Distribution.ofWeights expected) limit, 0.0, 1e-12)

[<Property(MaxTest = 40)>]
let ``The discounted cost solves its linear system`` (FsCheck.DoNotSize(seed: int)) =
    let moves = sparseMoves seed
    let costs = Array.init moves.Length (fun state -> sin (float state))

    let value = Chain.evaluate 0.99 costs (chainOf moves.Length (Array.get moves)) |> CreateVector.Dense

    Assert.InRange((value - 0.99 * dense moves * value - CreateVector.Dense costs).InfinityNorm(), 0.0, 1e-12)

[<Fact>]
let ``A nearly reducible chain keeps all its digits`` () =
    let chain = chainOf 2 (fun state -> [ 1 - state, (if state = 0 then 1e-30 else 3e-30); state, 1.0 ])

    Assert.Equal(0.75, (limitOf (Distribution.point 2 1) chain)[0], 1e-15)

/// By detailed balance each state has a ninth of the mass of the one before, so the last would have 10⁻⁹⁵⁴.
[<Fact>]
let ``Masses far apart keep their relative precision, and overflow nothing`` () =
    let chain = chainOf 1000 (fun state -> [ max 0 (state - 1), 0.9; min 999 (state + 1), 0.1 ])

    let limit = limitOf (Distribution.uniform 1000) chain
    Assert.Equal(1.0, limit[100] * 9.0 ** 101.0 / 8.0, 1e-12)

/// A mix of random permutations fills any factorisation, so GMRES takes over. It keeps the uniform law.
[<Fact>]
let ``A chain past the limit on fill still settles`` () =
    let count, random = 12_000, System.Random 1

    let shuffles = List.init 4 (fun _ -> Array.randomShuffleWith random [| 0 .. count - 1 |])

    let chain = chainOf count (fun state -> [ for shuffle in shuffles -> shuffle[state], 0.25 ])

    let limit = limitOf (Distribution.point count 0) chain
    Assert.InRange(Distribution.distance (Distribution.uniform count) limit, 0.0, 1e-10)

/// The rates of leaving the two ends are 10⁻⁶⁰⁰ and three times that, which no float holds.
[<Fact>]
let ``A barrier beyond the range of floats is crossed`` () =
    let moves (state: int) =
        if state = 20 then [ 19, 0.25; 21, 0.25; 20, 0.5 ]
        elif state < 20 then [ max 0 (state - 1), 1.0; state + 1, 1e-30 ]
        else [ min 40 (state + 1), 1.0; state - 1, (if state = 40 then 3e-30 else 1e-30) ]

    Assert.Equal(0.75, (limitOf (Distribution.point 41 40) (chainOf 41 moves))[0], 1e-12)

/// A shift moves each direction to a new one, so no Krylov space short of the whole holds any of the solution.
[<Fact>]
let ``GMRES tells when it has failed`` () =
    let shortfall (count: int) =
        let shift (vector: float[]) =
            Array.permute (fun index -> (index + 1) % count) vector

        (Krylov.solve shift id (Distribution.point count 0).Masses).Shortfall

    Assert.InRange(shortfall 10, 0.0, Krylov.Accurate)
    Assert.Equal(1.0, shortfall 500, 1e-12)
