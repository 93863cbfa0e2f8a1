using System.Text.RegularExpressions;

namespace Mfql.Tests.Manual;

/// <summary>A page of the manual, by its path in the repository.</summary>
internal sealed partial record Page(string Name)
{
    public static IEnumerable<Page> All =>
        Directory.EnumerateFiles(Repository.PathOf("docs"), "*.md").Select(file => new Page($"docs/{Path.GetFileName(file)}")).Append(new("README.md"));

    public string Text => File.ReadAllText(Repository.PathOf(Name)).ReplaceLineEndings("\n");

    /// <summary>The fenced blocks in a language.</summary>
    public IEnumerable<string> Blocks(string language) =>
        Fence().Matches(Text).Where(match => match.Groups[1].Value == language).Select(match => match.Groups[2].Value);

    /// <summary>The files that the page links to, as full paths.</summary>
    public IEnumerable<string> LinkedFiles =>
        Link().Matches(Fence().Replace(Text, "")).Select(match => Path.Combine(Repository.PathOf(Name), "..", match.Groups[1].Value)).Select(Path.GetFullPath);

    [GeneratedRegex(@"^```(\w*)\n(.*?)^```", RegexOptions.Multiline | RegexOptions.Singleline)]
    private static partial Regex Fence();

    [GeneratedRegex(@"\]\((?!https?:)([^)#]+)")]
    private static partial Regex Link();
}
