namespace Mfql.Engine;

/// <summary>A number known when the inner loop is compiled.</summary>
internal interface IConstant
{
    static abstract int Value { get; }
}

/// <summary>
/// The runtime compiles a generic method anew for each struct argument. These structs use that to give each kind of
/// problem an inner loop of its own, in which no step tests for what is fixed.
/// </summary>
internal static class Stepper
{
    /// <summary>The loop for a step table and a depth of the knockout.</summary>
    public static Action<ReadOnlySpan<Walker>, Plan> For(StepTable steps, int depth) => depth switch
    {
        1 => For<One>(steps),
        2 => For<Two>(steps),
        3 => For<Three>(steps),
        4 => For<Four>(steps),
        5 => For<Five>(steps),
        6 => For<Six>(steps),
        _ => For<Unknown>(steps),
    };

    private static Action<ReadOnlySpan<Walker>, Plan> For<TDepth>(StepTable steps)
        where TDepth : struct, IConstant => (steps.HasCosts, steps.HasMoves, steps.IsNarrow) switch
        {
            (true, _, true) => Stepper<Table, Table, TDepth>.Walk,
            (true, _, false) => Stepper<Table, WideTable, TDepth>.Walk,
            (_, true, true) => Stepper<Call, Table, TDepth>.Walk,
            (_, true, false) => Stepper<Call, WideTable, TDepth>.Walk,
            _ => Stepper<Call, Call, TDepth>.Walk,
        };

    /// <summary>Costs or next states come from the step table.</summary>
    public struct Table;

    /// <summary>Next states come from the step table's lists, as it is not narrow.</summary>
    public struct WideTable;

    /// <summary>Costs or next states come from the problem's own functions.</summary>
    public struct Call;

    public struct Unknown : IConstant { public static int Value => 0; }

    public struct One : IConstant { public static int Value => 1; }

    public struct Two : IConstant { public static int Value => 2; }

    public struct Three : IConstant { public static int Value => 3; }

    public struct Four : IConstant { public static int Value => 4; }

    public struct Five : IConstant { public static int Value => 5; }

    public struct Six : IConstant { public static int Value => 6; }
}
