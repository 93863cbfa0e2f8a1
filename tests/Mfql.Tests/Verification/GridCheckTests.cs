using Mfql.Studies;

namespace Mfql.Tests;

/// <summary>
/// The Ornstein–Uhlenbeck process dX = κ(θ − X)dt + σdW, on a grid from −2 to 2. Its stationary law is normal, with the mean θ
/// and the deviation σ/√(2κ), which is 0.354 by default.
/// </summary>
public class GridCheckTests
{
    private static readonly string Process = Repository.PathOf("tests/Mfql.Tests/Cases/ou.toml");

    public static IEnumerable<object[]> Distorted =>
        from command in (string[])["solve --goal game", "solve --goal control --horizon 400", "learn --goal game --samples 2e5 --runs 1", "verify --cases 5"]
        from scheme in (string[])["moment", "rounded"]
        from fault in (string[])["upper", "lower", "step"]
        select new object[] { command, scheme, fault };

    [Theory]
    [MemberData(nameof(Distorted))]
    [InlineData("learn --goal game --samples 2e5 --runs 1", "euler", "upper")]
    [InlineData("learn --goal game --samples 2e5 --runs 1 --method empirical", "euler", "step")]
    [InlineData("learn --goal control --samples 2e5 --runs 1 --method priced", "moment", "lower")]
    [InlineData("learn --goal game --samples 2e5 --runs 1 --method synchronous", "moment", "step")]
    [InlineData("verify --cases 5", "euler", "upper")]
    [InlineData("verify --cases 5 --horizon 400", "moment", "upper")]
    public void Each_command_names_the_variable_and_the_remedy(string command, string scheme, string fault)
    {
        var (settings, cause, remedy) = fault switch
        {
            "upper" => ("theta=3", "cuts off x at its upper end, 2", "Widen the grid"),
            "lower" => ("theta=-3", "cuts off x at its lower end, -2", "Widen the grid"),
            _ => ("dt=1 --set kappa=3", "too long for x: one step changes its drift by 300%", "Shorten the time step"),
        };

        var output = ToolRun.Of($"{command} --json --scheme {scheme} --set {settings}", Process).Succeeded().Output;

        Assert.Contains(cause, output);
        Assert.Contains(remedy, output);
        Assert.Equal(fault != "step", output.Contains("cuts off"));
    }

    /// <summary>An end z deviations away moves the mean by φ(z)/Φ(z) of them: 0.094 at θ = 1.4, and 0.007 at θ = 1.</summary>
    [Theory]
    [InlineData("theta=1.4", "cuts off x")]
    [InlineData("theta=1.4 dx=0.01 dt=0.0001", "cuts off x")]
    [InlineData("theta=1.4 dx=0.02", "cuts off x")]
    [InlineData("theta=1400 sigma=500 edge=2000 dx=100", "cuts off x")]
    [InlineData("theta=3 sigma=0", "cuts off x")]
    [InlineData("dt=0.5", "too long for x")]
    [InlineData("sigma=0.05 dx=0.5 theta=0.25", "grid of x is too coarse")]
    [InlineData("theta=1", null)]
    [InlineData("theta=1 dx=0.01 dt=0.0001", null)]
    [InlineData("theta=2 sigma=0", null)]
    [InlineData("dt=0.1", null)]
    public void The_verdict_follows_the_process_and_not_the_units_or_the_number_of_cells(string settings, string? warning)
    {
        var warnings = Solver.Solve(Build(settings), Goal.Game).Warnings.Where(text => text.Contains(" x"));
        Assert.Equal(warning is null ? [] : [true], warnings.Select(text => text.Contains(warning ?? "")));
    }

    /// <summary>A step of 0.11 cells' deviation crosses half a cell once in 100,000 times, so the process all but stands still.</summary>
    [Fact]
    public void Rounding_that_loses_the_drift_names_the_moment_scheme() =>
        Assert.Contains(Solver.Solve(Build("dt=0.0005") with { Scheme = DiffusionScheme.Rounded }, Goal.Game).Warnings, warning => warning.Contains("or the moment scheme"));

    /// <summary>From 0 the mean is 3·(1 − exp(−t)): 0.54 at t = 0.2, and past the end from t = 1.1.</summary>
    [Theory]
    [InlineData(0, false)]
    [InlineData(20, false)]
    [InlineData(150, true)]
    public void With_a_horizon_only_an_end_that_is_reached_in_time_counts(int horizon, bool warns)
    {
        var model = Build("theta=3") with { Horizon = horizon, Initial = state => state == 20 ? 1 : 0 };
        Assert.Equal(warns, Solver.Solve(model, Goal.Game).Warnings.Any(warning => warning.Contains("cuts off x")));
    }

    [Fact]
    public void Only_the_variable_that_is_cut_off_is_named()
    {
        var states = new Space(Variable.Grid("narrow", -0.4, 0.4, 0.1), Variable.Grid("wide", -2, 2, 0.1));
        Diffusion Reverting(int variable) => new(states.Variables[variable].Name, (state, _, _) => -states.Value(state, variable), (_, _, _) => 0.5);
        var model = new Model
        {
            States = states,
            Actions = Variable.OfNumbers("a", 0),
            Discount = 0.99,
            TimeStep = 0.01,
            Cost = (_, _, _) => 1,
            Diffusions = [Reverting(1), Reverting(0)],
        };

        Assert.Collection(
            Solver.Solve(model, Goal.Game).Warnings,
            warning => Assert.Contains("narrow at its lower end, -0.4", warning),
            warning => Assert.Contains("narrow at its upper end, 0.4", warning));
    }

    /// <summary>The oscillator x′ = v, v′ = −4x − v/2 turns by 2·Δt radians a step, though neither variable pulls hard on itself.</summary>
    [Theory]
    [InlineData(0.25, 2)]
    [InlineData(0.05, 0)]
    public void A_step_can_be_too_long_for_two_variables_together(double timeStep, int warnings)
    {
        var model = ModelFile.Parse("""
            discount = 0.9
            cost = "1"
            states.x = { from = -1, to = 1, step = 0.1 }
            states.v = { from = -2, to = 2, step = 0.2 }
            actions.a = [0]
            diffusion.x = { drift = "v", volatility = 0 }
            diffusion.v = { drift = "-4 * x - v / 2", volatility = 0.5 }
            """);

        Assert.Equal(warnings, Solver.Solve(model with { TimeStep = timeStep }, Goal.Game).Warnings.Count(warning => warning.Contains("too long")));
    }

    [Theory]
    [InlineData("solve")]
    [InlineData("solve --scheme rounded")]
    [InlineData("learn --episodes 100 --runs 1")]
    [InlineData("learn --episodes 100 --runs 1 --scheme euler")]
    public void The_benchmarks_grid_earns_no_warning_even_from_a_learner_that_still_roams(string command) =>
        Assert.DoesNotMatch("cuts off|too long|too coarse|could not be checked", ToolRun.Of($"{command} --json").Succeeded().Output);

    /// <summary>The closed form has the mean 0.8 for the game and 0.05 for control, and the deviation 0.23.</summary>
    [Theory]
    [InlineData("game", true)]
    [InlineData("control", false)]
    public void Where_agents_choose_to_go_decides(string goal, bool warns) =>
        Assert.Equal(warns, ToolRun.Of($"solve --goal {goal} --set x_max=0.9 --json").Succeeded().Output.Contains("cuts off x"));

    private static Model Build(string settings) => (ModelSource.Open(Process) with
    {
        Parameters = settings.Split(' ').Select(setting => setting.Split('='))
            .ToDictionary(parts => parts[0], parts => double.Parse(parts[1], System.Globalization.CultureInfo.InvariantCulture)),
    }).Build();
}
