using Mfql.Studies;

namespace Mfql.Tests;

/// <summary>The built-in models, on grids that are coarse enough for a test that takes them all.</summary>
internal static class SmallGallery
{
    private static readonly Dictionary<string, Dictionary<string, double>> Coarse = new()
    {
        ["accumulation"] = new() { ["grain"] = 0.25 },
        ["aiyagari"] = new() { ["n"] = 20, ["incomes"] = 3 },
        ["huggett"] = new() { ["n"] = 31 },
        ["neighbours"] = new() { ["n"] = 3 },
        ["price-impact"] = new() { ["grain"] = 0.5 },
    };

    public static IEnumerable<ModelSource> All => Gallery.Names.Select(Open);

    /// <summary>Those whose agents see only where the population is, and not how it acts, any price, or a group of their own.</summary>
    public static IEnumerable<ModelSource> OfStates => All.Where(source =>
        source.Build() is var model && !model.Means.Any(mean => mean.IsLocal) && Core.FrameModule.beyondStates(model.ToFrame()) is null);

    public static ModelSource Open(string name) => ModelSource.Open(name) with { Parameters = Coarse.GetValueOrDefault(name) ?? [] };
}
