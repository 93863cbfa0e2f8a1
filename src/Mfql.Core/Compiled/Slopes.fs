namespace Mfql.Core

/// The exact derivatives of a model along one channel.
[<NoEquality; NoComparison>]
type internal Slopes =
    {
        /// Of the running and the terminal cost, between any kinks and jumps. There are none if a user's function or
        /// an unknown's reaction is in the way.
        OfCosts: (Lazy<Tabulation> * Lazy<Tabulation>) option
        /// The movement's terms with each chance replaced by its derivative, if the model is smooth and any is not 0.
        OfMoves: Lazy<Tabulation> option
        /// Whether these are the whole derivative of the costs and the kernel, with no kink or jump.
        IsSmooth: bool
        /// Whether they are also the same against every population.
        IsAffine: bool
    }

[<RequireQualifiedAccess; CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module internal Slopes =
    /// The derivatives along a direction of `Derivative.along`, given whether the kernel is fixed.
    let along (direction: Term -> Term) (isFixed: bool) (statement: Statement) : Slopes =
        let movement, last = statement.Movement, defaultArg (Option.map snd statement.Terminal) statement.Cost
        let terms = if isFixed then [||] else movement.Terms

        let costs, moves =
            Derivative.along direction [| statement.Cost.Term; last.Term |], Derivative.along direction terms

        let isKnown = Array.forall Option.isSome costs && statement.Frame.Unknowns.Length = 0

        let isChance (index: int) =
            index < terms.Length - 2 * movement.Diffusions.Length && index % 2 = 0

        let isUsable (index: int, slope: Derivative.Slope option) =
            slope |> Option.exists (fun slope -> if isChance index then slope.IsSmooth else slope.IsZero)

        let isSmooth =
            isKnown
            && costs |> Array.forall _.Value.IsSmooth
            && (isFixed || not movement.Jumps.IsListed)
            && Array.forall isUsable (Array.indexed moves)

        let ofCost (index: int) =
            statement.Tabulation [| costs[index].Value.Rate |]

        { OfCosts = if isKnown then Some(ofCost 0, ofCost 1) else None
          OfMoves =
            if isSmooth && not (Array.forall (fun (slope: Derivative.Slope option) -> slope.Value.IsZero) moves) then
                terms
                |> Array.mapi (fun index term -> if isChance index then moves[index].Value.Rate else term)
                |> statement.Tabulation
                |> Some
            else
                None
          IsSmooth = isSmooth
          IsAffine = isSmooth && not (Array.append costs moves |> Array.exists _.Value.Rate.ReadsPopulation) }
