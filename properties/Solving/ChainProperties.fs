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
    let limit = Chain.limit initial (chainOf moves.Length (Array.get moves))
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

    Assert.Equal(0.75, (Chain.limit (Distribution.point 2 1) chain)[0], 1e-15)

/// By detailed balance each state has a ninth of the mass of the one before, so the last would have 10⁻⁹⁵⁴.
[<Fact>]
let ``Masses far apart keep their relative precision, and overflow nothing`` () =
    let chain = chainOf 1000 (fun state -> [ max 0 (state - 1), 0.9; min 999 (state + 1), 0.1 ])

    let limit = Chain.limit (Distribution.uniform 1000) chain
    Assert.Equal(1.0, limit[100] * 9.0 ** 101.0 / 8.0, 1e-12)

/// A mix of random permutations fills any factorisation, so GMRES takes over. It keeps the uniform law.
[<Fact>]
let ``A chain past the limit on fill still settles`` () =
    let count, random = 12_000, System.Random 1

    let shuffles = List.init 4 (fun _ -> Array.randomShuffleWith random [| 0 .. count - 1 |])

    let chain = chainOf count (fun state -> [ for shuffle in shuffles -> shuffle[state], 0.25 ])

    let limit = Chain.limit (Distribution.point count 0) chain
    Assert.InRange(Distribution.distance (Distribution.uniform count) limit, 0.0, 1e-10)
