using System.Diagnostics.CodeAnalysis;
using System.Globalization;

namespace Mfql;

/// <summary>Refusals of bad input. Each message is fit to show to a user, and reads the same in every locale.</summary>
internal static class Require
{
    public static void That([DoesNotReturnIf(false)] bool condition, FormattableString message)
    {
        if (!condition)
        {
            throw new ArgumentException(message.ToString(CultureInfo.InvariantCulture));
        }
    }

    public static void InRange(double value, double least, double most, string name) =>
        That(value >= least && value <= most, $"{name} must be between {least:#,0.###} and {most:#,0.###}, but is {value}.");

    public static void Threads(int count) => InRange(count, 1, 4096, "The number of threads");

    public static void Positive(double value, string name) =>
        That(value > 0 && double.IsFinite(value), $"{name} must be a positive number, but is {value}.");

    public static void Defined<T>(T value, string name)
        where T : struct, Enum =>
        That(Enum.IsDefined(value), $"{name} must be one of {string.Join(", ", Enum.GetNames<T>())}, but is {value}.");

    public static void Distinct<T>(IEnumerable<T> items, string what)
        where T : notnull
    {
        var seen = new Dictionary<T, int>();
        foreach (var (index, item) in items.Index())
        {
            if (!seen.TryAdd(item, index))
            {
                That(false, $"{what} must differ, but {item} is both number {seen[item] + 1} and number {index + 1}.");
            }
        }
    }
}
