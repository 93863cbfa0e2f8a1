namespace Mfql.Tests.Learning;

public class VectorWidthTests
{
    /// <summary>The runtime leaves out an instruction set when told to, which leaves 256-bit, 128-bit or no vectors.</summary>
    [Theory]
    [InlineData("AVX512")]
    [InlineData("AVX2")]
    [InlineData("HWIntrinsic")]
    public void Results_do_not_depend_on_the_vector_width(string instructionSet)
    {
        const string Line = "learn --method priced --episodes 200 --runs 5 --json";
        using var narrower = new ToolProcess(ToolRun.Arguments(Line), ($"DOTNET_Enable{instructionSet}", "0"));

        Assert.Equal(Runs(ToolRun.Of(Line)), Runs(narrower.Finish()));

        static string[] Runs(ToolRun run) => [.. run.Succeeded().Json.GetProperty("results").EnumerateArray().Select(result => result.GetProperty("runs").GetRawText())];
    }
}
