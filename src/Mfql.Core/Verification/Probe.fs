namespace Mfql.Core.Verification

open System

/// What a check found.
[<RequireQualifiedAccess>]
type internal Verdict =
    | Passed
    /// The model is valid, but lacks a guarantee.
    | Remark
    /// The model is broken.
    | Failed
    | Skipped

/// What a check sees on one case.
[<RequireQualifiedAccess>]
type internal Reading =
    /// All is well. The largest of these sizes over the cases goes into the summary.
    | Fine of size: float
    | Remark of string
    | Fault of string

/// One check, to be run on many cases.
[<NoEquality; NoComparison>]
type internal Probe =
    {
        Name: string
        /// Whether it reads the second population.
        Compares: bool
        Read: Case -> Reading
        /// The sentence for a pass, given the largest size.
        Summary: float -> string
    }

/// The outcome of one check.
[<NoEquality; NoComparison>]
type internal Finding =
    {
        Name: string
        Verdict: Verdict
        Detail: string
        /// After a pass, the largest size.
        Size: float option
        /// The shrunk case behind a remark or a failure.
        Witness: Case option
        Compares: bool
    }

/// Runs checks, and shrinks what they find.
[<RequireQualifiedAccess>]
module internal Probe =
    /// A check that reads only the first population.
    let single (name: string) (summary: float -> string) (read: Case -> Reading) : Probe =
        { Name = name; Compares = false; Read = read; Summary = summary }

    /// A finding that rests on no case.
    let note (name: string) (verdict: Verdict) (detail: string) : Finding =
        { Name = name
          Verdict = verdict
          Detail = detail
          Size = None
          Witness = None
          Compares = false }

    /// Whatever a model's own functions throw is a fault of the model.
    let private read (probe: Probe) (case: Case) : Reading =
        try
            probe.Read case
        with error when not (error :? OutOfMemoryException || error :? OperationCanceledException) ->
            Reading.Fault error.Message

    let private complaint (reading: Reading) : (Verdict * string) option =
        match reading with
        | Reading.Fine _ -> None
        | Reading.Remark detail -> Some(Verdict.Remark, detail)
        | Reading.Fault detail -> Some(Verdict.Failed, detail)

    /// Moves to the first simpler case with the same verdict, until there is none.
    let rec private minimise
        (proceed: unit -> unit)
        (probe: Probe)
        (case: Case)
        (verdict: Verdict, detail: string)
        : Finding =
        let alike (candidate: Case) =
            proceed ()

            complaint (read probe candidate)
            |> Option.filter (fun (found, _) -> found = verdict)
            |> Option.map (fun found -> candidate, found)

        match Seq.tryPick alike (Case.shrink case) with
        | Some(simpler, found) -> minimise proceed probe simpler found
        | None -> { note probe.Name verdict detail with Witness = Some case; Compares = probe.Compares }

    /// Reads the cases until one draws a complaint. Before each reading it calls `proceed`, which may throw to cancel.
    let run (proceed: unit -> unit) (cases: Case seq) (probe: Probe) : Finding =
        use cursor = cases.GetEnumerator()
        let mutable largest = 0.0
        let mutable found = None

        while found.IsNone && cursor.MoveNext() do
            proceed ()

            match read probe cursor.Current with
            | Reading.Fine size -> largest <- max largest size
            | reading -> found <- complaint reading

        match found with
        | Some found -> minimise proceed probe cursor.Current found
        | None -> { note probe.Name Verdict.Passed (probe.Summary largest) with Size = Some largest }
