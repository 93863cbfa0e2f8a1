using System.Text.Json;
using Mfql.Studies;

namespace Mfql.Cli;

/// <summary>The document that simulate prints.</summary>
internal sealed partial class ResultJson
{
    public static void Write(Terminal terminal, Model model, IReadOnlyList<SimulationResult> results) =>
        terminal.WriteJson(json => new ResultJson(json, model).Document(results));

    public static void Write(Stream stream, Model model, IReadOnlyList<SimulationResult> results)
    {
        using var json = new Utf8JsonWriter(stream);
        new ResultJson(json, model).Document(results);
    }

    private void Document(IReadOnlyList<SimulationResult> results) => Object(null, () =>
    {
        Heading();
        Number("horizon", model.Horizon);
        Array("results", results, Simulation);
    });

    private void Simulation(SimulationResult result) => Object(null, () =>
    {
        json.WriteString("goal", result.Goal.Spelled());
        Whole("agents", result.Agents);
        Whole("steps", result.Steps);
        Number("seconds", result.Seconds);
        Figures(estimate => estimate.Mean);
        if (result.SocialCost.Interval is not null)
        {
            Object("intervals", () =>
            {
                Statistics(Ends, except: "socialCost");
                Name("socialCost");
                Ends(result.SocialCost);
            });
        }

        Object("meanField", () => Figures(estimate => estimate.MeanField));
        Object("errors", () => Figures(estimate => estimate.Error));
        Array("warnings", result.Warnings, json.WriteStringValue);

        void Ends(Estimate estimate) => Numbers([estimate.Interval!.Value.Low, estimate.Interval.Value.High]);

        void Figures(Func<Estimate, double> figure)
        {
            Object("statistics", () => Statistics(estimate => Number(figure(estimate))));
            Number("socialCost", figure(result.SocialCost));
        }

        void Statistics(Action<Estimate> write, string? except = null)
        {
            foreach (var (name, estimates) in result.Statistics.Where(statistic => statistic.Key != except))
            {
                Name(name);
                OverTime(model.Horizon is null, estimates, write);
            }
        }
    });
}
