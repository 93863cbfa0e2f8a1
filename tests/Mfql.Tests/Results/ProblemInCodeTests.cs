using Mfql.Studies;

namespace Mfql.Tests;

/// <summary>Saved results and reports of problems that have no model file.</summary>
public sealed class ProblemInCodeTests : IDisposable
{
    private static readonly Model Commute = new()
    {
        Name = "Commute <by road>",
        States = Variable.OfNumbers("on the road", 0, 1),
        Actions = Variable.OfLabels("tomorrow", "train", "road"),
        Discount = 0.9,
        Means = [new("share driving", state => state), new("plans", _ => 1) { By = ["tomorrow"] }],
        Statistics = [new("minutes", population => 15 + 90 * population.Mean())],
        Cost = (state, _, population) => state == 0 ? 60 : 15 + 90 * population.Mean(),
        Transitions = (_, action, _, next) => next.Add(action, 0.9),
    };

    private readonly TemporaryFolder temporary = new();

    public void Dispose() => temporary.Dispose();

    [Theory]
    [InlineData(null)]
    [InlineData(3)]
    public void A_model_is_saved_and_drawn_again_without_its_code(int? horizon)
    {
        var path = temporary.PathOf("out");
        ResultFolder.Save(path, new Experiment { Source = ModelSource.Of(Commute with { Horizon = horizon }), Goals = [Goal.Game], Solve = new() }.Run());

        var page = File.ReadAllText(Report.Redraw(path));

        // In an equilibrium the road takes as long as the train.
        var saved = ResultFolder.Load(path);
        Assert.Equal(60, saved.Results[0].Statistics["minutes"], 1e-6);
        Assert.All(["Commute &lt;by road&gt;", "share driving", "plans[road]", "minutes"], text => Assert.Contains(text, page));
        Assert.Contains("written in code", Assert.Throws<ModelException>(() => saved.Experiment.Run()).Message);
    }

    [Fact]
    public void Another_problem_cannot_resume_its_folder()
    {
        var (path, experiment) = (temporary.PathOf("out"), new Experiment { Source = ModelSource.Of(Commute), Goals = [Goal.Game], Solve = new() });
        ResultFolder.Save(path, experiment.Run());

        var other = experiment with { Source = ModelSource.Of(Commute with { Initial = state => state + 1 }) };

        Assert.Contains("initial distribution", Assert.Throws<IOException>(() => ResultFolder.Open(path, other, resume: true)).Message);
    }

    [Fact]
    public void A_simulator_cannot_be_solved()
    {
        var source = ModelSource.Of(new Simulator { States = Commute.States, Actions = Commute.Actions, Discount = 0.9, Step = (_, action, _, _) => (0, action) });
        Assert.Contains("learned but not solved", Assert.Throws<ArgumentException>(() => new Experiment { Source = source, Solve = new() }.Run()).Message);
    }
}
