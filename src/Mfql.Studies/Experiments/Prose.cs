using System.Globalization;
using System.Text;

namespace Mfql.Studies;

/// <summary>Numbers and users' text as they appear in figures, pages and messages.</summary>
internal static class Prose
{
    public const string OnlyGame = "The model has unknowns that clear a market, so only the game is solved.";

    /// <summary>A number to some significant digits, such as 0.0539, 12,000 or 2.5e-7. A whole part is never rounded.</summary>
    public static string Number(double value, int digits = 3) => Math.Abs(value) switch
    {
        0 => "0",
        double.NaN or double.PositiveInfinity => "–",
        < 1e-4 or >= 1e6 => Format(value, $"0.{new string('#', digits - 1)}e0"),
        var size => Format(value, $"#,0.{new string('#', Math.Max(0, digits - 1 - (int)Math.Floor(Math.Log10(size))))}"),
    };

    /// <summary>A point's label, or its number: whole if it is short enough to have been typed, and else to the digits that tell it from its neighbours.</summary>
    public static string Brief(this Variable variable, int point)
    {
        const int Fewest = 4, Typed = 7, All = 17;
        var value = variable.Values[point];
        if (!variable.Labels.IsEmpty || double.IsInteger(value) || Error(Typed) == 0)
        {
            return variable.Text(point);
        }

        var gap = new[] { point - 1, point + 1 }.Where(other => other >= 0 && other < variable.Count)
            .Select(other => Math.Abs(variable.Values[other] - value)).DefaultIfEmpty(Math.Abs(value)).Min();
        var least = Math.Clamp((int)Math.Log10(Math.Abs(value)) + 1, Fewest, All);
        return Format(value, $"G{Enumerable.Range(least, All - least).FirstOrDefault(digits => Error(digits) <= gap / 10, All)}");

        double Error(int digits) => Math.Abs(double.Parse(Format(value, $"G{digits}"), CultureInfo.InvariantCulture) - value);
    }

    /// <summary>A combination with its points in brief, such as "x = 13.06, health = infected".</summary>
    public static string Brief(this Space space, int index) =>
        string.Join(", ", space.Variables.Select((variable, place) => $"{variable.Name} = {variable.Brief(space.Point(index, place))}"));

    /// <summary>A goal as a heading.</summary>
    public static string Title(this Goal goal) => goal == Goal.ControlGame ? "Control game" : $"{goal}";

    /// <summary>What a reader of a model's costs must know, if they were stated as rewards.</summary>
    public static string? Negation(Model model) =>
        model.Formulas.IsReward ? "The model's reward is negated: all values here are costs, so lower is better." : null;

    /// <summary>A count with its noun, as in "1 run" and "2,000 runs".</summary>
    public static string Count(long count, string noun) => $"{Format(count, "N0")} {noun}{(count == 1 ? "" : "s")}";

    /// <summary>"a", "a and b", or "a, b and c".</summary>
    public static string List(IEnumerable<string> items) => items.ToList() switch
    {
        [] => "",
        [var only] => only,
        var all => $"{string.Join(", ", all[..^1])} and {all[^1]}",
    };

    /// <summary>Sentences as a paragraph, without those that are missing.</summary>
    public static string Join(params IEnumerable<string?> sentences) =>
        string.Join(' ', sentences.Where(sentence => !string.IsNullOrEmpty(sentence)));

    /// <summary>Names for columns, where a name that was used before gains underscores until it is new.</summary>
    public static IEnumerable<string> Distinct(IEnumerable<string> names)
    {
        var used = new HashSet<string>();
        foreach (var name in names)
        {
            var free = name;
            while (!used.Add(free))
            {
                free += "_";
            }

            yield return free;
        }
    }

    /// <summary>Why some work failed, in words for its user.</summary>
    public static string Cause(Exception error) => error switch
    {
        AggregateException { InnerException: { } inner } => Cause(inner),
        OutOfMemoryException => "There is not enough memory. Choose a smaller model or fewer runs, or on Slurm ask for more with --sbatch=--mem=SIZE.",
        _ => error.Message,
    };

    /// <summary>Text in which letters that are invisible, reorder a line, or cannot be shown are spelled by their code.</summary>
    public static string Visible(string text, Func<Rune, bool>? canShow = null) => string.Concat(text.EnumerateRunes().Select(letter =>
        Rune.IsControl(letter) || letter.Value is >= 0x2028 and <= 0x202E or >= 0x2066 and <= 0x2069 or 0xFFFE or 0xFFFF
            || canShow?.Invoke(letter) == false
            ? string.Create(CultureInfo.InvariantCulture, $"\\u{letter.Value:X4}")
            : letter.ToString()));

    private static string Format(double value, string format) => value.ToString(format, CultureInfo.InvariantCulture);
}
