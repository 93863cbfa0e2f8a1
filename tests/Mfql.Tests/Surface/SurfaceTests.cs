using System.Text.Json;
using Mfql.Cli;
using Mfql.Studies;

namespace Mfql.Tests.Surface;

/// <summary>
/// Every public name is promised. Each test lists one part of the surface and compares it with the record beside this
/// file. A line that is gone is a break. New lines are recorded by running these tests with MFQL_RECORD_SURFACE=1.
/// </summary>
public class SurfaceTests
{
    [Theory]
    [InlineData("Mfql.Core")]
    [InlineData("Mfql")]
    [InlineData("Mfql.Studies")]
    public void A_library_keeps_its_members(string library) => AssertRecorded(library, Signatures.Of(library));

    [Theory]
    [InlineData("Mfql")]
    [InlineData("Mfql.Studies")]
    public void No_FSharp_type_shows_in_a_CSharp_signature(string library) =>
        Assert.DoesNotContain(Signatures.Of(library), line => line.Contains("FSharp") || line.Contains("Mfql.Core."));

    [Fact]
    public void The_tool_keeps_its_commands_and_options() => AssertRecorded(
        "options",
        Tool.Root(new(TextWriter.Null, TextWriter.Null, CancellationToken.None)).Subcommands.SelectMany(command =>
            command.Arguments.Select(argument => $"<{argument.Name}>")
                .Concat(command.Options.Where(option => !option.Hidden).Select(option => $"{option.Name} {option.HelpName}".TrimEnd()))
                .Select(part => $"mfql {command.Name} {part}")));

    [Fact]
    public void Model_files_keep_their_keys() => AssertRecorded("model-keys", [
        .. FileLayout.TopKeys,
        .. FileLayout.Tables,
        .. FileLayout.GridKeys.Select(key => $"a grid's {key}"),
        .. FileLayout.AutoregressiveKeys.Select(key => $"an AR(1) state's {key}"),
        .. FileLayout.TableKeys.Select(key => $"a table's {key}"),
        .. FileLayout.MeanKeys.Select(key => $"a mean's {key}"),
        .. FileLayout.UnknownKeys.Select(key => $"an unknown's {key}"),
        .. FileLayout.RuleKeys.Select(key => $"transitions.{key}"),
        .. FileLayout.DiffusionKeys.Select(key => $"diffusion.{key}")]);

    [Fact]
    public void The_JSON_keeps_its_fields()
    {
        using var folder = new TemporaryFolder();
        File.WriteAllText(folder.PathOf("prices.toml"), new Manual.Page("docs/patterns.md").Blocks("toml").Single(model => model.Contains("[unknowns]")));
        File.WriteAllText(folder.PathOf("policy.json"), "[[1, 0], [1, 0]]");
        string[][] commands =
        [
            ["learn --method priced --episodes 20 --runs 2"],
            ["solve"],
            ["solve --method two-timescale --iterations 5 --tolerance 0"],
            ["solve beach-bar"],
            ["solve synchrony --goal game"],
            ["solve routing"],
            ["solve", folder.PathOf("prices.toml")],
            ["simulate beach-bar --agents 10 --runs 2"],
            ["certify epidemic --policy", folder.PathOf("policy.json")],
            ["verify epidemic"],
            ["verify beach-bar --cases 20"],
            ["models"],
            ["sweep epidemic --method exact --vary recovery=0.3,-2 --out", folder.PathOf("sweep")],
        ];
        AssertRecorded("json", commands.SelectMany(command =>
        {
            // The sweep has a cell that fails, so that the field for its error shows.
            var (name, run) = (command[0].Split(' ')[0], ToolRun.Of(command[0], [.. command[1..], "--json"]));
            Assert.Equal(name == "sweep" ? 1 : 0, run.ExitCode);
            return Fields(name, run.Json);
        }));
    }

    /// <summary>The path and the kind of every value.</summary>
    private static IEnumerable<string> Fields(string path, JsonElement value) => value.ValueKind switch
    {
        JsonValueKind.Object => value.EnumerateObject().SelectMany(field => Fields($"{path}.{field.Name}", field.Value)),
        JsonValueKind.Array => value.EnumerateArray().SelectMany(item => Fields($"{path}[]", item)).Append($"{path}: Array"),
        JsonValueKind.True or JsonValueKind.False => [$"{path}: Boolean"],
        _ => [$"{path}: {value.ValueKind}"],
    };

    private static void AssertRecorded(string name, IEnumerable<string> surface)
    {
        var path = Repository.PathOf($"tests/Mfql.Tests/Surface/{name}.txt");
        var (current, recorded) = (surface.Distinct().Order(StringComparer.Ordinal).ToList(), File.ReadAllLines(path));
        Assert.True(recorded.All(current.Contains), $"These promises are broken:\n{string.Join('\n', recorded.Except(current))}");
        if (Environment.GetEnvironmentVariable("MFQL_RECORD_SURFACE") == "1")
        {
            File.WriteAllLines(path, current);
        }

        var added = current.Except(File.ReadAllLines(path)).ToList();
        Assert.True(added.Count == 0, $"These are new. To promise them, run the test with MFQL_RECORD_SURFACE=1:\n{string.Join('\n', added)}");
    }
}
