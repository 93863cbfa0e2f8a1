/// The communicating classes of a kernel: the sets of states that can all reach one another, by some actions.
module internal Mfql.Core.Classes

/// Where agents can come to rest. A class is such a place if it cannot be left, or if a given population has mass in it.
[<Struct>]
type Rest =
    {
        /// How many places the initial population can reach.
        Places: int
        /// Whether one agent can reach two of them, so that its history decides where it ends.
        Forks: bool
    }

/// The states that some roots reach and that are not yet met, each after all that it leads to.
let finishing (graph: Sparse) (met: bool[]) (roots: int seq) : ResizeArray<int> =
    let finished, path = ResizeArray<int>(), System.Collections.Generic.Stack<struct (int * int)>()

    let enter (state: int) =
        if not met[state] then
            met[state] <- true
            path.Push(struct (state, graph.Starts[state]))

    for root in roots do
        enter root

        while path.Count > 0 do
            let struct (state, edge) = path.Pop()

            if edge = graph.Starts[state + 1] then
                finished.Add state
            else
                path.Push(struct (state, edge + 1))
                enter graph.Columns[edge]

    finished

/// Less mass than this in a class is what a method has not yet drained from it.
[<Literal>]
let private Occupied = 1e-6

/// The resting places of a kernel, by Kosaraju's two searches.
let rest (initial: Distribution) (population: Distribution) (kernel: Kernel) : Rest =
    // The graph has a layer of vertices for each stage of the kernel, and the states are the first.
    let states, stages = kernel.StateCount, Array.ofList (kernel.Moves :: kernel.Shocks)
    let count = states * stages.Length

    let graph =
        Sparse.ofRows count count count (fun vertex edges ->
            let layer, state = vertex / states, vertex % states

            let stage, rows, next =
                stages[layer], (if layer = 0 then kernel.ActionCount else 1), (layer + 1) % stages.Length * states

            for entry in stage.Starts[state * rows] .. stage.Starts[(state + 1) * rows] - 1 do
                edges.Add(next + stage.Columns[entry], 1.0))

    let reached = Array.zeroCreate count

    let order =
        finishing graph reached (Seq.init states id |> Seq.filter (fun state -> initial[state] > 0.0))

    let reversed, placed = Sparse.transpose graph, Array.map not reached

    let classes =
        [| for state in Seq.rev order do
               if not placed[state] then
                   finishing reversed placed [ state ] |]

    // A class leads only to later ones. Each state notes the first resting place that it can reach.
    let fates = Array.create count -1
    let mutable found = { Places = 0; Forks = false }

    for members in Array.rev classes do
        let ahead = System.Collections.Generic.HashSet<int>()

        for state in members do
            Sparse.iterRow state graph (fun next _ ->
                if fates[next] >= 0 then
                    ahead.Add fates[next] |> ignore)

        let isPlace =
            ahead.Count = 0
            || members |> Seq.sumBy (fun state -> if state < states then population[state] else 0.0) > Occupied

        if isPlace then
            ahead.Add members[0] |> ignore

        found <-
            { Places = found.Places + (if isPlace then 1 else 0)
              Forks = found.Forks || ahead.Count > 1 }

        let fate = Seq.min ahead

        for state in members do
            fates[state] <- fate

    found
