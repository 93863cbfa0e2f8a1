namespace Mfql.Core

// Only a lambda is inlined into a primitive's loop. A function's bare name would be called for each number.
// fsharplint:disable ReimplementsFunction

open System
open System.Numerics
open MathNet.Numerics

/// How a function depends on its arguments, or a formula on the population.
type internal Regularity =
    | Smooth = 0
    /// Continuous, but its slope may jump.
    | Kinked = 1
    /// Its value may jump.
    | Discontinuous = 2

/// A function of up to three numbers, from which formulas are built.
[<AbstractClass>]
type internal Primitive(name: string, arity: int, regularity: Regularity, slopes: Primitive[]) =
    member _.Name: string = name
    member _.Arity: int = arity
    member _.Regularity: Regularity = regularity

    /// The derivative in each argument, between any kinks and jumps, as a function of the same arguments. One that jumps
    /// and has none is a staircase.
    member _.Slopes: Primitive[] = slopes

    /// The value. Arguments past the arity are ignored.
    abstract Apply: first: float * second: float * third: float -> float

    /// Applies it along columns of a workspace, each given by where it starts.
    abstract Run: workspace: float[] * target: int * first: int * second: int * third: int * count: int -> unit

    /// The error for a first argument that it turned into NaN, if it can say more than that.
    abstract Complain: argument: float * state: int * action: int * crowd: Crowd -> exn option
    default _.Complain(_, _, _, _) = None

/// All that a formula can compute. NaN passes through comparisons and conditions, so that a fault is reported and does
/// not count as false.
[<RequireQualifiedAccess>]
module internal Primitive =
    let inline private define
        (name: string)
        (arity: int)
        (regularity: Regularity)
        (slopes: Primitive[])
        ([<InlineIfLambda>] value: float -> float -> float -> float)
        : Primitive =
        { new Primitive(name, arity, regularity, slopes) with
            member _.Apply(first, second, third) = value first second third

            member _.Run(workspace, target, first, second, third, count) =
                let results = workspace.AsSpan(target, count)

                for index in 0 .. results.Length - 1 do
                    results[index] <- value workspace[first + index] workspace[second + index] workspace[third + index] }

    /// A function of up to two numbers that also has a form for whole vectors, which must round alike.
    let inline private vectorised
        (name: string)
        (arity: int)
        (regularity: Regularity)
        (slopes: Primitive[])
        ([<InlineIfLambda>] value: float -> float -> float)
        ([<InlineIfLambda>] values: Vector<float> -> Vector<float> -> Vector<float>)
        : Primitive =
        { new Primitive(name, arity, regularity, slopes) with
            member _.Apply(first, second, _) = value first second

            [<Runtime.CompilerServices.MethodImpl(Runtime.CompilerServices.MethodImplOptions.AggressiveOptimization)>]
            member _.Run(workspace, target, first, second, _, count) =
                let mutable index = 0

                while index + Vector<float>.Count <= count do
                    (values (Vector<float>(workspace, first + index)) (Vector<float>(workspace, second + index)))
                        .CopyTo(workspace, target + index)

                    index <- index + Vector<float>.Count

                for last in index .. count - 1 do
                    workspace[target + last] <- value workspace[first + last] workspace[second + last] }

    let inline private slope ([<InlineIfLambda>] value: float -> float -> float) : Primitive =
        define "slope" 2 Regularity.Kinked [||] (fun x y _ -> value x y)

    /// The slopes of a function that picks one of its arguments, given which.
    let private picking (arity: int) (picked: float -> float -> float -> int) : Primitive[] =
        Array.init arity (fun index ->
            define "slope" arity Regularity.Kinked [||] (fun x y z -> if picked x y z = index then 1.0 else 0.0))

    /// A smooth function of one number, with its derivative.
    let inline private smooth
        (name: string)
        ([<InlineIfLambda>] value: float -> float)
        ([<InlineIfLambda>] derivative: float -> float)
        =
        define name 1 Regularity.Smooth [| slope (fun x _ -> derivative x) |] (fun x _ _ -> value x)

    /// A smooth function of two numbers. The derivatives of sums and products are left to `Derivative`.
    let inline private arithmetic
        (name: string)
        (slopes: Primitive[])
        ([<InlineIfLambda>] value: float -> float -> float)
        =
        define name 2 Regularity.Smooth slopes (fun x y _ -> value x y)

    let inline private kinked
        (name: string)
        (slopes: Primitive[])
        ([<InlineIfLambda>] value: float -> float -> float -> float)
        =
        define name slopes.Length Regularity.Kinked slopes value

    let inline private jumping (name: string) (arity: int) ([<InlineIfLambda>] value: float -> float -> float) =
        define name arity Regularity.Discontinuous [||] (fun x y _ -> value x y)

    /// Numbers this close, relative to their size, differ only by rounding: 0.1 + 0.2 equals 0.3.
    [<Literal>]
    let private Rounding = 1e-13

    let inline private same (x: float) (y: float) : bool = x = y || abs (x - y) < Rounding * abs x

    let inline private truth (holds: bool) (x: float) (y: float) : float =
        if Double.IsNaN x || Double.IsNaN y then nan
        elif holds then 1.0
        else 0.0

    let inline private below (x: float) (y: float) : float = truth (x < y && not (same x y)) x y

    /// A difference that is only rounding is 0, so that x + a − 0.3 compares with 0 as typed.
    let inline private typedDifference (x: float) (y: float) : float =
        if abs (x - y) < 1e-15 * abs x then 0.0 else x - y

    let private typedFloor (x: float) : float =
        if same x (Math.Round x) then Math.Round x else Math.Floor x

    /// `below`, for whole vectors.
    let inline private allBelow (x: Vector<float>) (y: Vector<float>) : Vector<float> =
        let holds =
            Vector.AndNot(
                Vector.LessThan<float>(x, y),
                Vector.LessThan<float>(Vector.Abs(x - y), Vector.Abs x * Rounding)
            )

        Vector.ConditionalSelect<float>(
            Vector.IsNaN x ||| Vector.IsNaN y,
            Vector<float> nan,
            holds &&& Vector<float>.One
        )

    let add: Primitive = vectorised "+" 2 Regularity.Smooth [||] (fun x y -> x + y) (fun x y -> x + y)
    let subtract: Primitive = vectorised "-" 2 Regularity.Smooth [||] (fun x y -> x - y) (fun x y -> x - y)
    let multiply: Primitive = vectorised "*" 2 Regularity.Smooth [||] (fun x y -> x * y) (fun x y -> x * y)

    let divide: Primitive =
        vectorised
            "/"
            2
            Regularity.Smooth
            [| slope (fun _ y -> 1.0 / y); slope (fun x y -> -x / y / y) |]
            (fun x y -> x / y)
            (fun x y -> x / y)

    let power: Primitive =
        arithmetic
            "^"
            [| slope (fun x y -> if y = 0.0 then 0.0 else y * x ** (y - 1.0))
               slope (fun x y -> if x = 0.0 then 0.0 else x ** y * log x) |]
            (fun x y -> x ** y)

    let negative: Primitive =
        vectorised "negative" 1 Regularity.Smooth [| slope (fun _ _ -> -1.0) |] (fun x _ -> -x) (fun x _ -> -x)

    let square: Primitive =
        vectorised "square" 1 Regularity.Smooth [| slope (fun x _ -> 2.0 * x) |] (fun x _ -> x * x) (fun x _ -> x * x)

    let root: Primitive =
        vectorised "sqrt" 1 Regularity.Smooth [| slope (fun x _ -> 0.5 / sqrt x) |] (fun x _ -> sqrt x) (fun x _ ->
            Vector.SquareRoot x)

    /// The sum and the difference of grid values. With the population in them, they are left to round as they will.
    let typedAdd: Primitive = arithmetic "+" [||] (fun x y -> typedDifference x -y)
    let typedSubtract: Primitive = arithmetic "-" [||] (fun x y -> typedDifference x y)

    /// The product of the chain rule, in which a factor of 0 outweighs an undefined one.
    let chain: Primitive = arithmetic "chain" [||] (fun x y -> if x = 0.0 || y = 0.0 then 0.0 else x * y)

    /// It is smooth in its branches. A condition on the population is a jump, which `Term.apply` notes.
    let choice: Primitive =
        define "if" 3 Regularity.Smooth [||] (fun test yes no ->
            if test = 0.0 then no
            elif Double.IsNaN test then test
            else yes)

    /// The second argument where the first is at least 0, and the third where it is negative or undefined.
    let unlessNegative: Primitive =
        let slopes = picking 3 (fun test _ _ -> if test >= 0.0 then 1 else 2)

        define "unless negative" 3 Regularity.Discontinuous slopes (fun test usual other ->
            if test >= 0.0 then usual else other)

    let private modulo: Primitive =
        let slopes = [| slope (fun _ _ -> 1.0); slope (fun x y -> -typedFloor(x / y)) |]
        define "mod" 2 Regularity.Discontinuous slopes (fun x y _ -> typedDifference x (y * typedFloor (x / y)))

    /// Which of its arguments `clamp` gives.
    let private clamped (x: float) (least: float) (most: float) : int =
        if max x least > most then 2
        elif x < least then 1
        else 0

    let conjunction: Primitive = jumping "and" 2 (fun x y -> if x = 0.0 then 0.0 else truth (y <> 0.0) x y)

    let private byName (primitives: Primitive list) : Map<string, Primitive> =
        primitives |> List.map (fun primitive -> primitive.Name, primitive) |> Map.ofList

    let operators: Map<string, Primitive> =
        byName
            [ add
              subtract
              multiply
              divide
              power
              negative
              jumping "==" 2 (fun x y -> truth (same x y) x y)
              jumping "!=" 2 (fun x y -> truth (not (same x y)) x y)
              vectorised "<" 2 Regularity.Discontinuous [||] (fun x y -> below x y) (fun x y -> allBelow x y)
              vectorised ">" 2 Regularity.Discontinuous [||] (fun x y -> below y x) (fun x y -> allBelow y x)
              vectorised "<=" 2 Regularity.Discontinuous [||] (fun x y -> 1.0 - below y x) (fun x y ->
                  Vector<float>.One - allBelow y x)
              vectorised ">=" 2 Regularity.Discontinuous [||] (fun x y -> 1.0 - below x y) (fun x y ->
                  Vector<float>.One - allBelow x y)
              conjunction
              jumping "or" 2 (fun x y -> if abs x > 0.0 then 1.0 else truth (y <> 0.0) x y)
              jumping "not" 1 (fun x _ -> truth (x = 0.0) x 0.0) ]

    /// The functions that a formula calls by name. A new one needs only its row here.
    let functions: Map<string, Primitive> =
        byName
            [ choice
              kinked "min" (picking 2 (fun x y _ -> if x <= y then 0 else 1)) (fun x y _ -> Math.Min(x, y))
              kinked "max" (picking 2 (fun x y _ -> if x >= y then 0 else 1)) (fun x y _ -> Math.Max(x, y))
              kinked "clamp" (picking 3 clamped) (fun x least most -> Math.Min(Math.Max(x, least), most))
              kinked "abs" [| slope (fun x _ -> Math.CopySign(1.0, x)) |] (fun x _ _ -> abs x)
              modulo
              jumping "floor" 1 (fun x _ -> typedFloor x)
              jumping "round" 1 (fun x _ -> Math.CopySign(typedFloor (abs x + 0.5), x))
              root
              smooth "exp" (fun x -> exp x) (fun x -> exp x)
              smooth "log" (fun x -> log x) (fun x -> 1.0 / x)
              smooth "sin" (fun x -> sin x) (fun x -> cos x)
              smooth "cos" (fun x -> cos x) (fun x -> -(sin x))
              smooth "tanh" (fun x -> tanh x) (fun x -> 1.0 / cosh x ** 2.0)
              smooth "normal_cdf" (fun x -> SpecialFunctions.Erfc(-x / sqrt 2.0) / 2.0) (fun x ->
                  exp (-x * x / 2.0) / sqrt (2.0 * Math.PI)) ]

    /// A function of one number that a model brings, such as the lookup in a table. Where it gives NaN for an argument
    /// that is not, the complaint, unless it is null, makes the error. A smooth one must be the identity wherever it is defined.
    let custom
        (regularity: Regularity)
        (value: Func<float, float>)
        (complain: Func<float, int, int, Crowd, exn>)
        : Primitive =
        let slopes = if regularity = Regularity.Smooth then [| slope (fun _ _ -> 1.0) |] else [||]

        { new Primitive("custom", 1, regularity, slopes) with
            member _.Apply(first, _, _) = value.Invoke first

            member _.Run(workspace, target, first, _, _, count) =
                for index in 0 .. count - 1 do
                    workspace[target + index] <- value.Invoke workspace[first + index]

            member _.Complain(argument, state, action, crowd) =
                Option.ofObj complain
                |> Option.map (fun complain -> complain.Invoke(argument, state, action, crowd)) }
