using System.Globalization;

namespace Mfql.Tests;

public class ThreeSchemesExampleTests
{
    [Fact]
    public async Task Both_examples_print_the_same_table_in_which_every_scheme_reaches_the_equilibrium()
    {
        var table = await Dotnet.Run(Repository.Root, Dotnet.Built("ThreeSchemes"));
        Assert.Equal(table, await Dotnet.Script("examples/three-schemes.fsx"));

        var rows = table.Split('\n', StringSplitOptions.RemoveEmptyEntries).Skip(1).Select(row => row.Split(' ', StringSplitOptions.RemoveEmptyEntries)).ToList();
        Assert.Equal(["exact", "deterministic", "synchronous", "episodic"], rows.Select(row => row[0]));
        Assert.Equal(rows[0][1..], rows[1][1..]);
        foreach (var row in rows)
        {
            // The last rates leave a deviation of about 0.005 in the share and 0.02 in a value. Exploring adds 0.002 to the share.
            Assert.Equal(["wait", "service"], row[1..3]);
            Assert.Equal(0.25, double.Parse(row[3], CultureInfo.InvariantCulture), 0.02);
            Assert.Equal(0.8 * 1.45 / 0.84, double.Parse(row[4], CultureInfo.InvariantCulture), 0.08);
            Assert.Equal(1.8 * 1.45 / 0.84, double.Parse(row[5], CultureInfo.InvariantCulture), 0.08);
        }
    }
}
