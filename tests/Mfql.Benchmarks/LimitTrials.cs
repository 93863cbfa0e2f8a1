namespace Mfql.Benchmarks;

/// <summary>Tries each stated limit, and the first size past it, under the caps on memory and time.</summary>
internal static class LimitTrials
{
    private const string Learn = "learn --goal game --runs 1 --episodes 10";
    private const string Solve = "solve --goal game";
    private const long HeapCap = 6L << 30;

    public static void Print()
    {
        MarkdownTable.Header("Limit", "Value", "Seconds at the limit", "Peak MB", "Exit status", "Seconds to refuse one more", "Exit status");
        Try("States", Limits.Points, size => (Learn, Walk(states: size)));
        Try("Actions", Limits.Points, size => (Learn, Walk(actions: size)));
        Try("Pairs of a state and an action", Limits.Pairs, size => (Learn, Walk(states: (size + 999) / 1000, actions: 1000)));
        Try("Kernel entries", Limits.KernelEntries, size => (Learn, Walk(states: 1000, actions: (size + 99_999) / 100_000, rules: 100)));
        Try("Named means", Limits.Means, size => (Solve, Walk(means: size)));
        Try("Pairs over a horizon", Limits.PairsOverTime, size =>
            ($"{Solve} --method mirror-descent --iterations 2 --tolerance 0 --horizon {(size + 9_999) / 10_000 - 1}", Walk(states: 1000, actions: 10)));
        Try("Runs", Limits.Runs, size => ($"learn --goal game --episodes 10 --runs {size}", Walk()));
        Try("Episode length", Limits.EpisodeLength, size => ($"{Learn} --episode-length {size}", Walk()));
        Try("Bytes in a model file", FileLimits.Bytes, size => (Solve, (Walk() + "#").PadRight(size, '-')));
        Try("Transition rules", FileLimits.Rules, size => (Solve, Walk(rules: size)));
        Try("Depth of a formula", FileLimits.FormulaDepth, size => (Solve, Walk(cost: string.Join("+", Enumerable.Repeat("m0", size)))));
        Try("Nested brackets", FileLimits.Nesting, size => (Solve, Walk(cost: $"{new('(', size)}m0{new(')', size)}")));
    }

    private static void Try(string name, int limit, Func<int, (string Line, string Model)> trial)
    {
        var (within, past) = (Run(limit), Run(limit + 1));
        MarkdownTable.Row(name, $"{limit:N0}", $"{within.Seconds:0.0}", $"{within.Megabytes:0}", Status(within), $"{past.Seconds:0.0}", Status(past));

        ChildProcess Run(int size)
        {
            using var folder = new TemporaryFolder();
            var (line, model) = trial(size);
            File.WriteAllText(folder.PathOf("model.toml"), model);
            return ChildProcess.Tool(HeapCap, line, folder.PathOf("model.toml"));
        }
    }

    private static string Status(ChildProcess run) => run.ExitCode is { } code ? $"{code}" : "out of time";

    /// <summary>A walk on a ring, in which each state and action has one successor for each rule.</summary>
    private static string Walk(int states = 10, int actions = 2, int means = 1, int rules = 1, string cost = "(x - m0)^2 + a") => $$"""
        discount = 0.9
        cost = "{{cost}}"
        [states]
        x = { from = 1, to = {{states}}, step = 1 }
        [actions]
        a = { from = 1, to = {{actions}}, step = 1 }
        [population]
        {{string.Concat(Enumerable.Range(0, means).Select(index => $"m{index} = \"mean(cos({index} + x))\"\n"))}}
        {{string.Concat(Enumerable.Range(0, rules).Select(index =>
            $"[[transitions]]\nto = {{ x = \"1 + mod(x + a + {index}, {states})\" }}\nprobability = \"1 / {rules}\"\n"))}}
        """;
}
