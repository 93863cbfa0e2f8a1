/// Nested dissection: an order of elimination that keeps a sparse matrix sparse. A thin set of vertices that cuts the
/// graph in two goes last, and each part is ordered in the same way.
module internal Mfql.Core.Dissection

/// A part of at most this many vertices is not cut further.
[<Literal>]
let private Leaf = 12

/// A vertex with this many times the mean number of neighbours goes last.
[<Literal>]
let private Hub = 10

/// The undirected graph of the first count·block rows and columns, with one vertex for each block of them.
let private graphOf (count: int) (block: int) (matrix: Sparse) : Sparse =
    let directed =
        Sparse.ofRows count count (Sparse.entryCount matrix / block) (fun vertex edges ->
            for row in vertex * block .. (vertex + 1) * block - 1 do
                Sparse.iterRow row matrix (fun column _ ->
                    if column < count * block then
                        edges.Add(column / block, 1.0)))

    let reversed = Sparse.transpose directed

    Sparse.ofRows count count (Sparse.entryCount directed) (fun vertex edges ->
        edges.AddRow(directed, vertex, 1.0)
        edges.AddRow(reversed, vertex, 1.0))

/// The level of a breadth-first search that is thinnest for the size of the smaller side, as a range of the queue.
let private thinnest (levels: ResizeArray<int>) : int * int =
    let size = levels[levels.Count - 1]

    if size <= Leaf || levels.Count < 4 then
        0, size
    else
        let thickness (level: int) =
            float (levels[level + 1] - levels[level]) / float (min levels[level] (size - levels[level + 1]))

        let level = Seq.minBy thickness (seq { 1 .. levels.Count - 3 })
        levels[level], levels[level + 1]

let private dissect (graph: Sparse) : int[] =
    let count = graph.Height
    let backwards = ResizeArray<int> count
    let queue = Array.zeroCreate count
    // The last search that met each vertex. A placed vertex counts as met by all.
    let met = Array.zeroCreate count
    let searches = ref 0

    let place (vertex: int) =
        met[vertex] <- System.Int32.MaxValue
        backwards.Add vertex

    /// Fills the queue with the root's part, and gives the places where its levels start and end.
    let search (root: int) =
        searches.Value <- searches.Value + 1
        let stamp = searches.Value
        let levels = ResizeArray [ 0 ]
        let mutable size = 1
        queue[0] <- root
        met[root] <- stamp

        while size > levels[levels.Count - 1] do
            levels.Add size

            for index in levels[levels.Count - 2] .. size - 1 do
                for edge in graph.Starts[queue[index]] .. graph.Starts[queue[index] + 1] - 1 do
                    let other = graph.Columns[edge]

                    if met[other] < stamp then
                        met[other] <- stamp
                        queue[size] <- other
                        size <- size + 1

        levels

    // A hub, such as a state that all may restart from, would leave no thin level.
    let crowded = Hub * Sparse.entryCount graph / count

    for vertex in 0 .. count - 1 do
        if graph.Starts[vertex + 1] - graph.Starts[vertex] > crowded then
            place vertex

    for vertex in 0 .. count - 1 do
        while met[vertex] < System.Int32.MaxValue do
            let farthest = queue[Seq.last (search vertex) - 1]
            let first, last = thinnest (search farthest)

            for index in first .. last - 1 do
                place queue[index]

    backwards.Reverse()
    backwards.ToArray()

/// An order for the rows of a square matrix. Each block of consecutive rows stays together, and the tail stays last.
let order (block: int) (tail: int) (matrix: Sparse) : int[] =
    let count = (matrix.Height - tail) / block

    if count <= 4 * Leaf then
        Array.init matrix.Height id
    else
        let vertices = dissect (graphOf count block matrix)

        Array.init matrix.Height (fun index ->
            if index < count * block then vertices[index / block] * block + index % block else index)
