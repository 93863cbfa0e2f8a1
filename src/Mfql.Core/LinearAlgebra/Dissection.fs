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
let graphOf (count: int) (block: int) (matrix: Sparse) : Sparse =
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
        let mutable best, least = 1, infinity

        for level in 1 .. levels.Count - 3 do
            let thickness =
                float (levels[level + 1] - levels[level]) / float (min levels[level] (size - levels[level + 1]))

            if thickness < least then
                best <- level
                least <- thickness

        levels[best], levels[best + 1]

let private dissect (graph: Sparse) : int[] =
    let count = graph.Height
    let backwards = ResizeArray<int> count
    let queue = Array.zeroCreate count
    // The last search that met each vertex. A placed vertex counts as met by all.
    let met = Array.zeroCreate count
    let searches, levels = ref 0, ResizeArray<int>()

    let place (vertex: int) =
        met[vertex] <- System.Int32.MaxValue
        backwards.Add vertex

    /// Fills the queue with the root's part, and gives the places where its levels start and end.
    let search (root: int) =
        searches.Value <- searches.Value + 1
        let stamp = searches.Value
        levels.Clear()
        levels.Add 0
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
            let reached = search vertex
            let farthest = queue[reached[reached.Count - 1] - 1]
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

/// A band is eliminated as it stands if that takes at most this many multiplications for each entry of the matrix.
/// Dissection would take longer than it could save.
[<Literal>]
let private CheapBand = 1500.0

/// The multiplications that eliminating the rows upwards takes at most, and the same downwards.
let private bandWork (matrix: Sparse) : float * float =
    let size = matrix.Height
    let lowest, highest = Array.init size id, Array.init size id

    for row in 0 .. size - 1 do
        Sparse.iterRow row matrix (fun column _ ->
            let low, high = min row column, max row column
            lowest[high] <- min lowest[high] low
            highest[low] <- max highest[low] high)

    // A row is in the front from its first neighbour's turn until its own.
    let work (neighbours: int[]) =
        let changes = Array.zeroCreate size
        let mutable front, total = 0, 0.0

        for row in 0 .. size - 1 do
            changes[min row neighbours[row]] <- changes[min row neighbours[row]] + 1
            changes[max row neighbours[row]] <- changes[max row neighbours[row]] - 1

        for change in changes do
            front <- front + change
            total <- total + float front * float front

        total

    work lowest, work highest

/// An order for the rows of any square matrix: their own or its reverse if they form a narrow band, or else by dissection.
let orderAny (matrix: Sparse) : int[] =
    let size, (upwards, downwards) = matrix.Height, bandWork matrix

    if size <= 4 * Leaf || min upwards downwards > CheapBand * float (Sparse.entryCount matrix) then
        order 1 0 matrix
    elif upwards <= downwards then
        Array.init size id
    else
        Array.init size (fun place -> size - 1 - place)
