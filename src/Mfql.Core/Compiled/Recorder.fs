/// Finds what a model reads of the population. Formulas say so themselves, and a user's functions are run to see.
module internal Mfql.Core.Recorder

open System

/// The aggregates that an action on a mean field reads. The model may refuse that field, and has then read less.
let private record (frame: Frame) (field: MeanField) (act: MeanField -> unit) : int seq =
    let places = Collections.Generic.HashSet<int>()

    try
        act { field with Layout = { field.Layout with Recorder = Action<int>(places.Add >> ignore) } }
    with error when not (error :? OutOfMemoryException) ->
        ()

    places
    |> Seq.filter (fun place -> place >= 0 && (place < frame.MeanCount || place >= frame.Layout.Firsts[0]))

/// The aggregates that the conditions of the unknowns read.
let private ofUnknowns (frame: Frame) (field: MeanField) : int seq =
    frame.Unknowns
    |> Seq.collect (fun unknown -> record frame field (fun seen -> unknown.Zero(seen.Crowd 0) |> ignore))

/// The entries of indexed means that a user's functions read at each pair.
let private entries (frame: Frame) (field: MeanField) (terms: Term[]) (motion: PairMotion) : Sparse =
    let actions, calls = frame.ActionCount, terms |> Array.filter _.Node.IsCall

    Sparse.ofRows (frame.StateCount * actions) frame.Layout.Count 0 (fun pair row ->
        let state, action = pair / actions, pair % actions

        let move (seen: MeanField) =
            motion.Jumps(state, action, seen.Crowd state) |> ignore

        let call (term: Term) (seen: MeanField) =
            Term.valueAt state action (seen.Crowd state) term |> ignore

        if Frame.allows state action frame then
            for place in Seq.collect (record frame field) (move :: [ for term in calls -> call term ]) do
                row.Add(place, 1.0))

/// The coupling of a model whose terms are all formulas.
let ofFormulas (frame: Frame) (terms: Term[]) : Coupling =
    Coupling.Of(frame, terms, ofUnknowns frame (Frame.initialField frame), None)

/// The coupling of a model with a user's functions, which are taken to read every mean.
let ofCallbacks (frame: Frame) (terms: Term[]) (newMotion: unit -> PairMotion) : Coupling =
    let field, isIndexed = Frame.initialField frame, frame.Layout.Count > frame.Layout.Firsts[0]

    Coupling.Of(
        frame,
        terms,
        Seq.append (ofUnknowns frame field) (Seq.init frame.MeanCount id),
        (if isIndexed then Some(entries frame field terms (newMotion ())) else None)
    )
