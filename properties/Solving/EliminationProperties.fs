/// The linear solvers of the interior-point method, against the vector from which a right side was made.
module Mfql.Properties.EliminationProperties

open Xunit
open Mfql.Core

/// A matrix that is not symmetric and has a dominant diagonal, with so many further entries in each row.
let private drawn (seed: int) (size: int) (entries: int) : Sparse =
    let random = System.Random seed

    Sparse.ofRows size size 0 (fun row own ->
        own.Add(row, float (entries + 1))

        for _ in 1..entries do
            own.Add(random.Next size, 2.0 * random.NextDouble() - 1.0))

let private factorsOf (matrix: Sparse) : Multifrontal =
    let mirrored = Sparse.transpose matrix

    let graph =
        Sparse.ofRows matrix.Height matrix.Width 0 (fun row edges ->
            edges.AddRow(matrix, row, 1.0)
            edges.AddRow(mirrored, row, 1.0))

    Multifrontal (Supernodes.analyse infinity (Dissection.order 1 0 graph) graph).Value

[<Theory>]
[<InlineData(1, 0)>]
[<InlineData(9, 20)>]
[<InlineData(200, 1)>]
[<InlineData(300, 4)>]
let ``both solvers recover the vector`` (size: int) (entries: int) : unit =
    for seed in 1..5 do
        let matrix, wanted = drawn seed size entries, Dense.irregular size
        let factors, right = factorsOf matrix, Sparse.times wanted matrix
        let space = KrylovSpace((fun vector -> Sparse.times vector matrix), fun () -> false)
        Assert.True(factors.TryFactor(matrix, fun () -> false))
        space.Solve(Array.create size 1.0, 1e-3) |> ignore

        for found in [ factors.Solve right; space.Solve(right, 1e-13) ] do
            Assert.InRange(Dense.largest (Dense.minus found wanted), 0.0, 1e-10)

[<Fact>]
let ``a matrix outside the pattern is not factored`` () : unit =
    Assert.False((factorsOf (drawn 1 200 1)).TryFactor(drawn 2 200 1, fun () -> false))
