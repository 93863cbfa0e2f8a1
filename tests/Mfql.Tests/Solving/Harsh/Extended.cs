using System.Numerics;

namespace Mfql.Tests;

/// <summary>A number of 256 binary digits, with an exponent that never overflows: Digits·2^Exponent.</summary>
internal readonly record struct Extended(BigInteger Digits, long Exponent)
{
    private const int Precision = 256;

    public int Sign => Digits.Sign;

    public Extended Abs => this with { Digits = BigInteger.Abs(Digits) };

    public static implicit operator Extended(double value) =>
        value == 0 ? default : Rounded(new(Math.ScaleB(value, 52 - Math.ILogB(value))), Math.ILogB(value) - 52);

    public static Extended operator -(Extended left, Extended right) => left + (right with { Digits = -right.Digits });

    public static Extended operator *(Extended left, Extended right) => Rounded(left.Digits * right.Digits, left.Exponent + right.Exponent);

    public static Extended operator /(Extended left, Extended right) =>
        Rounded((left.Digits << Precision) / right.Digits, left.Exponent - right.Exponent - Precision);

    public static bool operator <(Extended left, Extended right) => (left - right).Sign < 0;

    public static bool operator >(Extended left, Extended right) => right < left;

    public static Extended operator +(Extended left, Extended right) =>
        right.Sign == 0 ? left
        : left.Sign == 0 ? right
        : left.Exponent < right.Exponent ? right + left
        : left.Exponent - right.Exponent > 2 * Precision ? left
        : Rounded((left.Digits << (int)(left.Exponent - right.Exponent)) + right.Digits, right.Exponent);

    public static Extended Sum(int count, Func<int, Extended> term) => Enumerable.Range(0, count).Aggregate(default(Extended), (sum, index) => sum + term(index));

    private static Extended Rounded(BigInteger digits, long exponent)
    {
        var excess = (int)digits.GetBitLength() - Precision;
        return digits.IsZero ? default : new(digits >> excess, exponent + excess);
    }
}
