using System.CommandLine.Parsing;
using System.Globalization;
using System.Text.RegularExpressions;
using Mfql.Cli;

namespace Mfql.Tests.Manual;

/// <summary>Keeps the manual true. The README's dotnet commands, which build and test, are run by .ci/packages instead.</summary>
public class ManualTests
{
    public static TheoryData<string> Pages => [.. Page.All.Select(page => page.Name)];

    [Theory]
    [InlineData("README.md")]
    [InlineData("docs/tutorial.md")]
    public async Task Every_command_runs_as_printed(string name)
    {
        using var folder = new TemporaryFolder();
        var commands = Commands(new(name));
        if (new Page(name).Blocks("toml").FirstOrDefault() is { } model)
        {
            File.WriteAllText(folder.PathOf(commands.SelectMany(command => command).First(word => word.EndsWith(".toml", StringComparison.Ordinal))), model);
        }

        Assert.NotEmpty(commands);
        foreach (var command in commands)
        {
            // The whole study takes minutes, so it alone is shrunk.
            string[] shrink = command[0] == "study" ? ["--episodes", "100", "--runs", "2"] : [];
            await Dotnet.Run(folder.Root, [Dotnet.Built("Mfql.Cli"), .. command, .. shrink]);
        }
    }

    [Theory]
    [MemberData(nameof(Pages))]
    public void Every_command_parses(string name)
    {
        var tool = Tool.Root(new(TextWriter.Null, TextWriter.Null, CancellationToken.None));
        Assert.All(Commands(new(name)), command => Assert.Empty(tool.Parse(command).Errors));
    }

    [Theory]
    [MemberData(nameof(Pages))]
    public void Every_snippet_is_part_of_an_example_that_a_test_runs(string name)
    {
        var examples = Directory.EnumerateFiles(Repository.PathOf("examples"), "*", SearchOption.AllDirectories)
            .Select(file => File.ReadAllText(file).ReplaceLineEndings("\n")).ToList();
        Assert.All(new Page(name).Blocks("csharp").Concat(new Page(name).Blocks("fsharp")), snippet =>
            Assert.True(examples.Any(example => example.Contains(snippet, StringComparison.Ordinal)), $"No example has:\n{snippet}"));
    }

    [Theory]
    [MemberData(nameof(Pages))]
    public void Every_link_leads_to_a_file(string name) => Assert.All(new Page(name).LinkedFiles, file => Assert.True(Path.Exists(file), file));

    [Fact]
    public void The_README_lists_every_page() =>
        Assert.Empty(Page.All.SkipLast(1).Select(page => Path.GetFullPath(Repository.PathOf(page.Name))).Except(new Page("README.md").LinkedFiles));

    [Fact]
    public async Task The_commuters_split_as_the_travel_times_say()
    {
        // Selfish drivers fill the road until 15 + 90·m = 60. The planner equates the marginal time, 15 + 180·m, with 60.
        var shares = Numbers(await Dotnet.Run(Repository.Root, Dotnet.Built("OwnModel")));
        Assert.Equal([50, 25], shares, (expected, actual) => Math.Abs(expected - actual) <= 1);
    }

    [Fact]
    public async Task The_tours_find_the_same_split_exactly()
    {
        using var folder = new TemporaryFolder();
        var outputs = await Task.WhenAll(Dotnet.Script("examples/tour.fsx"), Dotnet.Run(folder.Root, Dotnet.Built("Tour")));
        Assert.All(outputs, output => Assert.Equal([0.5, 0.25], Numbers(output)[..2]));
    }

    private static List<string[]> Commands(Page page) =>
    [
        .. page.Blocks("sh").SelectMany(block => block.Replace("\\\n", " ").Split('\n'))
            .Where(line => line.StartsWith("mfql ", StringComparison.Ordinal))
            .Select(line => CommandLineParser.SplitCommandLine(line).Skip(1).TakeWhile(word => word is not ("#" or "|" or ">")).ToArray()),
    ];

    private static double[] Numbers(string output) =>
        [.. Regex.Matches(output, @"\d+([.,]\d+)?").Select(match => double.Parse(match.Value.Replace(',', '.'), CultureInfo.InvariantCulture))];
}
