using System.Globalization;

namespace Mfql.Cli;

/// <summary>Numbers as people read them, the same in every locale.</summary>
internal static class Numbers
{
    /// <summary>A number to some significant digits. A very small or large one has an exponent, and two digits where it is small.</summary>
    public static string Short(double value, int digits = 3) => Math.Abs(value) switch
    {
        0 => "0",
        double.NaN or double.PositiveInfinity => "–",
        < 1e-4 => value.ToString("0.0e-0", CultureInfo.InvariantCulture),
        >= 1e7 => value.ToString($"0.{new string('0', digits - 1)}e0", CultureInfo.InvariantCulture),
        _ => value.ToString($"F{Math.Max(0, digits - 1 - Magnitude(value, digits))}", CultureInfo.InvariantCulture),
    };

    public static string Percent(double share) => (100 * share).ToString("0.0", CultureInfo.InvariantCulture) + "%";

    /// <summary>The power of ten of the first digit, once the number is rounded.</summary>
    private static int Magnitude(double value, int digits) => (int)Math.Floor(Math.Log10(Math.Abs(value) * (1 + 0.5 * Math.Pow(10, -digits))));
}
