using System.Globalization;
using System.Text;
using Mfql.Studies;

namespace Mfql.Tests;

/// <summary>A file as people save it states the same model as a clean one.</summary>
public class SavedFormTests
{
    private static readonly string Clean = File.ReadAllText(Repository.PathOf("examples/models/linear-quadratic.toml"))
        .Replace("step = 0.1", "step = 0.5");

    private static readonly Dictionary<string, byte[]> Forms = new()
    {
        ["a byte-order mark"] = Marked(Encoding.UTF8),
        ["UTF-16"] = Marked(Encoding.Unicode),
        ["big-endian UTF-16"] = Marked(Encoding.BigEndianUnicode),
        ["UTF-32"] = Marked(Encoding.UTF32),
        ["UTF-16 without a mark"] = Encoding.Unicode.GetBytes(Clean),
        ["CRLF"] = Edited(("\n", "\r\n")),
        ["CR"] = Edited(("\n", "\r")),
        ["no last line end"] = Encoding.UTF8.GetBytes(Clean.TrimEnd()),
        ["a comment in a legacy code page"] = Encoding.Latin1.GetBytes($"# Modèle de Laurière, «révisé» à l'été\n{Clean}"),
        ["Greek and accents in names"] = Edited(("beta", "β"), ("sigma", "volatilité"), ("c1", "c₁")),
        ["a quoted Greek key"] = Edited(("beta =", "\"β\" ="), ("beta", "β")),
        ["two spellings of an accent"] = Edited(("sigma =", "e\u0301cart ="), ("sigma", "\u00E9cart")),
        ["the micro sign for mu"] = Edited(("beta =", "\u00B5 ="), ("beta", "\u03BC")),
        ["** for powers"] = Edited(("^", "**")),
        ["a typographic minus"] = Edited((" -", " \u2212")),
        ["an en dash"] = Edited((" -", " \u2013")),
        ["no-break spaces"] = Edited((" ", "\u00A0")),
        ["full-width letters and signs"] = Edited(("\"beta\"", "\"（ｂｅｔａ）＊１\"")),
        ["a parameter in quotes"] = Edited(("c1 = 0.25", "c1 = \"0.25\"")),
        ["tabs"] = Edited((" = ", "\t=\t")),
    };

    public static TheoryData<string> FormNames => [.. Forms.Keys];

    [Theory]
    [MemberData(nameof(FormNames))]
    public void A_saved_form_gives_the_same_numbers(string form)
    {
        Assert.NotEqual(Encoding.UTF8.GetBytes(Clean), Forms[form]);
        Assert.Equal(ModelFile.Parse(Clean).Numbers(), Load(Forms[form]).Numbers());
    }

    [Fact]
    public void Accents_are_composed_as_by_the_systems_own_library()
    {
        var letters = Enumerable.Range(0x80, 0x1780).Concat(Enumerable.Range(0x1E00, 0x300)).Concat(Enumerable.Range(0xAC00, 600))
            .Concat(Enumerable.Range(0x3041, 190)).Concat(Enumerable.Range(0x1D15E, 7)).Select(char.ConvertFromUtf32)
            .Where(letter => CharUnicodeInfo.GetUnicodeCategory(letter, 0) != UnicodeCategory.OtherNotAssigned && letter != "\u0897");
        string[] marks = ["", "\u0301", "\u0302\u0323", "\u0323\u0302", "\u0308\u0301", "\u0316\u0301", "\u0305\u0301", "\u11A8"];
        var texts = letters.SelectMany(letter => marks, (letter, mark) => letter + mark).ToList();

        Assert.Equal("\u1EC7", Accents.Compose("e\u0302\u0323"));
        Assert.All(texts.Concat(texts.Select(text => text.Normalize(NormalizationForm.FormD))), text =>
            Assert.Equal(text.Normalize(), Accents.Compose(text)));
    }

    /// <summary>Asking for a version of ICU that does not exist aborts a program that loads the library.</summary>
    [Fact]
    public void The_tool_reads_both_spellings_of_an_accent_without_ICU_in_a_locale_with_decimal_commas()
    {
        using var folder = new TemporaryFolder();
        File.WriteAllBytes(folder.PathOf("model.toml"), Forms["two spellings of an accent"]);
        using var tool = new ToolProcess(
            ["solve", folder.PathOf("model.toml"), "--goal", "game", "--set", "c1=0.25"],
            ("LC_ALL", "de_DE.UTF-8"),
            ("DOTNET_SYSTEM_GLOBALIZATION_APPLOCALICU", "1"));
        var output = tool.Finish().Succeeded().Output;
        Assert.Contains("c1 = 0.25", output);
        Assert.DoesNotMatch(@"\b0,\d", output);
    }

    [Fact]
    public void Names_keep_their_letters()
    {
        var model = Load(Encoding.UTF8.GetBytes("cost = 'état == guéri'\nstates.état = ['infecté', 'guéri']\nactions.α = [0]\nactions.β = [1]"));
        Assert.Equal(("état = guéri", "α = 0, β = 1"), (model.States.Describe(1), model.Actions.Describe(0)));
    }

    [Fact]
    public void A_name_in_a_legacy_code_page_is_not_guessed()
    {
        var error = Assert.Throws<ModelFileException>(() => Load(Encoding.Latin1.GetBytes($"# é\nname = 'Modèle'\n{Clean}")));
        Assert.Equal((2, 12), (error.Line, error.Column));
        Assert.Contains("Save the file as UTF-8", error.Message);
    }

    [Fact]
    public void The_locale_changes_neither_numbers_nor_messages()
    {
        var (expected, original) = (ModelFile.Parse(Clean).Numbers(), CultureInfo.CurrentCulture);
        var comma = (CultureInfo)CultureInfo.InvariantCulture.Clone();
        comma.NumberFormat = new() { NumberDecimalSeparator = ",", NumberGroupSeparator = ".", NegativeSign = "\u2212" };
        CultureInfo.CurrentCulture = comma;
        try
        {
            Assert.Equal(expected, ModelFile.Parse(Clean.Replace("/ 2", "* 0.5")).Numbers());
            Assert.Contains("is -0.01.", Assert.Throws<ModelFileException>(() => ModelFile.Parse(Clean.Replace("0.01", "-0.01"))).Message);
        }
        finally
        {
            CultureInfo.CurrentCulture = original;
        }
    }

    private static byte[] Marked(Encoding encoding) => [.. encoding.Preamble, .. encoding.GetBytes(Clean)];

    private static byte[] Edited(params (string Old, string New)[] edits) =>
        Encoding.UTF8.GetBytes(edits.Aggregate(Clean, (text, edit) => text.Replace(edit.Old, edit.New)));

    private static Model Load(byte[] bytes)
    {
        using var folder = new TemporaryFolder();
        File.WriteAllBytes(folder.PathOf("model.toml"), bytes);
        return ModelFile.Load(folder.PathOf("model.toml"));
    }
}
