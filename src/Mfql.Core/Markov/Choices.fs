/// A policy as a sparse matrix, with a row for each state and a column for each pair that it takes, in rising order.
/// Most states take one action, so this is as small as the states, however many actions there are.
module internal Mfql.Core.Choices

/// The choices whose pairs and probabilities a function adds for each state.
let inline gather
    (states: int)
    (actions: int)
    ([<InlineIfLambda>] fill: int -> ResizeArray<int> -> ResizeArray<float> -> unit)
    : Sparse =
    let starts, pairs, chances =
        Array.zeroCreate (states + 1), ResizeArray<int> states, ResizeArray<float> states

    for state in 0 .. states - 1 do
        fill state pairs chances
        starts[state + 1] <- pairs.Count

    { Width = states * actions
      Starts = starts
      Columns = pairs.ToArray()
      Values = chances.ToArray() }

let ofPolicy (policy: Policy) : Sparse =
    let probabilities, actions = policy.Probabilities, policy.ActionCount

    gather policy.StateCount actions (fun state pairs chances ->
        for pair in state * actions .. (state + 1) * actions - 1 do
            if probabilities[pair] > 0.0 then
                pairs.Add pair
                chances.Add probabilities[pair])

/// The choices that take one given pair in each state.
let ofPairs (actions: int) (pairs: int[]) : Sparse =
    { Width = pairs.Length * actions
      Starts = Array.init (pairs.Length + 1) id
      Columns = pairs
      Values = Array.create pairs.Length 1.0 }

let toPolicy (choices: Sparse) : Policy =
    let probabilities = Array.zeroCreate choices.Width

    for entry in 0 .. Sparse.entryCount choices - 1 do
        probabilities[choices.Columns[entry]] <- choices.Values[entry]

    Policy(choices.Width / choices.Height, probabilities)

let isMixed (state: int) (choices: Sparse) : bool =
    choices.Starts[state + 1] - choices.Starts[state] > 1

/// The choices with each state's replaced by a given pair, unless that is negative.
let switch (better: int[]) (choices: Sparse) : Sparse =
    gather choices.Height (choices.Width / choices.Height) (fun state pairs chances ->
        if better[state] >= 0 then
            pairs.Add better[state]
            chances.Add 1.0
        else
            Sparse.iterRow state choices (fun pair chance ->
                pairs.Add pair
                chances.Add chance))
