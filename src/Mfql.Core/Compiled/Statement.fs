namespace Mfql.Core

/// What a model states. Each term is a formula or a user's own function, and the two mix freely.
[<NoEquality; NoComparison>]
type internal Statement =
    {
        Frame: Frame
        /// The cost per unit of time.
        Cost: Bounded
        /// The time at which another cost is paid in place of the step's, and that cost.
        Terminal: (int * Bounded) option
        /// Not 0 where an allowed action can be taken against the crowd. It stands for the frame's own test.
        Feasible: Bounded option
        Movement: Movement
    }

    /// A table of some terms, by state and action, which is made when it is first needed.
    member statement.Tabulation(terms: Term[]) : Lazy<Tabulation> =
        lazy (Tabulation(statement.Frame.StateCount, statement.Frame.ActionCount, terms, true))
