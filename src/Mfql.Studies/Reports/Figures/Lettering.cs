using ScottPlot;
using SkiaSharp;

namespace Mfql.Studies;

/// <summary>A font of this machine, and text made fit to draw in it.</summary>
internal sealed class Lettering
{
    /// <summary>The environment variable that names a font file to use before any other.</summary>
    private const string Variable = "MFQL_FONT";

    /// <summary>The first three have the same widths, so an SVG file in one of them looks the same on most machines.</summary>
    private static readonly string[] Preferred = ["Liberation Sans", "Arial", "Helvetica", "DejaVu Sans", "Noto Sans", "Segoe UI"];

    private static readonly Lazy<(List<Lettering> Fonts, string? Obstacle)> Installed = new(Find);

    private readonly SKTypeface face;

    private Lettering(string name, SKTypeface face) => (Name, this.face) = (name, face);

    /// <summary>Why nothing can be drawn on this machine and what to do about it, or null if all is well.</summary>
    public static string? Obstacle => Installed.Value.Obstacle;

    /// <summary>The font's name for ScottPlot.</summary>
    public string Name { get; }

    /// <summary>The best font among those that lack the fewest letters of some texts.</summary>
    public static Lettering For(IEnumerable<string> texts)
    {
        var letters = texts.SelectMany(text => text.EnumerateRunes()).Distinct().ToList();
        return Installed.Value.Fonts.MinBy(font => letters.Count(letter => !font.face.ContainsGlyph(letter.Value)))!;
    }

    public float Width(string text, float size)
    {
        using var font = new SKFont(face, size);
        return font.MeasureText(text);
    }

    /// <summary>The text on one line of at most some width, with the letters that the font lacks spelled out.</summary>
    public string Fit(string text, float size, float width)
    {
        const int MostLetters = 200;
        var shown = Prose.Visible(text[..Math.Min(text.Length, MostLetters)], letter => face.ContainsGlyph(letter.Value));

        // SVG joins a run of spaces into one, which would shift every letter after it.
        shown = string.Join(' ', shown.Split(' ', StringSplitOptions.RemoveEmptyEntries));
        using var font = new SKFont(face, size);
        return font.MeasureText(shown) <= width ? shown : shown[..font.BreakText(shown, width - size)] + "…";
    }

    private static (List<Lettering>, string?) Find()
    {
        const string Then = "then draw them with 'mfql report DIR'.";
        try
        {
            var manager = SKFontManager.Default;
            var fonts = Preferred.Intersect(manager.FontFamilies).Union(manager.FontFamilies.Order(StringComparer.Ordinal))
                .Select(name => new Lettering(name, manager.MatchFamily(name)))
                .Where(font => font.face?.ContainsGlyphs("Aa0") == true).ToList();
            if (Environment.GetEnvironmentVariable(Variable) is { Length: > 0 } path)
            {
                if (SKTypeface.FromFile(path) is not { } face)
                {
                    return ([], $"The figures are not drawn: {Variable} is {path}, which is not a font file. Correct or unset it, {Then}");
                }

                Fonts.AddFontFile(Variable, path);
                fonts.Insert(0, new(Variable, face));
            }

            return (fonts, fonts.Count > 0 ? null : "The figures are not drawn: this machine has no font. Install one, such as the package "
                + $"fonts-liberation or fonts-dejavu-core, or set {Variable} to the path of a .ttf file, {Then}");
        }
        catch (Exception error) when (error is TypeInitializationException or DllNotFoundException)
        {
            return ([], "The figures are not drawn: the graphics library Skia does not load here. "
                + $"Copy the folder to another machine, {Then}");
        }
    }
}
