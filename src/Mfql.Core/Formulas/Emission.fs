namespace Mfql.Core

open System
open System.Collections.Generic
open System.Linq.Expressions
open System.Reflection

/// Writes the value of each of some terms, at one state and action, into an array.
type internal Evaluator = delegate of state: int * action: int * crowd: Crowd * values: float[] -> unit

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

    let private entryOf: MethodInfo =
        Type.GetType("Mfql.Core.TermModule").GetMethod(nameof Term.entryOf, BindingFlags.Static ||| BindingFlags.Public ||| BindingFlags.NonPublic)

    let private applied (primitive: Primitive) (arguments: Expression[]) : Expression =
        match arguments with
        | [| x; y |] when primitive = Primitive.add -> Expression.Add(x, y)
        | [| x; y |] when primitive = Primitive.subtract -> Expression.Subtract(x, y)
        | [| x; y |] when primitive = Primitive.multiply -> Expression.Multiply(x, y)
        | [| x; y |] when primitive = Primitive.divide -> Expression.Divide(x, y)
        | [| x |] when primitive = Primitive.square -> Expression.Multiply(x, x)
        | [| x |] when primitive = Primitive.negative -> Expression.Negate x
        | _ ->
            let body = primitive.GetType().GetMethod(nameof primitive.Apply, BindingFlags.Instance ||| BindingFlags.Public ||| BindingFlags.NonPublic)
            Expression.Call(Expression.Constant primitive, body, Array.init 3 (fun index -> arguments[min index (arguments.Length - 1)]))

    /// The evaluator of some terms, for so many states and actions.
    let compile (states: int) (actions: int) (terms: Term[]) : Evaluator =
        let state, action = Expression.Parameter typeof<int>, Expression.Parameter typeof<int>
        let crowd, results = Expression.Parameter typeof<Crowd>, Expression.Parameter typeof<float[]>
        let tables, locals = Dictionary<Term, Table>(), Dictionary<Term, ParameterExpression>()
        let room = ref MostEntries

        let isTabulated (term: Term) =
            let size = (if term.Reads.HasFlag Reads.State then states else 1) * (if term.Reads.HasFlag Reads.Action then actions else 1)

            if term.IsFixed && not term.Node.IsConstant && size <= min room.Value LargestTable then
                room.Value <- room.Value - size
                tables[term] <- Tabulation.Of(states, actions, 0, term)

            tables.ContainsKey term

        let number (value: int) = Expression.Constant value :> Expression

        let emit (term: Term) : Expression =
            match term.Node with
            | _ when tables.ContainsKey term ->
                let table = tables[term]

                Expression.ArrayIndex(
                    Expression.Constant table.Values,
                    Expression.Add(Expression.Multiply(state, number table.StateStride), Expression.Multiply(action, number table.ActionStride))
                )
            | Node.Constant value -> Expression.Constant value
            | Node.Coordinate(stride, points) ->
                let point = Expression.Divide((if term.Reads = Reads.State then state else action), number stride)
                Expression.ArrayIndex(Expression.Constant points, Expression.Modulo(point, number points.Length))
            | Node.Time -> Expression.Convert(Expression.Property(crowd, "Time"), typeof<float>)
            | Node.Read(Aggregate.Mean index) -> Expression.Call(crowd, "Mean", null, number index)
            | Node.Read(Aggregate.Unknown index) -> Expression.Call(crowd, "Unknown", null, number index)
            | Node.Read(Aggregate.Entry index) -> Expression.Call(entryOf, crowd, number index, locals[term.Arguments[0]])
            | Node.Read Aggregate.Density -> Expression.Property(crowd, "Density")
            | Node.Apply primitive -> applied primitive (term.Arguments |> Array.map (fun part -> locals[part]))
            | Node.Call body -> Expression.Invoke(Expression.Constant body, state, action, crowd)

        let statements: Expression[] =
            [| for term in Term.partsUntil isTabulated terms do
                   locals[term] <- Expression.Variable typeof<float>
                   Expression.Assign(locals[term], emit term)

               for index, term in Array.indexed terms do
                   Expression.Assign(Expression.ArrayAccess(results, number index), locals[term])

               Expression.Empty() |]

        Expression
            .Lambda<Evaluator>(Expression.Block(locals.Values, statements), state, action, crowd, results)
            .Compile(statements.Length > MostCompiled)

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
