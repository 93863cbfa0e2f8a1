namespace Mfql;

/// <summary>How far a policy moves an agent in one step, on average. The shocks of AR(1) states are no part of it.</summary>
internal sealed class Drift
{
    /// <summary>Moves that cancel to within this share of their size cancel exactly.</summary>
    private const double Rounding = 1e-9;

    private readonly Model model;
    private readonly Lazy<PreparedProblem> problem;

    /// <summary>The drift in a model. One whose dynamics are not known, as a simulator's outline, has no variables that move.</summary>
    public Drift(Model model, bool isKnown = true)
    {
        this.model = model;

        // A continuous state has no successors to list, and the moment scheme's have the same mean.
        problem = new(() => (model.HasKernel ? model : model with { Scheme = DiffusionScheme.Moment }).Prepare());
        Variables = [.. model.States.Variables.Index()
            .Where(variable => isKnown && variable.Item is { Labels.IsEmpty: true, Chain: null, Count: > 1 })
            .Select(variable => variable.Index).Except(Formulas.Unchanging(model))];
    }

    /// <summary>The places of the numeric state variables that moves can change.</summary>
    public int[] Variables { get; }

    /// <summary>The mean change of each of <see cref="Variables"/>, by state. It is NaN if the model refuses a move of the policy.</summary>
    public double[][] Of(Outcome outcome, int time)
    {
        var states = model.States;
        var changes = Array.ConvertAll(Variables, _ => new double[states.Count]);
        try
        {
            var (field, motion) = (problem.Value.FieldOf(outcome, time), problem.Value.Solvable.NewMotion());
            for (var state = 0; state < states.Count; state++)
            {
                var (crowd, chances) = (field.Crowd(state), outcome.Policy[state]);
                for (var action = 0; action < chances.Length; action++)
                {
                    if (chances[action] > 0)
                    {
                        motion.Jumps(state, action, crowd);
                        Add(state, chances[action], motion.Diffuse(crowd));
                    }
                }
            }
        }
        catch (ModelException)
        {
            Array.ForEach(changes, change => Array.Fill(change, double.NaN));
        }

        return changes;

        void Add(int state, double chance, Core.SuccessorList successors)
        {
            for (var index = 0; index < Variables.Length; index++)
            {
                var from = states.Value(state, Variables[index]);
                foreach (var successor in successors.Items.AsSpan(0, successors.Count))
                {
                    var (sum, term) = (changes[index][state], chance * successor.Probability * (states.Value(successor.Next, Variables[index]) - from));
                    changes[index][state] = Math.Abs(sum + term) < Rounding * Math.Abs(term) ? 0 : sum + term;
                }
            }
        }
    }
}
