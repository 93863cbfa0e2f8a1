using System.Security.Cryptography;
using System.Text;

namespace Mfql.Studies;

/// <summary>The one script of a page that has an <see cref="Explorer"/>. It is the same for every model, and holds no user's text.</summary>
internal static class PageScript
{
    private static readonly string[] Libraries = ["d3.min.js", "plot.umd.min.js"];

    /// <summary>Each module comes after those that it imports, so joined they need no imports.</summary>
    private static readonly string[] Modules = ["cube.js", "charts.js", "panel.js", "explorer.js"];

    public static string Text { get; } = string.Join('\n', (string[])
    [
        $"/*\n{Html.Resource("LICENSES.txt")}*/",
        .. Libraries.Select(Html.Resource),
        .. Modules.SelectMany(module => Html.Resource(module).Split('\n')).Where(line => !line.StartsWith("import ", StringComparison.Ordinal)),
    ]);

    /// <summary>What a content security policy needs to let this script run, and no other.</summary>
    public static string Policy { get; } = $"; script-src 'sha256-{Convert.ToBase64String(SHA256.HashData(Encoding.UTF8.GetBytes(Text)))}'";
}
