namespace Mfql.Core

open System
open System.Collections.Generic
open System.Linq.Expressions
open System.Reflection
open System.Runtime.CompilerServices
open System.Runtime.InteropServices
open System.Runtime.Intrinsics

/// Writes the value of each of some terms, at one state and action, into an array.
type internal Evaluator = delegate of state: int * action: int * crowd: Crowd * values: float[] -> unit

/// A step's cost and the index of its next state, as generated code finds them. Either may be NaN.
[<Struct>]
type internal Drawn(cost: float, next: float) =
    member _.Cost: float = cost
    member _.Next: float = next

/// A whole step as machine code. The aggregates lie in the order of their layout, and the level is uniform on (0, 1). The
/// entries of each indexed mean are read times its scale, so that a learner can decay them all at once.
type internal StepCode =
    delegate of
        state: int *
        action: int *
        aggregates: byref<float> *
        scales: byref<float> *
        density: float *
        time: int *
        level: float ->
            Drawn

/// What generated code calls, and the runtime inlines. A learner's states come in no order that a processor could
/// predict, so these choose by masks instead of branches.
[<AbstractClass; Sealed>]
type internal Inlined =
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    static member Read(values: byref<float>, place: int) : float = Unsafe.Add(&values, place)

    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    static member Cell(tables: obj, row: int, column: int) : float =
        let first = &MemoryMarshal.GetArrayDataReference(Unsafe.As<float[]> tables)
        Unsafe.Add(&Unsafe.Add(&first, unativeint (uint row)), column)

    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    static member Index(count: int, name: string, index: int) : int = Check.index count name index

    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    static member Entry(aggregates: byref<float>, first: int, number: float) : float =
        if number >= 0.0 then
            Unsafe.Add(&aggregates, first + Double.ConvertToIntegerNative<int> number)
        elif number < 0.0 then
            0.0
        else
            nan

    static member CrowdEntry(crowd: Crowd, mean: int, number: float) : float = Term.entryOf crowd mean number

    /// `Primitive.choice`. A mask of ones is NaN.
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    static member Choice(test: float, yes: float, no: float) : float =
        let test = Vector128.CreateScalarUnsafe test
        let isFalse = Vector128.Equals<float>(test, Vector128<float>.Zero)

        let chosen =
            Vector128.ConditionalSelect<float>(
                isFalse,
                Vector128.CreateScalarUnsafe no,
                Vector128.CreateScalarUnsafe yes
            )

        Vector128.ToScalar(Vector128.BitwiseOr(chosen, Vector128.IsNaN test))

    /// `Primitive.unlessNegative`.
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    static member UnlessNegative(test: float, usual: float, other: float) : float =
        let holds = Vector128.GreaterThanOrEqual(Vector128.CreateScalarUnsafe test, Vector128<float>.Zero)

        Vector128.ToScalar(
            Vector128.ConditionalSelect<float>(
                holds,
                Vector128.CreateScalarUnsafe usual,
                Vector128.CreateScalarUnsafe other
            )
        )

    /// `Primitive.chain`.
    [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
    static member Chain(first: float, second: float) : float =
        let isZero =
            Vector128.BitwiseOr(
                Vector128.Equals<float>(Vector128.CreateScalarUnsafe first, Vector128<float>.Zero),
                Vector128.Equals<float>(Vector128.CreateScalarUnsafe second, Vector128<float>.Zero)
            )

        Vector128.ToScalar(Vector128.AndNot(Vector128.CreateScalarUnsafe(first * second), isZero))

/// Compiles terms to machine code, for those who need one pair at a time. Each largest part that ignores the population
/// and the time becomes a table, so a call is a few loads and whatever arithmetic the population enters.
[<RequireQualifiedAccess>]
module internal Emission =
    /// The most entries in one table, and in all of them. A larger part is computed from the tables of its pieces.
    [<Literal>]
    let private LargestTable = 1_000_000

    [<Literal>]
    let private MostEntries = 16_000_000

    /// Past this many parts, compiling takes longer than it can save, and the code is interpreted.
    [<Literal>]
    let private MostCompiled = 5_000

    /// The uniform number that picks a step's next state. Only `step` gives it a value.
    let level: Term = Term.read (Aggregate.Unknown -1)

    let private anyAccess = BindingFlags.Public ||| BindingFlags.NonPublic
    let private number (value: int) : Expression = Expression.Constant value

    let private inlined (name: string) (arguments: Expression list) : Expression =
        Expression.Call(typeof<Inlined>.GetMethod(name, anyAccess ||| BindingFlags.Static), arguments)

    let private applied (primitive: Primitive) (arguments: Expression list) : Expression =
        match arguments with
        | [ x; y ] when primitive = Primitive.add -> Expression.Add(x, y)
        | [ x; y ] when primitive = Primitive.subtract -> Expression.Subtract(x, y)
        | [ x; y ] when primitive = Primitive.multiply -> Expression.Multiply(x, y)
        | [ x; y ] when primitive = Primitive.divide -> Expression.Divide(x, y)
        | [ x ] when primitive = Primitive.square -> Expression.Multiply(x, x)
        | [ x ] when primitive = Primitive.negative -> Expression.Negate x
        | _ when primitive = Primitive.choice -> inlined "Choice" arguments
        | _ when primitive = Primitive.unlessNegative -> inlined "UnlessNegative" arguments
        | _ when primitive = Primitive.chain -> inlined "Chain" arguments
        | _ ->
            let body = primitive.GetType().GetMethod(nameof primitive.Apply, anyAccess ||| BindingFlags.Instance)

            Expression.Call(
                Expression.Constant primitive,
                body,
                List.init 3 (fun index -> arguments[min index (arguments.Length - 1)])
            )

    /// The statements that compute some terms, and then what `finish` makes of their values. `read` gives the value of a
    /// part that reads the crowd, from the values of its arguments.
    let private block
        (states: int, state: Expression)
        (actions: int, action: Expression)
        (read: Term -> Expression list -> Expression)
        (finish: Expression list -> Expression)
        (terms: Term[])
        : BlockExpression =
        let extent (reads: Reads) =
            (if reads.HasFlag Reads.State then states else 1), (if reads.HasFlag Reads.Action then actions else 1)

        let tabulated, room = ResizeArray<Term>(), ref MostEntries

        let isTabulated (term: Term) =
            let size = extent term.Reads ||> (*)
            let fits = term.IsFixed && not term.Node.IsConstant && size <= min room.Value LargestTable

            if fits then
                room.Value <- room.Value - size
                tabulated.Add term

            fits

        let parts = Term.partsUntil isTabulated terms
        let values = GC.AllocateUninitializedArray<float>(MostEntries - room.Value)
        let cells, locals = Dictionary<Term, Expression>(), Dictionary<Term, Expression>()
        let variables, statements = ResizeArray<ParameterExpression>(), ResizeArray<Expression>()

        let assign (value: Expression) : Expression =
            variables.Add(Expression.Variable value.Type)
            statements.Add(Expression.Assign(variables[variables.Count - 1], value))
            variables[variables.Count - 1]

        // The tables over the same pairs are interleaved, so that a call reads one stretch of memory for them all.
        let tables = assign (Expression.Constant(values, typeof<obj>))
        let mutable first = 0

        for reads, members in tabulated |> Seq.groupBy _.Reads do
            let members, (rows, length) = Array.ofSeq members, extent reads

            let along (count: int) (index: Expression) (stride: int) : Expression =
                if count = 1 then number 0 else Expression.Multiply(index, number stride)

            let row =
                assign (Expression.Add(along rows state (length * members.Length), along length action members.Length))

            for column in 0 .. members.Length - 1 do
                let table = Tabulation.Of(states, actions, 0, members[column]).Values

                for place in 0 .. table.Length - 1 do
                    values[first + place * members.Length + column] <- table[place]

                cells[members[column]] <- inlined "Cell" [ tables; row; number (first + column) ]

            first <- first + rows * length * members.Length

        for term in parts do
            let arguments () =
                [ for part in term.Arguments -> locals[part] ]

            locals[term] <-
                match term.Node with
                | _ when cells.ContainsKey term -> assign cells[term]
                | Node.Constant value -> Expression.Constant value
                | Node.Coordinate(stride, points) ->
                    let point = Expression.Divide((if term.Reads = Reads.State then state else action), number stride)

                    assign (
                        Expression.ArrayIndex(
                            Expression.Constant points,
                            Expression.Modulo(point, number points.Length)
                        )
                    )
                | Node.Apply primitive -> assign (applied primitive (arguments ()))
                | _ -> assign (read term (arguments ()))

        statements.Add(finish [ for term in terms -> locals[term] ])
        Expression.Block(variables, statements)

    /// The evaluator of some terms, for so many states and actions.
    let compile (states: int) (actions: int) (terms: Term[]) : Evaluator =
        let state, action = Expression.Parameter typeof<int>, Expression.Parameter typeof<int>
        let crowd, results = Expression.Parameter typeof<Crowd>, Expression.Parameter typeof<float[]>

        let read (term: Term) (arguments: Expression list) : Expression =
            match term.Node with
            | Node.Read(Aggregate.Mean index) -> Expression.Call(crowd, "Mean", null, number index)
            | Node.Read(Aggregate.Unknown index) -> Expression.Call(crowd, "Unknown", null, number index)
            | Node.Read(Aggregate.Entry index) -> inlined "CrowdEntry" [ crowd; number index; arguments.Head ]
            | Node.Read Aggregate.Density -> Expression.Property(crowd, "Density")
            | Node.Call body -> Expression.Invoke(Expression.Constant body, state, action, crowd)
            | _ -> Expression.Convert(Expression.Property(crowd, "Time"), typeof<float>)

        let store (values: Expression list) : Expression =
            Expression.Block
                [ for index, value in List.indexed values do
                      yield Expression.Assign(Expression.ArrayAccess(results, number index), value) :> Expression
                  yield Expression.Empty() ]

        // Tables are read without bounds checks, and a user may call this with any numbers.
        let within (count: int) (name: string) (index: Expression) =
            count, inlined "Index" [ number count; Expression.Constant name; index ]

        let body = block (within states "state" state) (within actions "action" action) read store terms
        Expression.Lambda<Evaluator>(body, state, action, crowd, results).Compile(body.Expressions.Count > MostCompiled)

    /// The same, but compiled when it is first called, and not at all where the terms are only a user's functions.
    let evaluator (states: int) (actions: int) (terms: Term[]) : Lazy<Evaluator> =
        let bodies =
            terms
            |> Array.choose (fun term ->
                match term.Node with
                | Node.Call body -> Some body
                | _ -> None)

        lazy
            if bodies.Length < terms.Length then
                compile states actions terms
            else
                Evaluator(fun state action crowd values ->
                    for index in 0 .. bodies.Length - 1 do
                        values[index] <- bodies[index].Invoke(state, action, crowd))

    /// The code of a step, from its cost and its next state. There is none for a user's own function, or a huge
    /// formula. It trusts its caller to pass a state and an action that exist.
    let step (frame: Frame) (cost: Term) (next: Term) : StepCode option =
        let state, action, time =
            Expression.Parameter typeof<int>, Expression.Parameter typeof<int>, Expression.Parameter typeof<int>

        let density, uniform = Expression.Parameter typeof<float>, Expression.Parameter typeof<float>
        let aggregates = Expression.Parameter(typeof<float>.MakeByRefType())
        let scales = Expression.Parameter(typeof<float>.MakeByRefType())

        let read (term: Term) (arguments: Expression list) : Expression =
            match term.Node with
            | _ when term = level -> uniform
            | Node.Read(Aggregate.Mean index) -> inlined "Read" [ aggregates; number index ]
            | Node.Read(Aggregate.Unknown index) -> inlined "Read" [ aggregates; number (frame.MeanCount + index) ]
            | Node.Read(Aggregate.Entry index) ->
                let weight = inlined "Entry" [ aggregates; number frame.Layout.Firsts[index]; arguments.Head ]
                Expression.Multiply(weight, inlined "Read" [ scales; number index ])
            | Node.Read Aggregate.Density -> density
            | _ -> Expression.Convert(time, typeof<float>)

        let drawn (values: Expression list) : Expression =
            Expression.New(typeof<Drawn>.GetConstructors(anyAccess ||| BindingFlags.Instance)[0], values)

        let parts = Term.partsUntil _.IsFixed [ cost; next ]

        if parts.Length > MostCompiled || parts |> Array.exists _.Node.IsCall then
            None
        else
            let body = block (frame.StateCount, state) (frame.ActionCount, action) read drawn [| cost; next |]
            Some(Expression.Lambda<StepCode>(body, state, action, aggregates, scales, density, time, uniform).Compile())
