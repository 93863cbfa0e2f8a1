/// Chooses the actions that the interior-point method works with. Where a state has many, it lists the few best against
/// the latest mean fields and those in use, and a pass over all actions tells when that was too few (column generation).
module internal Mfql.Core.Shortlisting

/// How many of its best actions a state lists at first.
[<Literal>]
let Listed = 6

/// Up to this many actions, a state lists all.
[<Literal>]
let Few = 16

/// An action with this share of its state's mass stays on the list.
[<Literal>]
let private InUse = 0.02

/// Whether a list may lack an action that an equilibrium needs.
let isPartial (frame: Frame) : bool =
    frame.Feasible.IsSome || frame.Choices |> Array.exists (fun choices -> choices.Length > Few)

/// The best feasible actions of a state, and the feasible ones of some that it is to keep.
let private best (q: QTable) (state: int) (count: int) (kept: int[]) : int[] =
    let entries = System.ReadOnlySpan(q.Entries, state * q.ActionCount, q.ActionCount)
    let leaders = ResizeArray<int>(count + 1)
    let mutable bar = infinity

    for action in 0 .. entries.Length - 1 do
        if entries[action] < bar then
            let mutable place = leaders.Count

            while place > 0 && entries[leaders[place - 1]] > entries[action] do
                place <- place - 1

            leaders.Insert(place, action)

            if leaders.Count > count then
                leaders.RemoveAt count
                bar <- entries[leaders[count - 1]]

    for action in kept do
        if entries[action] < infinity && not (leaders.Contains action) then
            leaders.Add action

    leaders.Sort()
    leaders.ToArray()

/// The Q of a best response at each time, from the last backwards, against some mean fields and the prices of their signals.
let private responses
    (goal: Goal)
    (model: CompiledModel)
    (fields: MeanField[])
    (prices: int -> float[])
    : (int * QTable) seq =
    seq {
        let mutable next = [||]

        for time in fields.Length - 1 .. -1 .. 0 do
            let costs = model.Costs fields[time]

            let charged =
                if goal.IsGame then
                    costs.Entries
                else
                    Toll.add (Toll.ofPricesAt goal model time (prices time)) costs.Entries

            let q =
                if next.Length = 0 then
                    QTable(costs.ActionCount, charged)
                else
                    Backup.table model.Frame.Discount charged (model.Kernel fields[time]) next

            next <- QTable.values q
            yield time, q
    }

let private listsOf (frame: Frame) (listed: int) (kept: int[][]) (q: QTable) : int[][] =
    frame.Choices
    |> Array.mapi (fun state choices -> best q state (if choices.Length > Few then listed else Few) kept[state])

/// The first choices of each time, against a guess at the mean fields.
let first (model: CompiledModel) (fields: MeanField[]) : int[][][] =
    let choices, none =
        Array.create fields.Length model.Frame.Choices, Array.create model.Frame.StateCount [||]

    if isPartial model.Frame then
        for time, q in responses Goal.Game model fields (fun _ -> [||]) do
            choices[time] <- listsOf model.Frame Listed none q

    choices

/// What a best response among all actions would save over all times, and the choices that let agents find it. It is 0
/// if the menus hold every best action already.
let review (goal: Goal) (listed: int) (moments: Moment[]) : float * int[][][] =
    let model = moments[0].Slice.Model
    let choices = Array.zeroCreate moments.Length
    let mutable saving, lacks = 0.0, false

    for time, q in responses goal model (moments |> Array.map _.Slice.Field) (fun time -> moments[time].Prices) do
        let moment, least = moments[time], QTable.values q
        let list = moment.Menu.List

        let used =
            Menu.keep (Shortlist.normalise moment.At.Shares list |> Array.map (fun share -> share >= InUse)) moment.Menu

        choices[time] <- listsOf model.Frame listed used q

        let isLacking (state: int) (listed: int[]) =
            listed.Length > 0 && listed |> Array.forall (fun action -> q[state, action] > least[state])

        lacks <- lacks || Array.mapi isLacking list.Choices |> Array.contains true

        for row in 0 .. list.Count - 1 do
            if moment.Occupancy[row] > 0.0 then
                saving <- saving + moment.Occupancy[row] * (q.Entries[list.Pairs[row]] - least[list.States[row]])

    (if lacks then saving else 0.0), choices
