namespace Mfql.Core

open System
open System.Collections.Generic

/// What a formula depends on.
[<Flags>]
type internal Reads =
    | Nothing = 0
    | State = 1
    | Action = 2
    | Agent = 3
    | Population = 4
    | Time = 8
    | Everything = 15

/// What a formula can see of the population.
[<RequireQualifiedAccess>]
type internal Aggregate =
    | Mean of int
    /// An entry of an indexed mean. The term's argument gives its number, which is negative off the grid.
    | Entry of int
    | Unknown of int
    | Density

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Node =
    | Constant of float
    /// A variable of the state or of the action, whose point is the index over the stride, modulo the number of values.
    | Coordinate of stride: int * values: float[]
    | Time
    | Read of Aggregate
    | Apply of Primitive
    /// A user's own function, of which nothing is known.
    | Call of Func<int, int, Crowd, float>

/// A formula of the state, the action, the population and the time. Terms share their parts, and each part is evaluated once.
[<Sealed>]
type internal Term(node: Node, arguments: Term[], reads: Reads, regularity: Regularity, degree: float) =
    member _.Node: Node = node
    member _.Arguments: Term[] = arguments
    member _.Reads: Reads = reads

    /// How it depends on the population, at worst.
    member _.Regularity: Regularity = regularity

    /// Its degree as a polynomial in the aggregates, which is infinite if it is none or reads the time.
    member _.Degree: float = degree

    /// Whether the state and the action alone decide it, so that it can be tabulated once.
    member _.IsFixed: bool = reads &&& ~~~Reads.Agent = Reads.Nothing

    member _.ReadsPopulation: bool = reads &&& Reads.Population <> Reads.Nothing

/// Builds terms, folding what is constant, and evaluates them plainly. The faster evaluators are held to this one.
[<RequireQualifiedAccess; CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module internal Term =
    let constant (value: float) : Term =
        Term(Node.Constant value, [||], Reads.Nothing, Regularity.Smooth, 0.0)

    let coordinate (side: Reads) (stride: int) (values: float[]) : Term =
        Term(Node.Coordinate(stride, values), [||], side, Regularity.Smooth, 0.0)

    let time: Term = Term(Node.Time, [||], Reads.Time, Regularity.Smooth, infinity)

    let read (aggregate: Aggregate) : Term =
        let own = if aggregate.IsDensity then Reads.State else Reads.Nothing
        Term(Node.Read aggregate, [||], Reads.Population ||| own, Regularity.Smooth, 1.0)

    /// The entry of an indexed mean whose number a fixed term gives.
    let entry (mean: int) (number: Term) : Term =
        Term(Node.Read(Aggregate.Entry mean), [| number |], Reads.Population ||| number.Reads, Regularity.Smooth, 1.0)

    let call (body: Func<int, int, Crowd, float>) : Term =
        Term(Node.Call body, [||], Reads.Everything, Regularity.Discontinuous, infinity)

    let (|Number|_|) (term: Term) : float option =
        match term.Node with
        | Node.Constant value -> Some value
        | _ -> None

    let private degreeOf (primitive: Primitive) (arguments: Term[]) : float =
        let highest = arguments |> Array.map _.Degree |> Array.max

        match primitive.Name with
        | _ when highest = 0.0 -> 0.0
        | "+"
        | "-"
        | "negative" -> highest
        | "if" when arguments[0].IsFixed -> highest
        | "/" when arguments[1].IsFixed -> highest
        | "square" -> 2.0 * highest
        | "*"
        | "chain" -> arguments[0].Degree + arguments[1].Degree
        | _ -> infinity

    let private applyOnce (primitive: Primitive) (value: int -> float) (count: int) : float =
        primitive.Apply(value 0, value (min 1 (count - 1)), value (count - 1))

    let private make (primitive: Primitive) (arguments: Term[]) : Term =
        let reads = arguments |> Array.fold (fun all argument -> all ||| argument.Reads) Reads.Nothing
        let numbers = Array.choose (|Number|_|) arguments

        let own =
            if reads &&& Reads.Population = Reads.Nothing then Regularity.Smooth
            elif primitive.Name = "if" && arguments[0].ReadsPopulation then Regularity.Discontinuous
            else primitive.Regularity

        // An undefined constant is left as it is, so that its cause can be found if it is ever used.
        match
            if numbers.Length = arguments.Length then
                applyOnce primitive (Array.get numbers) numbers.Length
            else
                nan
        with
        | value when not (Double.IsNaN value) -> constant value
        | _ ->
            let regularity = arguments |> Array.fold (fun worst argument -> max worst argument.Regularity) own
            Term(Node.Apply primitive, arguments, reads, regularity, degreeOf primitive arguments)

    /// The largest whole exponent that becomes products, as a general power is many times slower.
    [<Literal>]
    let private MostFactors = 8.0

    let rec apply (primitive: Primitive) (arguments: Term[]) : Term =
        let isFixed = arguments |> Array.forall _.IsFixed

        let raised (root: Term) (exponent: float) =
            apply Primitive.power [| root; constant exponent |]

        match primitive.Name, arguments with
        | "if", [| Number test; yes; no |] when not (Double.IsNaN test) -> if test = 0.0 then no else yes
        | "+", _ when isFixed -> make Primitive.typedAdd arguments
        | "-", _ when isFixed -> make Primitive.typedSubtract arguments
        | "^", [| root; Number 1.0 |] -> root
        | "^", [| root; Number 2.0 |] -> make Primitive.square [| root |]
        | "^", [| root; Number exponent |] when not isFixed && abs exponent <= MostFactors && exponent <> 0.0 ->
            if exponent = 0.5 then make Primitive.root [| root |]
            elif exponent <> round exponent then make primitive arguments
            elif exponent < 0.0 then make Primitive.divide [| constant 1.0; raised root -exponent |]
            elif exponent % 2.0 = 0.0 then raised (raised root (exponent / 2.0)) 2.0
            else make Primitive.multiply [| root; raised root (exponent - 1.0) |]
        | _ -> make primitive arguments

    /// An operator or a function, by its spelling.
    let named (name: string) ([<ParamArray>] arguments: Term[]) : Term =
        apply (Primitive.operators.TryFind name |> Option.defaultWith (fun () -> Primitive.functions[name])) arguments

    /// Combines one or more terms two by two, so that the result is shallow however many there are.
    let rec reduce (name: string) (terms: Term[]) : Term =
        if terms.Length = 1 then
            terms[0]
        else
            let half = terms.Length / 2
            named name [| reduce name terms[.. half - 1]; reduce name terms[half..] |]

    /// The parts of some terms, each once and after its arguments. It does not look inside those that the test picks.
    let partsUntil (isLeaf: Term -> bool) (terms: Term seq) : Term[] =
        let ordered, met = ResizeArray<Term>(), HashSet<Term>()
        let pending = Stack<struct (Term * int)>()

        let meet (term: Term) =
            if met.Add term then
                pending.Push(struct (term, (if isLeaf term then term.Arguments.Length else 0)))

        for root in terms do
            meet root

            while pending.Count > 0 do
                let struct (term, next) = pending.Pop()

                if next = term.Arguments.Length then
                    ordered.Add term
                else
                    pending.Push(struct (term, next + 1))
                    meet term.Arguments[next]

        ordered.ToArray()

    /// The parts of some terms, each once and after its arguments.
    let parts (terms: Term seq) : Term[] = partsUntil (fun _ -> false) terms

    /// An entry of an indexed mean, by a number that may be undefined or off the grid.
    let entryOf (crowd: Crowd) (mean: int) (number: float) : float =
        if number >= 0.0 then crowd.Entry(mean, int number)
        elif number < 0.0 then 0.0
        else nan

    let private valuesAt (state: int) (action: int) (crowd: Crowd) (root: Term) : Dictionary<Term, float> =
        let values = Dictionary<Term, float>()

        for term in parts [ root ] do
            values[term] <-
                match term.Node with
                | Node.Constant value -> value
                | Node.Coordinate(stride, points) ->
                    points[(if term.Reads = Reads.State then state else action) / stride % points.Length]
                | Node.Time -> float crowd.Time
                | Node.Read(Aggregate.Mean index) -> crowd.Mean index
                | Node.Read(Aggregate.Entry index) -> entryOf crowd index values[term.Arguments[0]]
                | Node.Read(Aggregate.Unknown index) -> crowd.Unknown index
                | Node.Read Aggregate.Density -> crowd.Density
                | Node.Apply primitive ->
                    applyOnce primitive (fun index -> values[term.Arguments[index]]) term.Arguments.Length
                | Node.Call body -> body.Invoke(state, action, crowd)

        values

    /// The value at one state and action.
    let valueAt (state: int) (action: int) (crowd: Crowd) (term: Term) : float =
        (valuesAt state action crowd term)[term]

    /// Where a term is undefined, the complaint of the part that made it so, if that part has one.
    let complaint (state: int) (action: int) (crowd: Crowd) (term: Term) : exn option =
        let values = valuesAt state action crowd term
        let isUndefined (part: Term) = Double.IsNaN values[part]

        let rec descend (part: Term) =
            match part.Node, part.Arguments with
            | Node.Apply primitive, [| test; yes; no |] when primitive.Name = "if" && not (isUndefined test) ->
                descend (if values[test] = 0.0 then no else yes)
            | _, arguments when Array.exists isUndefined arguments -> descend (Array.find isUndefined arguments)
            | Node.Apply primitive, arguments -> primitive.Complain(values[arguments[0]], state, action, crowd)
            | _ -> None

        if isUndefined term then descend term else None

/// A term that must stay within a range, with the means to say where it came from when it does not.
[<NoEquality; NoComparison>]
type internal Bounded =
    {
        Term: Term
        /// What it is, to begin a sentence: "The cost".
        Subject: string
        Least: float
        Most: float
        Refuse: Refusal
    }

    member bounded.Admits(value: float) : bool =
        value >= bounded.Least && value <= bounded.Most

    /// The error for a value that it does not admit.
    member bounded.Fault(value: float, state: int, action: int, crowd: Crowd) : exn =
        let cause =
            if not (Double.IsFinite value) then "not a finite number"
            elif value < 0.0 && bounded.Least = 0.0 then "negative"
            else "too large"

        match Term.complaint state action crowd bounded.Term with
        | Some error -> error
        | None ->
            bounded.Refuse.Invoke(
                FormattableString.Invariant $"{bounded.Subject} is {cause} ({value})",
                state,
                action,
                crowd
            )

    /// A value of the term, once it is known to be in range.
    member bounded.Checked(value: float, state: int, action: int, crowd: Crowd) : float =
        if bounded.Admits value then value else raise (bounded.Fault(value, state, action, crowd))
