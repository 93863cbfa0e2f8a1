using System.Globalization;
using System.Text;

namespace Mfql.Studies;

/// <summary>
/// Unicode's normalisation form C: decompose, order the marks, and compose. <see cref="string.Normalize()"/> needs the ICU
/// library for this, and silently does nothing without it.
/// </summary>
internal static class Accents
{
    /// <summary>Korean syllables are numbered by their leading consonant, their vowel and their trailing consonant, if any.</summary>
    private const int FirstSyllable = 0xAC00, FirstLead = 0x1100, FirstVowel = 0x1161, NoTrail = 0x11A7, Leads = 19, Vowels = 21, Trails = 28;

    private static readonly Dictionary<int, int> Classes = [];
    private static readonly Dictionary<int, int[]> Decompositions = [];
    private static readonly Dictionary<(int Letter, int Mark), int> Compositions = [];

    static Accents()
    {
        using var reader = new StreamReader(typeof(Accents).Assembly.GetManifestResourceStream("accents.txt")!);
        foreach (var fact in reader.ReadToEnd().Split('\n').Where(line => line is [not '#', ..]).SelectMany(line => line.Trim().Split(' ')))
        {
            int[] codes = [.. fact.Split([':', '=', '>', '+']).Select(code => int.Parse(code, NumberStyles.HexNumber, CultureInfo.InvariantCulture))];
            if (fact.Contains(':'))
            {
                Classes[codes[0]] = codes[1];
                continue;
            }

            Decompositions[codes[0]] = codes[1..];
            if (fact.Contains('='))
            {
                Compositions[(codes[1], codes[2])] = codes[0];
            }
        }
    }

    /// <summary>The one spelling of a text. It takes time in the square of the most marks that one letter has.</summary>
    public static string Compose(string text)
    {
        var codes = new List<int>(text.Length);
        foreach (var character in text.EnumerateRunes())
        {
            AddDecomposed(codes, character.Value);
        }

        var (kept, letter) = (0, -1);
        for (var index = 0; index < codes.Count; index++)
        {
            var code = codes[index];
            var reachesLetter = letter >= 0 && (letter == kept - 1 || ClassOf(codes[kept - 1]) < ClassOf(code));
            if (reachesLetter && Joined(codes[letter], code) is { } joined)
            {
                codes[letter] = joined;
                continue;
            }

            letter = ClassOf(code) == 0 ? kept : letter;
            codes[kept++] = code;
        }

        return string.Concat(codes.Take(kept).Select(code => new Rune(code)));
    }

    private static int ClassOf(int code) => Classes.GetValueOrDefault(code);

    /// <summary>Adds the parts of a character, with each mark before those of a higher class.</summary>
    private static void AddDecomposed(List<int> codes, int code)
    {
        if (Decompositions.TryGetValue(code, out var parts))
        {
            foreach (var part in parts)
            {
                AddDecomposed(codes, part);
            }

            return;
        }

        var (place, rank) = (codes.Count, ClassOf(code));
        while (rank > 0 && place > 0 && ClassOf(codes[place - 1]) > rank)
        {
            place--;
        }

        codes.Insert(place, code);
    }

    private static int? Joined(int letter, int next) => (letter, next) switch
    {
        ( >= FirstLead and < FirstLead + Leads, >= FirstVowel and < FirstVowel + Vowels) =>
            FirstSyllable + ((letter - FirstLead) * Vowels + next - FirstVowel) * Trails,
        ( >= FirstSyllable and < FirstSyllable + Leads * Vowels * Trails, > NoTrail and < NoTrail + Trails)
            when (letter - FirstSyllable) % Trails == 0 => letter + next - NoTrail,
        _ => Compositions.TryGetValue((letter, next), out var joined) ? joined : null,
    };
}
