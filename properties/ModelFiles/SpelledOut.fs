/// Each shorthand of a model file gives the costs and the kernel of what it stands for, spelled out with plain means,
/// conditions and one rule for each move.
module Mfql.Properties.SpelledOut

open System
open FsCheck
open FsCheck.FSharp
open FsCheck.Xunit
open Mfql
open Mfql.Studies

/// Six numbers between 0 and 1, and the weights of a population.
type Draw = { Numbers: float[]; Weights: float[] }

type Draws =
    static member Draws() : Arbitrary<Draw> =
        let numbers (count: int) =
            Gen.choose (1, 99) |> Gen.map (fun percent -> float percent / 100.0) |> Gen.arrayOfLength count

        Gen.map2 (fun numbers weights -> { Numbers = numbers; Weights = weights }) (numbers 6) (numbers 6)
        |> Arb.fromGen

type SpelledAttribute() =
    inherit PropertyAttribute(MaxTest = 12, Arbitrary = [| typeof<Draws> |])

/// The two labels of g and three values of x make six states.
let private standard = "states = { g = ['young', 'old'], x = [0, 1, 3] }\nactions.a = [-1, 0, 2]\n"

/// Every cost and probability at both times, where all take the second action in even states and the third in odd ones.
/// The parameters p0 to p5 are the drawn numbers, and any unknown is p5.
let private numbers (draw: Draw) (text: string) : float[] =
    let parameters =
        draw.Numbers
        |> Array.mapi (fun index number -> FormattableString.Invariant $"parameters.p{index} = {number}\n")

    let model = Compiler.Compile(ModelFile.Parse $"horizon = 1\n{String.Concat parameters}{text}")
    let policy = Array.init 18 (fun pair -> if pair % 3 = 1 + pair / 3 % 2 then 1.0 else 0.0)
    let unknowns = model.Frame.Unknowns |> Array.map (fun _ -> draw.Numbers[5])

    [| for time in 0..1 do
           let field =
               Core.Frame.field time (Core.Distribution.ofWeights draw.Weights).Masses policy unknowns model.Frame

           let costs, kernel = model.Costs field, model.Kernel field

           for state, action in Seq.allPairs [ 0..5 ] [ 0..2 ] do
               costs[state, action]

               if Double.IsFinite costs[state, action] then
                   for next in 0..5 do
                       Core.Kernel.expect
                           (Array.init 6 (fun other -> if other = next then 1.0 else 0.0))
                           state
                           action
                           kernel |]

let private agree (draw: Draw) (short: string) (long: string) : bool =
    Array.forall2
        (fun left right -> left = right || abs (left - right) <= 1e-12)
        (numbers draw short)
        (numbers draw long)

let private agreeOnStandard (draw: Draw) (short: string) (long: string) : bool =
    agree draw (standard + short) (standard + long)

let private rules (items: string list) : string =
    let listed = items |> List.map (fun rule -> $"{{ {rule} }}") |> String.concat ", "
    $"cost = 0\npopulation.m = 'mean(x)'\ntransitions = [{listed}]"

[<Spelled>]
let ``A reward is a cost negated`` (draw: Draw) =
    agreeOnStandard
        draw
        "reward = 'p0 * x - a'\nterminal_reward = 'p1 + x'"
        "cost = 'a - p0 * x'\nterminal_cost = '-p1 - x'"

[<Spelled>]
let ``A definition is its formula in brackets`` (draw: Draw) =
    agreeOnStandard
        draw
        "cost = '2 * u(r, x)^2'\npopulation.m = 'mean(s)'\ndefine = { 'u(x, y)' = 'x - y * s', r = 'm + p0 * t', s = 'x + p1' }"
        "cost = '2 * ((m + p0 * t) - x * (x + p1))^2'\npopulation.m = 'mean(x + p1)'"

[<Spelled>]
let ``A table is a chain of conditions`` (draw: Draw) =
    agreeOnStandard
        draw
        "cost = 'w[g, min(x, 2)] * v[t]'\ntables = { w = [['p0', 'p1', 'p2'], ['p3', 'p4', 'p5']], v = [2, 3] }"
        "cost = 'if(g == young, if(x == 0, p0, if(x == 1, p1, p2)), if(x == 0, p3, if(x == 1, p4, p5))) * (2 + t)'"

[<Spelled>]
let ``A sum is its terms added`` (draw: Draw) =
    agreeOnStandard
        draw
        "cost = 'sum((y - x * p0)^2 for y in x) + sum(p1^k * a for k in -1..1)'"
        "cost = '(x * p0)^2 + (1 - x * p0)^2 + (3 - x * p0)^2 + a / p1 + a + p1 * a'"

[<Spelled>]
let ``An indexed mean is a mean for each entry, and 0 off the grid`` (draw: Draw) =
    agreeOnStandard
        draw
        "cost = 'm[old, x + a]'\npopulation.m = { mean = 'p0 + x', by = ['g', 'x'] }"
        ("cost = '(x + a == 0) * m0 + (x + a == 1) * m1 + (x + a == 3) * m3'\n"
         + String.Concat [ for x in [ 0; 1; 3 ] -> $"population.m{x} = 'mean((p0 + x) * (g == old and x == {x}))'\n" ])

[<Spelled>]
let ``A mean of actions is the mean of what the policy takes`` (draw: Draw) =
    let taken = "if((g == young) == (x == 1), 2, 0)"

    agreeOnStandard
        draw
        "cost = 'm + 3 * n[a]'\npopulation = { m = { mean = 'a * x + t', local = true }, n = { mean = 'p0', by = ['a'] } }"
        $"cost = 'm + t + 3 * p0 * ((a == 2) * n + (a == 0) * (1 - n))'\npopulation = {{ m = 'mean({taken} * x)', n = 'mean({taken} == 2)' }}"

[<Spelled>]
let ``At a given value, an unknown is a parameter, also in a budget`` (draw: Draw) =
    let text (price: string) =
        $"cost = 'log(x + p0 - {price} * a)'\nallowed = '{price} * a < x + p0'\n"

    agreeOnStandard draw (text "q" + "unknowns.q = { between = [0, 1], zero = 'q - 1' }") (text "p5")

[<Spelled>]
let ``A rule with for is one rule for each combination`` (draw: Draw) =
    agreeOnStandard
        draw
        (rules
            [ "for = { h = 'g', y = [0, 3] }, when = 'y != x', to = { g = 'h', x = 'y' }, probability = 'p0 * (1 + h + y) / (15 + m)'" ])
        (rules
            [ for (h, label), y in List.allPairs [ 0, "young"; 1, "old" ] [ 0; 3 ] ->
                  $"when = 'x != {y}', to = {{ g = '{label}', x = {y} }}, probability = 'p0 * {1 + h + y} / (15 + m)'" ])

[<Spelled>]
let ``Matching weights share what the probabilities leave`` (draw: Draw) =
    let first, total = "to = { x = 0 }, probability = 'p0'", "(m + (a > 0) * p1)"

    agreeOnStandard
        draw
        (rules [ "to = { x = 1 }, weight = 'm'"; first; "when = 'a > 0', to = { x = 3 }, weight = 'p1'" ])
        (rules
            [ first
              $"to = {{ x = 1 }}, probability = '(1 - p0) * m / {total}'"
              $"when = 'a > 0', to = {{ x = 3 }}, probability = '(1 - p0) * p1 / {total}'" ])

[<Spelled>]
let ``An interpolated target is split by hat functions`` (draw: Draw) =
    let target = "(x + a * p0 * m)"

    agreeOnStandard
        draw
        (rules [ $"to = {{ x = '{target}', g = 'old' }}, probability = 'p1', interpolate = true" ])
        (rules
            [ for x, hat in [ 0, $"1 - {target}"; 1, $"min({target}, (3 - {target}) / 2)"; 3, $"({target} - 1) / 2" ] ->
                  $"to = {{ x = {x}, g = 'old' }}, probability = 'p1 * clamp({hat}, 0, 1)'" ])

[<Spelled>]
let ``A grid with a power is its list of values`` (draw: Draw) =
    let text (x: string) =
        $"cost = 'x + a'\nstates = {{ g = [0, 1], x = {x} }}\nactions.a = {{ from = 0, to = 1, points = 3 }}"

    agree
        draw
        (text "{ from = '-p0', to = 2, points = 3, power = '1 + p1' }")
        (text "['-p0', '(2 + p0) * 0.5^(1 + p1) - p0', 2]")

/// On three points, Rouwenhorst's chain is the sum of two coins, each of which keeps its side with the chance (1 + ρ)/2.
[<Spelled>]
let ``An AR(1) state is its chain, beside any rules`` (draw: Draw) =
    let text (z: string) (transitions: string list) =
        $"states = {{ g = [0, 1], z = {z} }}\nactions.a = [0, 1, 2]\n"
        + (rules transitions).Replace("cost = 0", "cost = 'z'").Replace("(x)", "(z)")

    let values = [ "p2 - p1 * sqrt(2)"; "p2"; "p2 + p1 * sqrt(2)" ]
    let keep, turn = "((1 + p0) / 2)", "((1 - p0) / 2)"
    let fromEnd = [ $"{keep}^2"; $"2 * {keep} * {turn}"; $"{turn}^2" ]

    let chain =
        [ fromEnd
          [ $"{keep} * {turn}"; $"{keep}^2 + {turn}^2"; $"{keep} * {turn}" ]
          List.rev fromEnd ]

    agree
        draw
        (text
            "{ points = 3, persistence = 'p0', deviation = 'p1', mean = 'p2' }"
            [ "to = { g = 'min(a, 1)' }, probability = 1" ])
        (text
            $"['{values[0]}', '{values[1]}', '{values[2]}']"
            [ for from, next in List.allPairs [ 0..2 ] [ 0..2 ] ->
                  $"when = 'z == {values[from]}', to = {{ g = 'min(a, 1)', z = '{values[next]}' }}, probability = '{chain[from][next]}'" ])
