/// Splits a gap among the states: each state's part is what its agents lose by their actions against a best response.
module internal Mfql.Core.Attribution

let private lost (advantages: QTable) (stage: Stage) : float[] =
    Array.map2 (*) stage.Masses (Chain.average stage.Policy advantages.Entries)

/// The parts of a discounted stationary gap.
let stationary (examined: Examined) : float[] =
    let stage = examined.Stage
    let discount, costs = stage.Model.Frame.Discount, Toll.add examined.Toll stage.Costs
    let best = BestResponse.evaluate discount costs stage.Kernel examined.Certificate.BestResponse
    Dense.scale (1.0 / (1.0 - discount)) (lost (Backup.advantages discount costs stage.Kernel best.Value) stage)

/// The parts of a flow's gap, each summed over the times.
let overHorizon (appraisal: Appraisal) : float[] =
    let frame = appraisal.Flow.Model.Frame

    let add (stage: Stage) (later: float[]) =
        let time = stage.Field.Time

        let costs, next =
            Toll.addPairs appraisal.Best.Tolls[time] stage.Costs, CostToGo.Of appraisal.Best.Values[time + 1]

        Dense.along frame.Discount later (lost (Backup.advantages frame.Discount costs stage.Kernel next) stage)

    Array.foldBack add appraisal.Flow.Stages (Array.zeroCreate frame.StateCount)
