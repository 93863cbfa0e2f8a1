using System.Text.Json;

namespace Mfql.Benchmarks;

/// <summary>The exact method on large models, beside what a researcher would write with SciPy. Each solve is a process of its own.</summary>
internal static class LargeSolves
{
    /// <summary>The models that the tests have, seen from the folder of the benchmarks' own.</summary>
    private const string Published = "../../Mfql.Tests/Solving/Published/";

    /// <summary>What follows <c>mfql solve</c>, the arguments of the script if it has that model, and whether to solve control too.</summary>
    private static readonly (string Line, string? Script, bool WithControl)[] Rows =
    [
        ("aiyagari --set n=500", "aiyagari 500 7", true),
        ("square.toml --set n=316", "square 316", true),
        ("square.toml --set n=1000", null, true),
        (Published + "four-rooms.toml", null, true),
        (Published + "building.toml", null, true),
        (Published + "four-rooms.toml --set n=21 --horizon 100", null, true),
        ("beach-bar --set n=100 --set bar=50 --horizon 50", null, true),
        ("beach-bar --set n=100 --set bar=50 --horizon 500", null, true),
        ("age-groups", null, true),
        ("price-impact", null, true),
        ("accumulation", null, true),
        ("charging", null, true),
        ("aiyagari --horizon 100 --change productivity=1.05", null, false),
    ];

    public static void Print()
    {
        var unit = Baseline.Best(3, () => Script("square 100"))[0];
        MarkdownTable.Header("`mfql solve`", "Seconds", $"Units of {unit:0.00} s", "Times as fast as the script", "Peak MB", "Control over the game", "Its peak MB");
        foreach (var (line, script, withControl) in Rows)
        {
            var game = Solve(line, "game");
            (double Seconds, double Megabytes)? control = withControl ? Solve(line, "control") : null;
            MarkdownTable.Row(
                $"`{line.Replace(Published, "", StringComparison.Ordinal)}`",
                $"{game.Seconds:0.00}",
                $"{game.Seconds / unit:0.0}",
                script is null ? "" : $"{Script(script) / game.Seconds:0.0}",
                $"{game.Megabytes:N0}",
                $"{control?.Seconds / game.Seconds:0.0}",
                $"{control?.Megabytes:N0}");
        }
    }

    /// <summary>The result's own seconds, which count its certificate and leave out the start of the process and the output.</summary>
    private static (double Seconds, double Megabytes) Solve(string line, string goal)
    {
        var run = ChildProcess.Tool($"solve {line} --goal {goal} --json").Succeeded();
        using var json = JsonDocument.Parse(run.Output);
        return (json.RootElement.GetProperty("results")[0].GetProperty("seconds").GetDouble(), run.Megabytes);
    }

    /// <summary>The processor seconds of the script's solve, on one thread. It needs Debian's python3-scipy.</summary>
    private static double Script(string arguments)
    {
        var run = ChildProcess.Run("/usr/bin/python3", [Repository.PathOf("tests/Mfql.Benchmarks/nested.py"), .. arguments.Split(' ')]).Succeeded();
        using var json = JsonDocument.Parse(run.Output);
        return json.RootElement.GetProperty("seconds").GetDouble();
    }
}
