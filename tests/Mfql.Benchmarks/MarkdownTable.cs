namespace Mfql.Benchmarks;

/// <summary>Prints a table's rows as they are measured, ready to paste into the manual.</summary>
internal static class MarkdownTable
{
    public static void Header(params string[] titles)
    {
        Row(titles);
        Row([.. titles.Select(_ => "---")]);
    }

    public static void Row(params string[] cells) => Console.WriteLine($"| {string.Join(" | ", cells)} |");
}
