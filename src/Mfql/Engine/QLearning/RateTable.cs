using System.Numerics;
using System.Runtime.CompilerServices;

namespace Mfql.Engine;

/// <summary>
/// ρ^Q = scale·t^−ω for t = 1 + visits, without a power function in the step. Each doubling of t is cut into 64 pieces,
/// which the top bits of the double t number directly. A cubic through each piece's Chebyshev nodes is off by at most
/// (1/128)⁴/8 &lt; 5e-10 of the rate.
/// </summary>
internal sealed unsafe class RateTable
{
    /// <summary>The least t, which is that of a first visit.</summary>
    private const double First = 2;

    private const int PieceShift = 46;

    private readonly PinnedBuffer buffer;

    public RateTable(Core.Rate rate, long mostVisits)
    {
        var (first, last) = (Piece(First), Piece(First + mostVisits));
        buffer = new((last - first + 1) * sizeof(Cubic));
        Pieces = (Cubic*)buffer.Start - first;
        for (var piece = first; piece <= last; piece++)
        {
            Pieces[piece] = Fit(t => rate.Scale * Math.Pow(t, -rate.Exponent), Start(piece), Start(piece + 1));
        }
    }

    /// <summary>The cubics, by the top bits of t.</summary>
    public Cubic* Pieces { get; }

    public double At(double t)
    {
        var slot = new Slot { Counter = t };
        return Next(Pieces, &slot, 1);
    }

    /// <summary>The rate of this visit, which it also counts with a weight.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Next(Cubic* pieces, Slot* slot, double weight)
    {
        // The piece, times the four doubles of a cubic.
        var offset = (nint)(BitOperations.RotateRight(slot->CounterBits, PieceShift - 2) & 0xFFFFC);
        var terms = (double*)pieces;
        var t = slot->Counter;
        slot->Counter = t + weight;
        return Math.FusedMultiplyAdd(Math.FusedMultiplyAdd(Math.FusedMultiplyAdd(terms[offset + 3], t, terms[offset + 2]), t, terms[offset + 1]), t, terms[offset]);
    }

    private static long Piece(double t) => BitConverter.DoubleToInt64Bits(t) >> PieceShift;

    private static double Start(long piece) => BitConverter.Int64BitsToDouble(piece << PieceShift);

    /// <summary>Newton's divided differences, multiplied out into powers of t.</summary>
    private static Cubic Fit(Func<double, double> function, double from, double to)
    {
        var nodes = Enumerable.Range(0, 4).Select(node => (from + to + (to - from) * double.CosPi((2 * node + 1) / 8.0)) / 2).ToArray();
        var terms = Array.ConvertAll(nodes, function.Invoke);
        for (var order = 1; order < 4; order++)
        {
            for (var index = 3; index >= order; index--)
            {
                terms[index] = (terms[index] - terms[index - 1]) / (nodes[index] - nodes[index - order]);
            }
        }

        for (var node = 2; node >= 0; node--)
        {
            for (var index = node; index < 3; index++)
            {
                terms[index] -= nodes[node] * terms[index + 1];
            }
        }

        return new(terms[0], terms[1], terms[2], terms[3]);
    }

    internal readonly record struct Cubic(double C0, double C1, double C2, double C3);
}
