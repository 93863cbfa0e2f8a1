/// The linear solvers of the interior-point method, against the vector from which a right side was made.
module Mfql.Properties.EliminationProperties

open System
open Xunit
open Mfql.Core

/// A matrix that is not symmetric and has a dominant diagonal, with so many further entries in each row.
let private drawn (seed: int) (size: int) (entries: int) : Sparse =
    let random = Random seed

    Sparse.ofRows size size 0 (fun row own ->
        own.Add(row, float (entries + 1))

        for _ in 1..entries do
            own.Add(random.Next size, 2.0 * random.NextDouble() - 1.0))

let private treeOf (matrix: Sparse) : Supernodes =
    let mirrored = Sparse.transpose matrix

    let graph =
        Sparse.ofRows matrix.Height matrix.Width 0 (fun row edges ->
            edges.AddRow(matrix, row, 1.0)
            edges.AddRow(mirrored, row, 1.0))

    (Supernodes.analyse infinity (Dissection.order 1 0 graph) graph).Value

let private factorsOf (matrix: Sparse) : Multifrontal = Multifrontal(treeOf matrix)

/// The same on a square grid, where each row has its neighbours and perhaps one stray entry.
let private onGrid (side: int) (stray: (int * int) option) : Sparse =
    let random = Random side

    Sparse.ofRows (side * side) (side * side) 0 (fun row own ->
        own.Add(row, 6.0)

        for step in [ -side; -1; 1; side ] do
            if row + step >= 0 && row + step < side * side then
                own.Add(row + step, 2.0 * random.NextDouble() - 1.0)

        stray |> Option.filter (fst >> (=) row) |> Option.iter (fun (_, column) -> own.Add(column, 1.0)))

[<Fact>]
let ``branches solve from both sides, and alike on any number of threads`` () : unit =
    let matrix, wanted = onGrid 90 None, Dense.irregular 8100
    let tree = treeOf matrix
    Assert.InRange(tree.Branches.Length, 2, 50)

    let solvedOn (threads: int) =
        Workers.Using(
            threads,
            fun () ->
                let factors = Multifrontal tree
                factors.Factor(matrix, false)

                [ factors.Solve(Sparse.times wanted matrix)
                  factors.SolveLeft(Sparse.timesLeft wanted matrix) ]
        )

    Assert.Equal<float[] list>(solvedOn 1, solvedOn 3)

    for found in solvedOn 2 do
        Assert.InRange(Dense.largest (Dense.minus found wanted), 0.0, 1e-10)

    let rowIn (branch: int) =
        Array.IndexOf(tree.Owners, tree.Branches[branch][0])

    Assert.False((Multifrontal tree).TryFactor(onGrid 90 (Some(rowIn 0, rowIn 1)), fun () -> false))
    Assert.False((Multifrontal tree).TryFactor(matrix, fun () -> true))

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
