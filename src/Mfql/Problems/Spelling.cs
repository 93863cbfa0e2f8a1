using Fastenshtein;

namespace Mfql;

/// <summary>Suggests what a mistyped name may have meant.</summary>
internal static class Spelling
{
    private const int MostListed = 20;

    /// <summary>A sentence that names the nearest candidate, or lists them all where none is near.</summary>
    public static string Hint(string typed, IEnumerable<string> candidates)
    {
        var names = candidates.ToList();
        if (names.Count == 0)
        {
            return "There are none.";
        }

        var target = new Levenshtein(typed.ToUpperInvariant());
        var (nearest, distance) = names.Select(name => (name, target.DistanceFrom(name.ToUpperInvariant()))).MinBy(pair => pair.Item2);
        return distance <= Math.Max(2, typed.Length / 2) && distance < typed.Length || names.Count > MostListed
            ? $"Did you mean '{nearest}'?"
            : $"The choices are: {string.Join(", ", names)}.";
    }
}
