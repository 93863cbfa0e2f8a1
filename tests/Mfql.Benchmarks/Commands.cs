namespace Mfql.Benchmarks;

/// <summary>The wall time and the peak memory of whole commands, each in a process of its own.</summary>
internal static class Commands
{
    public static void Print()
    {
        using var folder = new TemporaryFolder();
        var baseline = Baseline.Best(3, () => Baseline.Step())[0];
        MarkdownTable.Header("Command", "Seconds", $"Millions of baseline steps of {baseline:0.0} ns", "Peak MB");
        (string Line, int Rounds)[] commands =
        [
            ("models", 5), ("solve", 3), ("solve epidemic", 3), ("learn", 1), ("learn --method empirical --samples 1.6e6", 1),
            ("solve large-means.toml --goal game", 1), ("solve large-means.toml --goal control", 1),
            ("solve large-density.toml --goal game", 1), ("solve large-density.toml --goal control", 1),
        ];
        foreach (var (line, rounds) in commands)
        {
            Show(line, Enumerable.Range(0, rounds).Select(_ => ChildProcess.Tool(line).Succeeded()).MinBy(run => run.Seconds)!);
        }

        Show("study --out DIR", ChildProcess.Tool("study --out", folder.PathOf("study")).Succeeded());

        void Show(string line, ChildProcess run) =>
            MarkdownTable.Row($"`mfql {line}`", $"{run.Seconds:0.00}", $"{1e3 * run.Seconds / baseline:N0}", $"{run.Megabytes:0}");
    }

    public static void PrintScale()
    {
        const string Learn = "learn ring.toml --goal game --threads 1";
        MarkdownTable.Header("Command", "N", "Seconds at N", "at 10 N", "Ratio", "Peak MB at N", "at 10 N");
        (string Line, int Size)[] commands =
        [
            ($"{Learn} --runs 4 --episodes 10000 --set n=N", 1_000),
            ($"{Learn} --runs 4 --episodes 10000 --set actions=N", 21),
            ($"{Learn} --runs 4 --episodes N", 10_000),
            ($"{Learn} --runs 4 --episodes 10000 --episode-length N", 2_000),
            ($"{Learn} --episodes 4000 --runs N", 10),
            ($"{Learn} --runs 1 --method empirical --samples N", 1_600_000),
            ($"{Learn} --runs 1 --method empirical --samples 1.6e7 --set n=N", 100),
            ("solve ring.toml --goal game --set n=N", 1_000),
            ("solve ring.toml --goal game --set n=1000 --set actions=N", 21),
            ("solve aiyagari --goal game --set n=N", 100),
            ("solve ring.toml --goal game --method two-timescale --iterations 5000 --tolerance 0 --set n=N", 1_000),
            ("solve beach-bar --goal game --set n=100 --set bar=50 --horizon N", 50),
            ("solve beach-bar --goal game --set n=N --set bar=50 --horizon 50", 100),
            ("solve ring.toml --goal game --set n=100 --set actions=N --horizon 20", 21),
            ("solve beach-bar --goal game --set n=100 --set bar=50 --method mirror-descent --tolerance 0 --horizon N", 50),
        ];
        foreach (var (line, size) in commands)
        {
            var (usual, tenfold) = (At(size), At(10 * size));
            MarkdownTable.Row(
                $"`mfql {line.Replace(Learn, "learn …", StringComparison.Ordinal)}`", $"{size:N0}", $"{usual.Seconds:0.00}", $"{tenfold.Seconds:0.00}",
                $"{tenfold.Seconds / usual.Seconds:0.0}", $"{usual.Megabytes:0}", $"{tenfold.Megabytes:0}");

            ChildProcess At(int value) => ChildProcess.Tool(line.Replace("N", $"{value}", StringComparison.Ordinal)).Succeeded();
        }
    }
}
