namespace Mfql;

/// <summary>An exact solution of the benchmark from an initial law. Times are continuous: step n of a model is at n·Δt.</summary>
public sealed class TimeDependentClosedForm
{
    private readonly LinearQuadratic benchmark;
    private readonly Core.ClosedForm start;

    internal TimeDependentClosedForm(LinearQuadratic benchmark, Core.ClosedForm start) => (this.benchmark, this.start) = (benchmark, start);

    /// <summary>The negative λ in m(t) = m + (m₀ − m)·exp(λt).</summary>
    public double Exponent => start.Exponent;

    /// <summary>The whole solution at a time: its law, which is normal if the initial law is, its control, value and toll.</summary>
    public ClosedForm At(double time) => new(benchmark, Core.ClosedFormModule.after(time, start));

    /// <summary>The population's mean at a time.</summary>
    public double Mean(double time) => At(time).Mean;

    /// <summary>The optimal action at a time and a place.</summary>
    public double Control(double time, double x) => At(time).Control(x);
}
