// The paper's three schemes, side by side:  dotnet run --project examples/ThreeSchemes
//
// Machines break and are mended. Service makes breaking less likely and mending more so, and its price rises with the
// share of broken machines. In equilibrium only broken machines are serviced, so that share is 0.2 / (0.2 + 0.6) = 1/4.
// Being broken then costs D = (1 + 0.45) / (1 − 0.8·0.2) more in all, and V(working) = 0.8·0.2·D / (1 − 0.8).
// Service, at the price 0.45, saves 0.8·0.5·D = 0.69 for a broken machine and only 0.8·0.1·D = 0.14 for a working one.
using Mfql;

const int Broken = 1, Service = 1;
double[][] chanceOfChange = [[0.2, 0.1], [0.1, 0.6]];

var machines = new Model
{
    States = Variable.OfLabels("machine", "working", "broken"),
    Actions = Variable.OfLabels("choice", "wait", "service"),
    Discount = 0.8,
    Means = [new("broken", state => state == Broken ? 1 : 0)],
    Cost = (state, action, population) => (state == Broken ? 1 : 0) + (action == Service ? 0.2 + population.Mean() : 0),
    Transitions = (state, action, _, next) => next.Add(1 - state, chanceOfChange[state][action]),
};

var constant = new SchemeOptions { QRate = LearningRate.Constant(1), PopulationRate = LearningRate.Constant(0.1) };
var decaying = new SchemeOptions { QRate = LearningRate.Decaying(0.7), EpisodeLength = 10, Exploration = 0.05 };
const double D = 1.45 / 0.84;

Console.WriteLine("scheme         working  broken   share  V(working)  V(broken)");
Print("exact", "wait", "service", 0.25, [0.8 * D, 1.8 * D]);
Show("deterministic", Schemes.Run(Schemes.Deterministic(machines, constant), steps: 10_000, tolerance: 1e-10));
Show("synchronous", Schemes.Run(Schemes.Synchronous(machines, decaying), steps: 100_000));
Show("episodic", Schemes.Run(Schemes.Episodic(machines, decaying), steps: 40_000));

static void Show(string scheme, Result result)
{
    string Choice(int state) => result.Policy[state][Service] == 1 ? "service" : "wait";
    Print(scheme, Choice(0), Choice(Broken), result.Statistics["broken"], result.Value);
}

static void Print(string scheme, string ifWorking, string ifBroken, double share, IReadOnlyList<double> value) =>
    Console.WriteLine(FormattableString.Invariant($"{scheme,-13}  {ifWorking,-7}  {ifBroken,-7}  {share:F3}  {value[0],10:F3}  {value[1],9:F3}"));
