using System.Globalization;

namespace Mfql.Studies;

/// <summary>What may name a parameter, a variable, a label or a mean.</summary>
internal static class Names
{
    public static bool IsStart(char character) => char.IsLetter(character) || character == '_';

    public static bool IsPart(char character) =>
        IsStart(character) || character is (>= '0' and <= '9') or (>= '₀' and <= '₉')
        || char.GetUnicodeCategory(character) is UnicodeCategory.NonSpacingMark or UnicodeCategory.SpacingCombiningMark;

    public static bool IsKeyword(string word) => word is "and" or "or" or "not";

    public static string RequireShort(string name, SourcePlace place) => name.Length <= FileLimits.NameLength
        ? name
        : throw place.Error($"This name is longer than the limit of {FileLimits.NameLength} characters.");

    public static void Require(string name, SourcePlace place)
    {
        RequireShort(name, place);
        if (name.Length == 0 || !IsStart(name[0]) || !name.All(IsPart))
        {
            throw place.Error($"'{name}' cannot be a name or a label. Use letters, digits and _, and start with a letter.");
        }

        if (IsKeyword(name) || name is "pi" or "density" or "t")
        {
            throw place.Error($"'{name}' already has a meaning in formulas. Choose another name.");
        }
    }
}
