namespace Mfql;

/// <summary>The question asked of a problem.</summary>
public enum Goal
{
    /// <summary>The mean field game: where selfish agents end up.</summary>
    Game,

    /// <summary>Mean field control: what a planner would choose for all.</summary>
    Control,

    /// <summary>The mean field control game: groups cooperate within and compete between, so only local means carry a toll.</summary>
    ControlGame,
}

/// <summary>What a planner minimises over an endless time. The game is the same under both.</summary>
public enum Formulation
{
    /// <summary>The discounted cost from any start. The answer is where that planner ends up.</summary>
    Asymptotic,

    /// <summary>The social cost of the stationary population.</summary>
    Stationary,
}

/// <summary>Why a method stopped.</summary>
public enum StopReason
{
    /// <summary>The residuals or the certificates are within the tolerance.</summary>
    Converged,

    /// <summary>The budget of iterations, episodes or samples is spent.</summary>
    Budget,

    /// <summary>The paper's stopping rule held. Increments shrink with the rates whatever was learned, so this is not convergence.</summary>
    SmallIncrements,

    /// <summary>The method could make no more progress, and missed its tolerance.</summary>
    Stalled,

    /// <summary>A value left the finite numbers. The result is the last finite iterate.</summary>
    Diverged,

    /// <summary>The caller asked to stop. The result is what had been found by then.</summary>
    Interrupted,
}
