/// Means of actions, indexed and local means, and exact derivatives, against the social cost itself.
module Mfql.Properties.JointProperties

open FsCheck.Xunit
open Xunit
open Mfql.Core

/// A random model file of three states and three actions. Its cost and its rules read a mean of actions, an indexed mean
/// and a local mean, smoothly unless a kink is asked for, which lies outside their range and only forces finite differences.
let private fileOf (seed: int) (isKinked: bool) : CompiledModel =
    let random = System.Random seed

    let number () =
        System.Math.Round(2.0 * random.NextDouble() - 1.0, 3)

    let seen (name: string) =
        if isKinked then $"max({name}, -9)" else name

    let signal () =
        System.FormattableString.Invariant
            $"""({number ()}) * {seen "trade"} + ({number ()}) * {seen "busy[mod(x + 1, 3), a]"} * {seen "ours"} + ({number ()}) * {seen "near[mod(x + a, 3)]"} + ({number ()}) * x * a"""

    Mfql.Studies.ModelFile.Parse
        $"""
        discount = 0.8
        cost = "sin({signal ()}) + a * ({signal ()})^2"
        states.x = [0, 1, 2]
        actions.a = [0, 1, 2]
        population.trade = "mean(a * (1 + x))"
        population.busy = {{ mean = "1 + a", by = ["x", "a"] }}
        population.near = {{ mean = "x", by = ["x"] }}
        population.ours = {{ mean = "x - a", local = true }}
        transitions = [{{ for = {{ y = "x" }}, to.x = "y", weight = "exp((y - a) * ({signal ()}))" }}]
        """
    |> Mfql.Compiler.Compile

let private randomPolicies (seed: int) (count: int) : Policy[] =
    let random = System.Random(seed ^^^ 1)
    Array.init count (fun _ -> Array.init 9 (fun _ -> 0.2 + random.NextDouble()) |> Policy.ofWeights 3)

/// The policy with some probability moved from the first action of a state to the second.
let private shifted (state: int) (amount: float) (policy: Policy) : Policy =
    let change (pair: int) (probability: float) =
        probability
        + (if pair = 3 * state + 1 then amount
           elif pair = 3 * state then -amount
           else 0.0)

    Policy(3, Array.mapi change policy.Probabilities)

let private slopeOf (cost: float -> float) : float = (cost 1e-5 - cost -1e-5) / 2e-5

/// The gradient of the social cost in πₜ(a | x) is γᵗ·μₜ(x)·Qₜ(x, a), where Q has the toll.
[<Property(MaxTest = 30)>]
let ``The action toll is the derivative of the social cost over a horizon``
    (FsCheck.DoNotSize(seed: int))
    (isKinked: bool)
    =
    let model, policies = fileOf seed isKinked, randomPolicies seed 3
    let appraisal = Appraisal.ofFlow Goal.Control (Flow.follow policies model)

    for time, state in List.allPairs [ 0..2 ] [ 0..2 ] do
        let stage, toll = appraisal.Flow.Stages[time], appraisal.PairToll time

        let q (action: int) =
            stage.Costs[3 * state + action]
            + toll[3 * state + action]
            + (if time = 2 then
                   0.0
               else
                   0.8 * Kernel.expect (appraisal.Value(time + 1)) state action stage.Kernel)

        let cost (amount: float) =
            Flow.socialCost (Flow.follow (Array.updateAt time (shifted state amount policies[time]) policies) model)

        Assert.Equal(slopeOf cost, pown 0.8 time * stage.Masses[state] * (q 1 - q 0), 1e-5)

/// Under average cost, the gradient of the stationary cost in π(a | x) is μ(x)·Q(x, a), with the bias for a value.
[<Property(MaxTest = 20)>]
let ``The action toll is the derivative of the stationary social cost``
    (FsCheck.DoNotSize(seed: int))
    (isKinked: bool)
    =
    let model, policy = fileOf seed isKinked, (randomPolicies seed 1)[0]
    let examined = Certificate.examine Goal.Control Formulation.Stationary model.Frame.Initial policy model
    let stage, charged = examined.Stage, Toll.add examined.Toll examined.Stage.Costs
    let bias = (AverageCost.evaluator (Stage.chain stage) (Chain.average policy charged)).Bias
    let q = Backup.table 1.0 charged stage.Kernel bias

    for state in 0..2 do
        let cost (amount: float) =
            let other = shifted state amount policy
            Stage.meanCost (Stage.create (Law.seekFrom stage.Population other model).Population other model)

        Assert.Equal(slopeOf cost, stage.Masses[state] * (q[state, 1] - q[state, 0]), 1e-5)

/// The local mean is the last signal that all read, and its φ is x − a.
[<Property(MaxTest = 20)>]
let ``The control game charges for the local mean alone`` (FsCheck.DoNotSize(seed: int)) =
    let model, policy = fileOf seed false, (randomPolicies seed 1)[0]
    let stage = Stage.at 0 true model.Frame.Initial.Masses policy model

    let price =
        slopeOf (fun amount ->
            let moved = Array.updateAt 3 (stage.Field.Aggregates[3] + amount) stage.Field.Aggregates
            Dense.dot stage.Masses (Chain.average policy (model.Costs { stage.Field with Aggregates = moved }).Entries))

    for pair, toll in Toll.atStep Goal.ControlGame (Array.zeroCreate 3) stage |> Toll.byPair |> Array.indexed do
        Assert.Equal(price * float (pair / 3 - pair % 3), toll, 1e-6)

[<Property(MaxTest = 10)>]
let ``The exact method solves every goal of such a model`` (FsCheck.DoNotSize(seed: int)) (hasHorizon: bool) =
    let model = fileOf seed false

    for goal in [ Goal.Game; Goal.Control; Goal.ControlGame ] do
        let stopReason =
            if hasHorizon then
                (Horizon.solveCompiled goal Exact.defaults 2 model).StopReason
            else
                (Exact.solveCompiled goal Formulation.Asymptotic Exact.defaults model).StopReason

        Assert.Equal(StopReason.Converged, stopReason)
