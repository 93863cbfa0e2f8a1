namespace Mfql;

/// <summary>Measures how far a time-dependent policy is from exact.</summary>
public static class HorizonCertifier
{
    /// <summary>The certificate of any policy of a model with a horizon. The population is the policy's own flow.</summary>
    /// <param name="model">A model with a horizon N.</param>
    /// <param name="policy">The probability of an action, the third argument, at a time 0…N and a state.</param>
    /// <param name="goal">For control, the certificate also has the optimality gap.</param>
    /// <exception cref="ArgumentException">The model has no horizon or no kernel, or the policy does not fit it.</exception>
    /// <exception cref="ModelException">The model gave an impossible cost or transition.</exception>
    public static Certificate Certify(Model model, Func<int, int, int, double> policy, Goal goal = Goal.Game)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(policy);
        Require.Defined(goal, "The goal");
        Require.That(model.Horizon is not null, $"The model has no horizon. Give it one, or certify a stationary policy with Certifier.Certify.");
        var problem = model.Prepare();
        HorizonMethods.RequireRoom(problem, model.Horizon.Value, goal);
        var policies = Enumerable.Range(0, model.Horizon.Value + 1).Select(time => PolicyAt(time, model, policy));
        return HorizonMethods.ToCertificate(Core.AppraisalModule.ofFlow(goal.ToCore(), Core.FlowModule.ofPolicies(policies, problem.Model)));
    }

    private static Core.Policy PolicyAt(int time, Model model, Func<int, int, int, double> policy)
    {
        var rows = Enumerable.Range(0, model.States.Count)
            .Select(state => Enumerable.Range(0, model.Actions.Count).Select(action => policy(time, state, action)).ToArray())
            .ToArray();
        try
        {
            return Core.PolicyModule.ofRows(rows);
        }
        catch (ArgumentException error)
        {
            throw new ArgumentException($"At time {time}: {error.Message}", error);
        }
    }
}
