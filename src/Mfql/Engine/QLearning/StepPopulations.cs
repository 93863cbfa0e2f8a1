using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Mfql.Engine;

/// <summary>μₙ for each step n of an episode, kept only as far as the problem reads it or a result reports it.</summary>
internal sealed unsafe class StepPopulations
{
    /// <summary>
    /// A mean that decays to zero would stick at a denormal number, which is slow. It sticks only at rates up to ½, at
    /// which so many episodes cannot take it there from <see cref="Draws.Negligible"/>.
    /// </summary>
    private const int EpisodesBetweenFlushes = 256;

    private readonly Core.Frame frame;
    private readonly Coupling coupling;
    private readonly PinnedBuffer memory;
    private readonly int length;

    private readonly nint featuresByTime;
    private readonly TrackedMean* tracked, trackedEnd;
    private readonly bool hasEntries, seesDensity;
    private readonly int timeMask;

    /// <summary>The aggregates of each step: all, in the order of their layout, or just the one mean of a tabulated cost.</summary>
    private readonly nint width;

    private readonly IndexedMean[] indexed;

    /// <summary>The masses of each step, over a shared scale, and their address, which is null where none are kept.</summary>
    private readonly double[] weights;
    private readonly double* firstWeight;
    private readonly nint stateStride, stepStride;
    private double scale = 1;
    private double weightOfVisit;

    /// <summary>Every μₙ starts as μ₀, with every allowed action equally likely.</summary>
    public StepPopulations(QLearner learner)
    {
        (frame, coupling, length) = (learner.Problem.Frame, learner.Coupling, learner.Settings.EpisodeLength);
        var (hasHorizon, isTabulated) = (learner.Problem.HasHorizon, learner.Steps.Costs == StepSource.Table);
        var trackedCount = coupling.Means.Length;
        (featuresByTime, hasEntries, seesDensity, timeMask) = (coupling.TimeStride, coupling.IndexedMeans.Length > 0, !frame.Sight.IsMeans, hasHorizon ? -1 : 0);
        width = isTabulated ? 1 : frame.Layout.Count;
        memory = new(trackedCount * sizeof(TrackedMean) + PinnedBuffer.CacheLine + sizeof(double) * (length * (long)width + Draws.Length + frame.MeanCount));
        tracked = (TrackedMean*)memory.Start;
        trackedEnd = tracked + trackedCount;
        Aggregates = (double*)(((nint)trackedEnd + PinnedBuffer.CacheLine - 1) & -PinnedBuffer.CacheLine);
        for (var index = 0; index < trackedCount; index++)
        {
            tracked[index].Place = isTabulated ? 0 : coupling.Means[index];
        }

        EntryScales = Aggregates + length * width + Draws.Length;
        new Span<double>(EntryScales, frame.MeanCount).Fill(1);
        indexed = Array.ConvertAll(coupling.IndexedMeans, index =>
            new IndexedMean(index, Array.IndexOf(coupling.Means, index), frame.Layout.Firsts[index], frame.Means[index].Size, frame.Means[index].Entries));
        Start(learner.Steps.SavedCentre);

        // An agent lingers near a state, so for the density alone one state's steps lie side by side.
        (stateStride, stepStride) = frame.Sight.IsDensity && !hasHorizon ? (length, 1) : (1, frame.StateCount);
        weights = GC.AllocateUninitializedArray<double>(frame.Sight.IsMeans && !hasHorizon ? 0 : length * frame.StateCount, pinned: true);
        firstWeight = weights.Length == 0 ? null : (double*)Unsafe.AsPointer(ref weights[0]);
        for (var index = 0; index < weights.Length; index++)
        {
            weights[index] = frame.Initial[index / (int)stateStride % frame.StateCount];
        }

        View = new(new(new double[frame.Layout.Count], double.NaN, new double[frame.Sight.IsEverything ? frame.StateCount : 0], 0, frame.Layout));
    }

    /// <summary>The aggregates, step by step, with room past the end for a whole chunk.</summary>
    public double* Aggregates { get; }

    /// <summary>For each mean, the factor by which its entries are to be read: see <see cref="SharedScale"/>.</summary>
    public double* EntryScales { get; }

    /// <summary>What <see cref="Show"/> last showed.</summary>
    public Population View { get; }

    /// <summary>This episode's rate of the first mean that is read.</summary>
    public double FirstRate => tracked < trackedEnd ? tracked->Rate : 0;

    public static double Bytes(PreparedProblem problem, int length) =>
        (double)sizeof(double) * length * (1 + problem.Frame.Layout.Count + (problem.Frame.Sight.IsMeans && !problem.HasHorizon ? 0 : problem.Frame.StateCount));

    public void BeginEpisode(long episode, double globalRate, double localRate)
    {
        for (var index = 0; index < coupling.Means.Length; index++)
        {
            tracked[index].Rate = frame.Means[coupling.Means[index]].IsLocal ? localRate : globalRate;
        }

        foreach (ref var mean in indexed.AsSpan())
        {
            var (rate, before) = (tracked[mean.Column].Rate, EntryScales[mean.Index]);
            for (var step = 0; step < length; step++)
            {
                // Every step's entries share the scale, so either all have it folded in or none.
                EntryScales[mean.Index] = before;
                if (!SharedScale.Decay(ref EntryScales[mean.Index], rate, new(Aggregates + step * width + mean.First, mean.Size)))
                {
                    break;
                }
            }

            mean.WeightOfVisit = rate / EntryScales[mean.Index];
        }

        SharedScale.Decay(ref scale, globalRate, weights);
        weightOfVisit = globalRate / scale;
        for (nint place = 0; episode % EpisodesBetweenFlushes == 0 && place < length * width; place++)
        {
            Aggregates[place] = Math.Abs(Aggregates[place]) < Draws.Negligible ? 0 : Aggregates[place];
        }
    }

    /// <summary>The time that an agent sees at a step.</summary>
    public int TimeAt(int step) => step & timeMask;

    /// <summary>Moves the means of μₙ towards the agent's state and action, and returns the aggregates.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* MoveMeans(nint step, Cell* cell, bool isPlain)
    {
        var seen = Aggregates + step * width;
        var feature = Cell.Features(cell) + (isPlain ? 0 : step * featuresByTime);
        for (var mean = tracked; mean < trackedEnd; mean++, feature++)
        {
            var place = mean->Place;
            var old = seen[place];
            seen[place] = Math.FusedMultiplyAdd(*feature - old, mean->Rate, old);
        }

        return seen;
    }

    /// <summary>Moves whatever entries and masses of μₙ are kept, and returns the density at the agent's state.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double MoveRest(nint step, int state, Cell* cell)
    {
        if (hasEntries)
        {
            MoveEntries(step, state, cell);
        }

        return firstWeight is null ? double.NaN : double.MinNative(1, scale * (firstWeight[state * stateStride + step * stepStride] += weightOfVisit));
    }

    /// <summary>Fetches the mass that a coming step will move. Those of all steps seldom fit in the cache.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Expect(nint step, nint state)
    {
        if (Sse.IsSupported && firstWeight is not null)
        {
            Sse.Prefetch0(firstWeight + (state * stateStride + step * stepStride));
        }
    }

    /// <summary>Shows the aggregates of μₙ, once it has moved, as a user's functions see them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Population ShowMeans(double* seen)
    {
        var view = View;
        var aggregates = view.Crowd.Means;
        for (var place = 0; place < aggregates.Length; place++)
        {
            aggregates[place] = seen[place];
        }

        return view;
    }

    /// <summary>The same, with the time and the masses.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Population Show(int step, int state)
    {
        var view = ShowMeans(Aggregates + step * width);
        foreach (ref var mean in indexed.AsSpan())
        {
            foreach (ref var entry in view.Crowd.Means.AsSpan(mean.First, mean.Size))
            {
                entry *= EntryScales[mean.Index];
            }
        }

        var masses = view.Crowd.Masses;
        for (var other = 0; other < masses.Length; other++)
        {
            masses[other] = scale * firstWeight[step * stepStride + other];
        }

        view.Show(seesDensity ? Math.Min(1, scale * firstWeight[state * stateStride + step * stepStride]) : double.NaN, TimeAt(step));
        return view;
    }

    /// <summary>With a horizon, copies the masses of every time.</summary>
    public void CopyTo(Span<double> masses)
    {
        for (var index = 0; index < masses.Length; index++)
        {
            masses[index] = scale * weights[index];
        }
    }

    /// <summary>A checkpoint has room for every aggregate of every step, whether or not it is kept.</summary>
    public void Transfer(StateStream stream)
    {
        stream.Transfer(ref scale);
        var saved = new double[frame.Layout.Count];
        for (var step = 0; step < length; step++)
        {
            var own = Aggregates + step * width;
            if (width == saved.Length)
            {
                stream.Transfer(new Span<double>(own, saved.Length));
            }
            else if (coupling.Means is [var only])
            {
                saved[only] = *own;
                stream.Transfer(saved.AsSpan());
                *own = saved[only];
            }
            else
            {
                stream.Transfer(saved.AsSpan());
            }
        }

        stream.Transfer(weights.AsSpan());
        stream.Transfer(new Span<double>(EntryScales, hasEntries ? frame.MeanCount : 0));
    }

    private void Start(double centre)
    {
        var policy = frame.Means.Any(mean => mean.ReadsAction) ? Core.FrameModule.uniformPolicy(frame).Probabilities : [];
        double[] initial = [];
        for (var step = 0; step < length; step++)
        {
            var own = new Span<double>(Aggregates + step * width, (int)width);
            initial = step == 0 || featuresByTime > 0 ? Core.FrameModule.field(step, frame.Initial.Masses, policy, [], frame).Aggregates : initial;

            // The message of a fault leaves out what is NaN, so it shows no mean that has not been kept up to date.
            own.Fill(double.NaN);
            for (var index = 0; index < coupling.Means.Length; index++)
            {
                own[(int)tracked[index].Place] = initial[coupling.Means[index]] - centre;
            }

            if (hasEntries)
            {
                initial.AsSpan(frame.MeanCount).CopyTo(own[frame.MeanCount..]);
            }
        }
    }

    private void MoveEntries(nint step, int state, Cell* cell)
    {
        var seen = Aggregates + step * width;
        foreach (ref var mean in indexed.AsSpan())
        {
            seen[mean.First + (int)mean.Entries[state, cell->Action]] += mean.WeightOfVisit * Cell.Features(cell)[step * featuresByTime + mean.Column];
        }
    }

    /// <summary>A mean's place among a step's aggregates, and its rate in this episode.</summary>
    private record struct TrackedMean(nint Place, double Rate);

    /// <summary>An indexed mean: its place among all means and among those that are read, where its entries lie, and which of them each pair adds to.</summary>
    private record struct IndexedMean(int Index, int Column, int First, int Size, Core.Table Entries)
    {
        public double WeightOfVisit { get; set; }
    }
}
