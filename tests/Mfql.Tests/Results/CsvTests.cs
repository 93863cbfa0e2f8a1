using Mfql.Studies;

namespace Mfql.Tests;

public sealed class CsvTests
{
    [Theory]
    [InlineData("=1+1", "'=1+1")]
    [InlineData(" @SUM(A1)", "' @SUM(A1)")]
    [InlineData("-low", "'-low")]
    [InlineData("a;=1+1", "\"a;=1+1\"")]
    [InlineData("say \"a, b\"", "\"say \"\"a, b\"\"\"")]
    [InlineData(-0.25, "-0.25")]
    [InlineData(double.NaN, "")]
    [InlineData(null, "")]
    public void Text_stays_text_and_numbers_stay_numbers(object? cell, string expected)
    {
        using var text = new StringWriter();

        Csv.Write(text, ["+name", "other"], [[cell, 1]]);

        Assert.Equal($"'+name,other\n{expected},1\n", text.ToString());
    }

    [Fact]
    public void Columns_get_distinct_names() => Assert.Equal(["goal", "goal_", "goal__"], Prose.Distinct(["goal", "goal_", "goal"]));
}
