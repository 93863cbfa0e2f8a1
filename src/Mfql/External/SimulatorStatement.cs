using System.Text.Json;

namespace Mfql.External;

/// <summary>Reads the first message of a simulator in another process, in which it states its problem.</summary>
internal static class SimulatorStatement
{
    private const int Protocol = 1;

    /// <summary>The problem that is stated on a link, whose batches then go over that link.</summary>
    /// <exception cref="ModelException">The simulator states no valid problem.</exception>
    public static Simulator Read(SimulatorLink link)
    {
        try
        {
            using var document = JsonDocument.Parse(link.ReadStatement(), new() { AllowDuplicateProperties = false });
            var simulator = ToSimulator(new(document.RootElement, ""));
            _ = simulator.ToFrame();
            return simulator with { NewSampler = () => new LinkSampler(link, simulator) };
        }
        catch (Exception error) when (error is JsonException or ArgumentException or InvalidOperationException)
        {
            throw new ModelException($"The simulator's first message {(error is ArgumentException ? "states no valid problem" : "is not valid JSON")}. {error.Message}");
        }
    }

    private static Simulator ToSimulator(Part root)
    {
        var version = root.Needed("protocol").Whole();
        Require.That(version == Protocol, $"It speaks version {version} of the protocol, and this Mfql speaks version {Protocol}.");
        root.RequireKeys("protocol", "name", "states", "actions", "discount", "horizon", "means", "initial", "allowed", "sight", "fixedDynamics");
        var (states, actions) = (ToSpace(root.Needed("states"), "state"), ToSpace(root.Needed("actions"), "action"));
        Require.InRange((double)states.Count * actions.Count, 1, Limits.Pairs, "The number of pairs of a state and an action");
        var initial = root["initial"]?.Each(states.Count, "state", weight => weight.Number());
        var allowed = root["allowed"]?.Each(states.Count, "state", row => row.Each(actions.Count, "action", entry => entry.Truth()));
        return new()
        {
            Name = root["name"]?.Text() ?? "Simulator",
            States = states,
            Actions = actions,
            Discount = root["discount"]?.Number() ?? 1,
            Horizon = root["horizon"]?.Whole(),
            Means = [.. (root["means"]?.Items() ?? []).Select(mean => ToMean(mean, states.Count, actions.Count))],
            Initial = initial is null ? null : state => initial[state],
            Allowed = allowed is null ? null : (state, action) => allowed[state][action],
            Sight = root["sight"] is { } sight ? sight.Choice<Sight>() : Sight.Means,
            HasFixedDynamics = root["fixedDynamics"]?.Truth() ?? false,
            Step = (_, _, _, _) => throw new NotSupportedException("A simulator in another process takes only whole batches."),
        };
    }

    private static Space ToSpace(Part space, string name)
    {
        if (space.Element.ValueKind == JsonValueKind.Array)
        {
            return new(space.Items().Select(ToVariable));
        }

        Require.InRange(space.Whole("a count or a list of variables"), 1, Limits.Points, $"The number of {name}s");
        return Variable.OfNumbers(name, Enumerable.Range(0, space.Whole()).Select(point => (double)point));
    }

    private static Variable ToVariable(Part variable)
    {
        variable.RequireKeys("name", "values", "labels");
        Require.That(variable["values"] is null != variable["labels"] is null, $"{variable.Path} needs either values or labels.");
        var name = variable.Needed("name").Text();
        return variable["labels"] is { } labels
            ? Variable.OfLabels(name, labels.Items().Select(label => label.Text()))
            : Variable.OfNumbers(name, variable.Needed("values").Items().Select(value => value.Number()));
    }

    private static Mean ToMean(Part mean, int states, int actions)
    {
        mean.RequireKeys("name", "of", "local", "by");
        var (name, weights) = (mean.Needed("name").Text(), mean.Needed("of"));
        var byPair = weights.Items().FirstOrDefault()?.Element.ValueKind == JsonValueKind.Array
            ? weights.Each(states, "state", row => row.Each(actions, "action", weight => weight.Number()))
            : null;
        var byState = byPair is null ? weights.Each(states, "state", weight => weight.Number()) : [];
        return (byPair is null ? new Mean(name, state => byState[state]) : new Mean(name, (_, state, action) => byPair[state][action])) with
        {
            IsLocal = mean["local"]?.Truth() ?? false,
            By = [.. (mean["by"]?.Items() ?? []).Select(variable => variable.Text())],
        };
    }

    /// <summary>A value of the document, with the way to it for errors.</summary>
    private sealed record Part(JsonElement Element, Part? Parent, object Key)
    {
        public Part(JsonElement element, string key)
            : this(element, null, key)
        {
        }

        public string Path => Parent is null ? "The message" : Key is int index ? $"{Parent.Path}[{index}]" : Parent.Parent is null ? $"{Key}" : $"{Parent.Path}.{Key}";

        /// <summary>A member. One that is null counts as missing.</summary>
        public Part? this[string key] =>
            As(JsonValueKind.Object, "an object").TryGetProperty(key, out var member) && member.ValueKind != JsonValueKind.Null ? new(member, this, key) : null;

        public Part Needed(string key) => this[key] ?? throw new ArgumentException($"{Path} needs the key '{key}'.");

        public void RequireKeys(params string[] known)
        {
            var unknown = As(JsonValueKind.Object, "an object").EnumerateObject().Select(member => member.Name).Except(known).FirstOrDefault();
            Require.That(unknown is null, $"{Path} has the unknown key '{unknown}'. {Spelling.Hint(unknown ?? "", known)}");
        }

        public IEnumerable<Part> Items() => As(JsonValueKind.Array, "a list").EnumerateArray().Select((item, index) => new Part(item, this, index));

        public T[] Each<T>(int count, string kind, Func<Part, T> read) => As(JsonValueKind.Array, "a list").GetArrayLength() is var length && length == count
            ? [.. Items().Select(read)]
            : throw new ArgumentException($"{Path} must have {count} entries, one for each {kind}, but has {length}.");

        public string Text() => As(JsonValueKind.String, "a text").GetString()!;

        public double Number() => As(JsonValueKind.Number, "a number").TryGetDouble(out var number) && double.IsFinite(number) ? number : throw Unfit("a finite number");

        public int Whole(string kind = "a whole number") =>
            As(JsonValueKind.Number, kind).TryGetDouble(out var number) && number == (int)number ? (int)number : throw Unfit(kind);

        public bool Truth() => Element.ValueKind is JsonValueKind.True or JsonValueKind.False ? Element.GetBoolean() : throw Unfit("true or false");

        public T Choice<T>()
            where T : struct, Enum => Enum.GetValues<T>().Where(choice => choice.Spelled() == Text()).ToList() is [var chosen]
            ? chosen
            : throw Unfit($"one of {string.Join(", ", Enum.GetValues<T>().Select(choice => choice.Spelled()))}");

        private JsonElement As(JsonValueKind wanted, string kind) => Element.ValueKind == wanted ? Element : throw Unfit(kind);

        private ArgumentException Unfit(string kind) =>
            new($"{Path} must be {kind}, but is {(Element.GetRawText() is { Length: <= 40 } text ? text : $"a long {Element.ValueKind.Spelled()}")}.");
    }
}
