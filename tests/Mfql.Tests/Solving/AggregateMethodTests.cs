using Mfql.Studies;

namespace Mfql.Tests;

/// <summary>Stationary models whose agents read a few aggregates, and which are too large for the homotopy to go first.</summary>
public class AggregateMethodTests
{
    /// <summary>The homotopy takes 40 steps or more for each start, so fewer show that the cheap method did the work.</summary>
    private const int FewSteps = 30;

    /// <summary>The reference is tests/Mfql.Benchmarks/nested.py, whose pure policies leave it within 2e-4.</summary>
    [Theory]
    [InlineData(60, 3, 7.4698)]
    [InlineData(200, 7, 6.7007)]
    public void Households_save_the_capital_that_sets_their_prices(int points, int incomes, double capital)
    {
        var result = Solve(Built("aiyagari", ("n", points), ("incomes", incomes)), Goal.Game);
        Assert.Equal(capital, result.Statistics["K"], 2e-4);
        Assert.Single(result.Policy, row => row.Max() < 1);
    }

    /// <summary>The reference is policy iteration inside bisection on the price.</summary>
    [Theory]
    [InlineData(-2, 1.012816)]
    [InlineData(-4, 0.998014)]
    public void The_price_of_bonds_clears_their_market(double limit, double price)
    {
        var result = Solve(Built("huggett", ("limit", limit)), Goal.Game);
        Assert.Equal(price, result.Statistics["price"], 1e-5);
        Assert.Equal(0, result.Statistics["lent"], 1e-9);
        Assert.Single(result.Policy, row => row.Max() < 1);
    }

    /// <summary>Copies of a population that never meet change no mean, and the small model is solved by the homotopy.</summary>
    [Theory]
    [InlineData("epidemic", Goal.Game, Formulation.Asymptotic)]
    [InlineData("epidemic", Goal.Control, Formulation.Asymptotic)]
    [InlineData("epidemic", Goal.Control, Formulation.Stationary)]
    [InlineData("cyber-security", Goal.Game, Formulation.Asymptotic)]
    [InlineData("cyber-security", Goal.Control, Formulation.Asymptotic)]
    [InlineData("fishery", Goal.Control, Formulation.Asymptotic)]
    public void Many_copies_of_a_small_model_have_its_solution(string name, Goal goal, Formulation formulation)
    {
        var small = Solver.Solve(ModelFile.Load(name), goal, new() { Formulation = formulation });
        var large = Solve(Copied(name, 260), goal, formulation);
        Assert.All(small.Statistics, mean => Assert.Equal(mean.Value, large.Statistics[mean.Key], 1e-7));
    }

    [Fact]
    public void A_large_symmetric_model_lists_the_equilibria_that_break_its_symmetry()
    {
        var model = Copied("synchrony", 60);
        var game = Solver.Solve(model, Goal.Game);
        var phases = game.Alternatives.Prepend(game).Select(result => result.Statistics["mean_cos"]).ToList();
        Assert.True(phases.Min() < -0.5 && phases.Max() > 0.5);
        Assert.True(Solver.Solve(model, Goal.Control).Certificate!.SocialCost < game.Alternatives.Prepend(game).Min(result => result.Certificate!.SocialCost));
    }

    /// <summary>
    /// Two walks on 0…24 that cross their middle with rare moves alone. Each is reversible, so its halves have masses in the
    /// ratio of the two rates, 3 to 1, and are even within.
    /// </summary>
    [Theory]
    [InlineData(1e-30)]
    [InlineData(1e-150)]
    public void A_large_slow_chain_has_its_exact_law(double rate)
    {
        const int Side = 25, Middle = 12;
        var model = new Model
        {
            States = Variable.Grid("x", 0, Side * Side - 1, 1),
            Actions = Variable.Grid("a", 0, 0, 1),
            Discount = 0.9,
            Cost = (state, _, _) => state,
            Transitions = (state, _, _, next) =>
            {
                foreach (var (point, stride) in new[] { (state % Side, 1), (state / Side, Side) })
                {
                    next.Add(point == Side - 1 ? state : state + stride, point == Middle ? rate : 0.2);
                    next.Add(point == 0 ? state : state - stride, point == Middle + 1 ? 3 * rate : 0.2);
                }
            },
        };
        var law = Solver.Solve(model, Goal.Game).Distribution;
        Assert.All(law.Index(), each => Assert.Equal(Mass(each.Index % Side) * Mass(each.Index / Side), each.Item, 1e-14));

        static double Mass(int point) => (point <= Middle ? 3.0 : 1.0) / (3 * (Middle + 1) + Side - Middle - 1);
    }

    [Fact]
    public void Threads_change_no_digit()
    {
        var model = Built("huggett");
        var (alone, shared) = (Solver.Solve(model, Goal.Game, new() { Threads = 1 }), Solver.Solve(model, Goal.Game, new() { Threads = 3 }));
        Assert.Equal(alone.Distribution.AsEnumerable(), shared.Distribution);
        Assert.Equal(alone.Value.AsEnumerable(), shared.Value);
        Assert.Equal(alone.Statistics["price"], shared.Statistics["price"]);
    }

    [Theory]
    [InlineData("huggett", 0)]
    [InlineData("crowd", 1e-8)]
    public void An_interrupted_solve_goes_on_from_its_checkpoint(string name, double tolerance)
    {
        using var temporary = new TemporaryFolder();
        var source = name == "crowd" ? CopiedSource(name, 16) : ModelSource.Open(name);
        var experiment = new Experiment { Source = source, Goals = [Goal.Game], Solve = new() { Starts = 1 } };
        var (fromStart, fromCheckpoint) = (0, 0);
        var whole = experiment.Run(new ShareProgress(_ => fromStart++)).Results[0];
        using (var first = ResultFolder.Open(temporary.Root, experiment))
        {
            using var stop = new StopAfterLegs(6);
            Assert.False(first.Run(stop, stop.Token).IsComplete);
        }

        Assert.Single(Directory.GetFiles(temporary.PathOf("checkpoints")));
        using var second = ResultFolder.Open(temporary.Root, experiment, resume: true);
        var resumed = second.Run(new ShareProgress(_ => fromCheckpoint++)).Results[0];
        Assert.Equal(StopReason.Converged, resumed.StopReason);
        Assert.InRange(fromCheckpoint, 1, fromStart - 3);
        Assert.All(whole.Distribution.Zip(resumed.Distribution), masses => Assert.Equal(masses.First, masses.Second, tolerance));
        Assert.False(Directory.Exists(temporary.PathOf("checkpoints")));
    }

    private static ModelSource CopiedSource(string name, int copies)
    {
        var source = ModelSource.Open(name);
        return source with { Text = source.Text.Replace("[states]", $"[states]\ncopy = {{ from = 1, to = {copies}, step = 1 }}", StringComparison.Ordinal) };
    }

    private static Model Copied(string name, int copies) => CopiedSource(name, copies).Build();

    private static Model Built(string model, params (string Name, double Value)[] parameters) =>
        (ModelSource.Open(model) with { Parameters = parameters.ToDictionary() }).Build();

    private static Result Solve(Model model, Goal goal, Formulation formulation = Formulation.Asymptotic)
    {
        var result = Solver.Solve(model, goal, new() { Starts = 1, Formulation = formulation });
        Assert.Equal(StopReason.Converged, result.StopReason);
        Assert.InRange(result.Iterations!.Value, 1, FewSteps);
        return result;
    }
}
