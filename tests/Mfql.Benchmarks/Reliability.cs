namespace Mfql.Benchmarks;

/// <summary>How often the exact method solves a random model, and whether it owns up when it does not.</summary>
internal static class Reliability
{
    private const int Count = 1000;

    public static void Print()
    {
        MarkdownTable.Header("Goal", $"Solved, of {Count:N0}", "Missed without saying so");
        foreach (var (goal, formulation) in RandomModels.Questions)
        {
            var (missed, unannounced) = RandomModels.Run(Count, goal, formulation);
            MarkdownTable.Row(goal == Goal.Game ? "game" : $"control, {formulation.Spelled()}", $"{Count - missed.Count:N0}", $"{unannounced.Count}");
        }
    }

    public static void PrintHarsh()
    {
        MarkdownTable.Header("Goal", $"Solved, of {Count:N0}", "Missed and said so", "Wrong without saying so");
        foreach (var (name, goal, horizon) in HarshModel.Questions)
        {
            var (missed, wrong) = HarshModel.Run(Count, goal, horizon);
            MarkdownTable.Row(name, $"{Count - missed.Count - wrong.Count:N0}", $"{missed.Count}", $"{wrong.Count}");
        }
    }
}
