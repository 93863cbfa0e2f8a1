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
    /// <summary>The loop for a step table and a depth of the tournament tree.</summary>
    public static Action<ReadOnlySpan<Trajectory>, QLearner> For(StepTable steps, int depth) => depth switch
    {
        1 => For<One>(steps),
        2 => For<Two>(steps),
        3 => For<Three>(steps),
        4 => For<Four>(steps),
        5 => For<Five>(steps),
        6 => For<Six>(steps),
        _ => For<Unknown>(steps),
    };

    private static Action<ReadOnlySpan<Trajectory>, QLearner> For<TDepth>(StepTable steps)
        where TDepth : struct, IConstant => (steps.Costs, steps.Moves) switch
        {
            (StepSource.Table, StepSource.Table) => Stepper<Table, Table, TDepth>.Episode,
            (StepSource.Table, _) => Stepper<Table, List, TDepth>.Episode,
            (StepSource.Code, StepSource.Table) => Stepper<Code, Table, TDepth>.Episode,
            (StepSource.Code, StepSource.List) => Stepper<Code, List, TDepth>.Episode,
            (StepSource.Code, _) => Stepper<Code, Code, TDepth>.Episode,
            (StepSource.Function, StepSource.Table) => Stepper<Function, Table, TDepth>.Episode,
            (StepSource.Function, _) => Stepper<Function, List, TDepth>.Episode,
            _ => Stepper<Sampler, Sampler, TDepth>.Episode,
        };

    // One for each StepSource.
    public struct Table;

    public struct List;

    public struct Code;

    public struct Function;

    public struct Sampler;

    /// <summary>A stationary problem that reads only plain means.</summary>
    public struct Plain;

    /// <summary>Any problem.</summary>
    public struct General;

    public struct Unknown : IConstant { public static int Value => 0; }

    public struct One : IConstant { public static int Value => 1; }

    public struct Two : IConstant { public static int Value => 2; }

    public struct Three : IConstant { public static int Value => 3; }

    public struct Four : IConstant { public static int Value => 4; }

    public struct Five : IConstant { public static int Value => 5; }

    public struct Six : IConstant { public static int Value => 6; }
}
