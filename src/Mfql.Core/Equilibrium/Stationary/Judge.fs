namespace Mfql.Core

/// A stationary policy and its population, with the evidence for them.
[<NoEquality; NoComparison>]
type Solution =
    internal
        {
            Found: Point
            Evidence: Certificate
            Field: MeanField
            Toll: Toll
            /// How far it is from exact, over the tolerance. A solution has at most 1.
            Miss: float
        }

    /// The policy. States without mass have a best response.
    member solution.Policy: Policy = Policy(solution.Evidence.BestResponse.ActionCount, solution.Found.Policy)

    /// The policy's own stationary law.
    member solution.Population: Distribution = solution.Evidence.Law

    /// The certificate, which also holds the value and the toll.
    member solution.Certificate: Certificate = solution.Evidence

    /// What an agent at a state sees: the means, their entries and the unknowns.
    member solution.Crowd(state: int) : Crowd =
        solution.Field.Crowd(Check.index solution.Population.Count "state" state)

    /// Where a tolled mean reads the action, the toll of each state and action, row by row. Otherwise it is empty.
    member solution.PairToll: float[] = Toll.byPair solution.Toll

/// A solution, with the grounds for its verdict.
[<NoEquality; NoComparison>]
type internal Judged = { Solution: Solution; Examined: Examined }

/// Gives the certificate's verdict on what a search offers.
[<RequireQualifiedAccess>]
module internal Judge =
    /// A state with less mass adds nothing to the gap, and is given a best response.
    [<Literal>]
    let private Empty = 1e-18

    /// Certifies a point.
    let point (tolerance: float option) (goal: Goal) (isAverage: bool) (model: CompiledModel) (point: Point) : Judged =
        let actions = model.Frame.ActionCount
        let formulation = if isAverage then Formulation.Stationary else Formulation.Asymptotic

        let examine (population: Distribution) (policy: float[]) =
            Certificate.examine goal formulation population (Policy(actions, policy)) model

        let scored (examined: Examined) =
            let certificate, policy = examined.Certificate, examined.Stage.Policy.Probabilities
            let law = (certificate.LawResidual + examined.Infeasible) / defaultArg tolerance Law.Tolerance
            let residual = Chain.residual certificate.Law (Stage.chain examined.Stage)
            let miss = max law (Verdict.miss tolerance examined.Evidence)

            { Solution =
                { Found = { point with Policy = policy; Masses = certificate.Law.Masses; Temperature = 0.0 }
                  Evidence = { certificate with StationarityResidual = residual }
                  Field = examined.Stage.Field
                  Toll = examined.Toll
                  Miss = if examined.IsAccurate && miss >= 0.0 then miss else infinity }
              Examined = examined }

        let first = examine (Distribution.ofWeights point.Masses) point.Policy
        let own = scored first

        // The default verdict covers empty states itself, except under average cost. It may need their ties as they are.
        if own.Solution.Miss <= 1.0 && tolerance.IsNone && not isAverage then
            own
        else
            let filled =
                (point.Policy, first.Certificate.BestResponse.Probabilities)
                ||> Array.mapi2 (fun pair own best ->
                    if first.Certificate.Law[pair / actions] < Empty then best else own)

            if filled = point.Policy then own else scored (examine first.Certificate.Law filled)
