namespace Mfql.Core

/// One step each of many agents, who all see the same mean field. The learner fills in the first Count states, actions,
/// noises and offsets. The sampler fills in the costs and the next states, and moves the offsets.
[<Sealed>]
type internal Batch(capacity: int, offsetCount: int) =
    member val Count: int = 0 with get, set
    member val States: int[] = Array.zeroCreate capacity
    member val Actions: int[] = Array.zeroCreate capacity

    /// All the randomness of each step. Equal noises must give equal steps, which learners use to compare actions.
    member val Noises: Noise[] = Array.zeroCreate capacity

    /// Each agent's place within its cell, in each continuous variable.
    member val Offsets: float[] = Array.zeroCreate (capacity * offsetCount)

    member val Costs: float[] = Array.zeroCreate capacity
    member val Arrivals: int[] = Array.zeroCreate capacity

/// All that a learner that works in batches can ask of a problem.
type internal IBatchSampler =
    /// The number of continuous variables, whose offsets within their cells live on between steps.
    abstract OffsetCount: int

    /// Takes the steps of a batch. Each cost is finite and each next state exists, or it raises an error.
    abstract Draw: field: MeanField * batch: Batch -> unit
