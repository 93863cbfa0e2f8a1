namespace Mfql.Core

/// What a policy costs from each state: its gain in each step of the long run, and its bias on the way there.
[<NoEquality; NoComparison>]
type internal GainAndBias = { Gain: float[]; Bias: float[] }

/// One agent who minimises the average cost of a step: Howard's policy iteration, for chains of any structure.
[<RequireQualifiedAccess>]
module internal AverageCost =
    /// The discount rate that stands in for 0 in the bias. A smaller one would blow up the rounding of the gain.
    [<Literal>]
    let private BiasLeak = 1e-15

    /// A chain is slow for a rate if discounting at that rate takes more than this share off its bias.
    [<Literal>]
    let private SlowShare = 1e-6

    /// The rates for slow chains. Each resolves the choices of about nine orders of magnitude of time.
    let private slowLeaks = [ for order in 24..9..195 -> 10.0 ** float -order ]

    /// The rate at which a slow chain's quick choices are not yet rounded away beside its huge bias.
    [<Literal>]
    let private QuickLeak = 1e-8

    /// Gains within this share of each other are equal but for rounding.
    [<Literal>]
    let private GainNoise = 1e-13

    /// Rounding blurs the bias of a nearly reducible chain, so the search ends only after this many idle rounds.
    [<Literal>]
    let private Patience = 8

    /// The gain and bias of a chain, as a linear function of the cost at each state.
    let private evaluatorAt (leak: float) (chain: Chain) : float[] -> GainAndBias =
        let longRun = Law.gain chain
        let factors = Chain.resolvent leak 1.0 chain

        fun costs ->
            let gain = longRun costs
            let bias = Elimination.solve factors (Dense.minus costs gain)
            { Gain = gain; Bias = Dense.minus bias (longRun bias) }

    /// The rates that it takes to see all the time scales of a chain, in falling order.
    let private leaks (chain: Chain) : float list =
        let isSlow (leak: float) =
            leak * Dense.largest (evaluatorAt leak chain (Dense.irregular chain.StateCount)).Bias > SlowShare

        if isSlow BiasLeak then
            let last = slowLeaks |> List.tryFindIndex (isSlow >> not) |> Option.defaultValue slowLeaks.Length
            QuickLeak :: BiasLeak :: List.truncate (last + 1) slowLeaks
        else
            [ BiasLeak ]

    /// The gain and bias of a chain, however slow it is.
    let evaluator (chain: Chain) : float[] -> GainAndBias =
        evaluatorAt (List.last (leaks chain)) chain

    /// The policy with a better action wherever one wins by more than rounding: by its gain first, then by its bias.
    let private improve (costs: float[]) (kernel: Kernel) (policy: Policy) (value: GainAndBias) : Policy =
        let actions = policy.ActionCount
        let leaders = Backup.leaders (QTable(actions, Dense.scale -1.0 policy.Probabilities))

        let gains =
            (Backup.relative 1.0 (Array.zeroCreate costs.Length) kernel (CostToGo.Of value.Gain) leaders).Entries

        let q = (Backup.relative 1.0 costs kernel (CostToGo.Of value.Bias) leaders).Entries
        let ownGains, ownQ = Chain.average policy gains, Chain.average policy q

        BestResponse.switch policy (fun state ->
            let origin = Backup.likeliest kernel leaders[state]

            let moving (pair: int) =
                Backup.away kernel origin pair (fun _ -> 1.0)

            let mutable best, gain, least = None, ownGains[state], ownQ[state]

            for pair in state * actions .. (state + 1) * actions - 1 do
                let moved = moving pair + moving leaders[state]
                let noise = 10.0 * GainNoise * moved * abs value.Gain[state]
                let margin = 0.1 * GainNoise * (moved * abs value.Bias[state] + abs value.Gain[state])

                if
                    q[pair] < infinity
                    && (gains[pair] < gain - noise || gains[pair] <= gain + noise && q[pair] < least - margin)
                then
                    best <- Some pair
                    gain <- gains[pair]
                    least <- q[pair]

            best)

    /// Every true improvement saves something in total, so a round that does not is rounding.
    let private advances (before: GainAndBias) (after: GainAndBias) : bool =
        let gain = Array.sum (Dense.minus before.Gain after.Gain)

        if abs gain > GainNoise * Dense.total before.Gain then
            gain > 0.0
        else
            Array.sum (Dense.minus before.Bias after.Bias) > 0.0

    /// A best response, and what it saves in each step an agent drawn from the given policy's stationary law.
    let bestResponse (costs: float[]) (kernel: Kernel) (masses: float[]) (policy: Policy) : Policy * float =
        // The level that all paid costs share comes off first, so that it does not count as a gain.
        let level = Chain.average policy costs |> Array.minBy abs
        let excess = costs |> Array.map (fun cost -> cost - level)
        let paid = Dense.dot masses (Chain.average policy excess)

        let evaluate (leak: float) (candidate: Policy) =
            evaluatorAt leak (Chain.ofPolicy candidate kernel) (Chain.average candidate excess)

        let rec iterate
            (leak: float)
            (rounds: int)
            (patience: int)
            (saved: float)
            (current: Policy)
            (value: GainAndBias)
            =
            let next = improve excess kernel current value
            let most = max saved (paid - Dense.dot masses value.Gain)

            if rounds = 0 || patience = 0 || next.Probabilities = current.Probabilities then
                current, most
            else
                let after = evaluate leak next
                iterate leak (rounds - 1) (if advances value after then patience else patience - 1) most next after

        // A saving is measured by the gain, which is exact at any rate, so the greatest is the truest.
        leaks (Chain.ofPolicy policy kernel)
        |> List.map (fun leak ->
            iterate leak (BestResponse.mostRounds kernel) Patience 0.0 policy (evaluate leak policy))
        |> List.maxBy snd
