using System.Diagnostics;
using System.Text.Json;

namespace Mfql.Tests.External;

/// <summary>mfql learn --simulator, with real processes.</summary>
public class SimulatorCommandTests
{
    private static readonly string Example = $"\"{Dotnet.Host}\" \"{Dotnet.Built("OwnProcess")}\"";

    [Fact]
    public void A_command_is_learned_saved_and_reported_without_being_run_again()
    {
        using var folder = new TemporaryFolder();

        var results = ToolRun.Of("learn --samples 2e4 --runs 2 --json --simulator", Example, "--out", folder.PathOf("out")).Succeeded().Json.GetProperty("results");

        // Drivers equate 15 + 90·m with 60, and the planner 15 + 180·m.
        Assert.Equal([0.5, 0.25], results.EnumerateArray().Select(Driving), (expected, actual) => Math.Abs(expected - actual) < 0.002);
        File.Delete(folder.PathOf("out/report.html"));
        ToolRun.Of("report", folder.PathOf("out")).Succeeded();
        Assert.Contains("Commute", File.ReadAllText(folder.PathOf("out/report.html")));
    }

    [Fact]
    public void With_a_dash_the_result_is_the_last_message()
    {
        var start = new ProcessStartInfo(Dotnet.Host, [Dotnet.Built("Mfql.Cli"), .. ToolRun.Arguments("learn --simulator - --goal game --samples 2e4 --runs 1 --json")]);
        start.RedirectStandardInput = start.RedirectStandardOutput = true;
        using var tool = Process.Start(start)!;

        var printed = PipedSimulator.Serve(tool.StandardOutput.BaseStream, tool.StandardInput.BaseStream, ProtocolTests.Commute, 1, ProtocolTests.Travel);

        Assert.Equal(0.5, Driving(JsonElement.Parse(printed).GetProperty("results")[0]), 0.002);
        Assert.Equal("", tool.StandardOutput.ReadToEnd());
        tool.WaitForExit();
        Assert.Equal(0, tool.ExitCode);
    }

    [Theory]
    [InlineData("learn", "exit 3", "the simulator ended with exit status 3")]
    [InlineData("learn", "echo Welcome", "wrote \"Welcome\"")]
    [InlineData("learn epidemic", "exit", "MODEL and --simulator cannot be given together")]
    [InlineData("learn --horizon 3", "exit", "--horizon and --simulator cannot be given together")]
    [InlineData("solve", "exit", "--simulator is for learn")]
    public void What_cannot_work_is_refused(string line, string command, string cause) => ToolRun.Of(line, "--simulator", command).Refused(cause);

    [Fact]
    public void A_learner_of_single_steps_is_refused() => ToolRun.Of("learn --method priced --simulator", Example).Refused("answers in batches");

    private static double Driving(JsonElement result) => result.GetProperty("statistics").GetProperty("driving").GetDouble();
}
