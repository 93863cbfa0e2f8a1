namespace Mfql.Core

/// A run of pivots whose rows of U share one pattern, so that they are eliminated as one dense front.
[<NoEquality; NoComparison>]
type internal Supernode =
    {
        First: int
        Pivots: int
        /// The later rows and columns that the pivots touch, in rising order.
        Border: int[]
        /// How many supernodes pass their Schur complement to this one. They are the latest that have not yet done so.
        Children: int
        /// Where its numbers start in the factors.
        Start: int
    }

    /// Its numbers in the factors.
    member node.Entries: int = node.Pivots * (node.Pivots + 2 * node.Border.Length)

    /// The side of its front.
    member node.Size: int = Front.padded node.Pivots + Front.padded node.Border.Length

    /// About how many multiplications its elimination takes.
    member node.Work: float = float node.Pivots * (float node.Pivots / 2.0 + float node.Border.Length) ** 2.0

/// The symbolic part of a multifrontal elimination.
[<NoEquality; NoComparison>]
type internal Supernodes =
    {
        /// The place of each row and column in the order of elimination.
        Places: int[]
        Nodes: Supernode[]
        /// The supernode of each row and column.
        Owners: int[]
        /// The supernodes of some whole subtrees, which need nothing of one another, and all other supernodes.
        Branches: int[][]
        Trunk: int[]
        /// The side of the largest front, and the numbers in the factors.
        Widest: int
        Entries: int
    }

[<RequireQualifiedAccess>]
module internal Supernodes =
    /// A pivot joins the supernode before it while the zeros that this stores stay below this share of its entries.
    [<Literal>]
    let private Padding = 0.25

    /// A branch has at most this share of all fronts' entries, so a grid in two dimensions has about four.
    [<Literal>]
    let private LargestBranch = 0.3

    /// A subtree with less than this share of them, or with fewer than this many, is not worth a thread.
    [<Literal>]
    let private SmallestBranch = 0.02

    [<Literal>]
    let private FewestEntries = 1e5

    let private inverse (order: int[]) : int[] =
        let places = Array.zeroCreate order.Length
        order |> Array.iteri (fun place index -> places[index] <- place)
        places

    /// The parent of each place in the elimination tree, by Liu's method. A root's parent is the number of places.
    let private parentsOf (order: int[]) (graph: Sparse) : int[] =
        let places, count = inverse order, order.Length
        let parents, ancestors = Array.create count count, Array.create count count

        for place in 0 .. count - 1 do
            for edge in graph.Starts[order[place]] .. graph.Starts[order[place] + 1] - 1 do
                let mutable below = places[graph.Columns[edge]]

                while below < place do
                    let next = ancestors[below]
                    ancestors[below] <- place

                    if next = count then
                        parents[below] <- place

                    below <- next

        parents

    /// An order with the same fill, in which each subtree is contiguous and the largest child comes just before its parent.
    let private postorder (order: int[]) (parents: int[]) : int[] =
        let count = order.Length
        let sizes, largest = Array.create (count + 1) 1, Array.create (count + 1) -1

        for place in 0 .. count - 1 do
            let parent = parents[place]
            sizes[parent] <- sizes[parent] + sizes[place]

            if largest[parent] < 0 || sizes[place] >= sizes[largest[parent]] then
                largest[parent] <- place

        // Each subtree gives its smaller children their ranges from the front.
        let free, lasts, sorted =
            Array.zeroCreate (count + 1), Array.create (count + 1) count, Array.zeroCreate count

        for place in count - 1 .. -1 .. 0 do
            let parent = parents[place]

            if largest[parent] = place then
                lasts[place] <- lasts[parent] - 1
            else
                free[parent] <- free[parent] + sizes[place]
                lasts[place] <- free[parent] - 1

            free[place] <- lasts[place] + 1 - sizes[place]
            sorted[lasts[place]] <- order[place]

        sorted

    /// The largest subtrees that are neither too large nor too small to be branches.
    let private branchesOf (nodes: Supernode[]) : int[][] =
        let firsts, before = Array.zeroCreate nodes.Length, Array.zeroCreate (nodes.Length + 1)

        for index in 0 .. nodes.Length - 1 do
            firsts[index] <- index
            before[index + 1] <- before[index] + float nodes[index].Size * float nodes[index].Size

            for _ in 1 .. nodes[index].Children do
                firsts[index] <- firsts[firsts[index] - 1]

        let total, branches = Array.last before, ResizeArray<int[]>()
        let mutable root = nodes.Length - 1

        while root >= 0 do
            let entries = before[root + 1] - before[firsts[root]]

            if entries <= LargestBranch * total && entries >= max FewestEntries (SmallestBranch * total) then
                branches.Add [| firsts[root] .. root |]
                root <- firsts[root]

            root <- root - 1

        branches.ToArray()

    let private treeOf (places: int[]) (nodes: Supernode[]) : Supernodes =
        let byPlace, branches = Array.zeroCreate places.Length, branchesOf nodes
        let isTrunk = Array.create nodes.Length true
        nodes |> Array.iteri (fun index node -> Array.fill byPlace node.First node.Pivots index)
        branches |> Array.iter (fun branch -> Array.fill isTrunk branch[0] branch.Length false)

        { Places = places
          Nodes = nodes
          Owners = Array.map (Array.get byPlace) places
          Branches = branches
          Trunk = Array.init nodes.Length id |> Array.filter (Array.get isTrunk)
          Widest = nodes |> Array.fold (fun most node -> max most node.Size) 0
          Entries = nodes |> Array.sumBy _.Entries }

    /// The supernodes of a symmetric pattern in an order of elimination, unless their borders pass a number of entries.
    let analyse (mostEntries: float) (order: int[]) (graph: Sparse) : Supernodes option =
        let order = postorder order (parentsOf order graph)
        let places, parents = inverse order, parentsOf order graph
        let nodes, children = ResizeArray<Supernode>(), Array.create (order.Length + 1) List.empty<int[]>
        // The open supernode's front, and the first pivot of the last supernode whose front held each place.
        let front, heldBy = ResizeArray<int>(), Array.create order.Length -1

        /// Adds what a pivot and its closed children touch to the front that starts at a pivot, and counts what is new.
        let widen (first: int) (pivot: int) =
            let before = front.Count

            let inline meet (place: int) =
                if place >= pivot && heldBy[place] <> first then
                    heldBy[place] <- first
                    front.Add place

            meet pivot
            Sparse.iterRow order[pivot] graph (fun other _ -> meet places[other])

            for border in children[pivot] do
                for place in border do
                    meet place

            front.Count - before

        let mutable first, entries = 0, 0.0

        while first < order.Length && entries <= mostEntries do
            front.Clear()

            let mutable size, next, zeros, joined, isOpen =
                widen first first, first + 1, 0, children[first].Length, true

            while isOpen && next < order.Length && parents[next - 1] = next do
                zeros <- zeros + (next - first) * widen first next

                isOpen <-
                    next - first < Front.Tile / 2 || float zeros <= Padding * float (next - first) * float front.Count

                if isOpen then
                    size <- front.Count
                    joined <- joined + children[next].Length
                    next <- next + 1

            front.Sort(0, size, null)
            let border = Array.zeroCreate (size - (next - first))
            front.CopyTo(next - first, border, 0, border.Length)

            nodes.Add
                { First = first
                  Pivots = next - first
                  Border = border
                  Children = joined
                  Start = int entries }

            children[parents[next - 1]] <- border :: children[parents[next - 1]]
            entries <- entries + float (next - first) * float (size + border.Length)
            first <- next

        if entries > mostEntries then None else Some(treeOf places (nodes.ToArray()))
