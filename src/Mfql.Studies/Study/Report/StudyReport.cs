using static Mfql.Studies.Evidence;
using static Mfql.Studies.Prose;

namespace Mfql.Studies;

/// <summary>The report of a study: the verdicts, the paper's figures, and those that it lacks.</summary>
internal static class StudyReport
{
    public static Page Of(StudyFolder folder)
    {
        var (evidence, study) = (new Evidence(folder), folder.Study);
        if (!evidence.HasPaper)
        {
            throw new IOException(
                "The study has not finished the paper's experiment, so there is nothing to draw yet. Repeat its command with --resume.");
        }

        var (rates, solutions) = (new RateExhibits(evidence), new SolutionExhibits(evidence));
        var (courses, further) = (new CourseExhibits(evidence), new FurtherExhibits(evidence));
        (string Title, Exhibit[] Exhibits)[] sections =
        [
            ("At a glance", [solutions.Overview()]),
            ("The learning rates", [rates.Rates(), rates.Timescales(), rates.Visits()]),
            ("What Algorithm 1 learns", [solutions.LastEpisode(), solutions.Window(), solutions.Values()]),
            ("Errors and increments", [courses.ControlErrors(), courses.MeanErrors(), courses.Increments()]),
            ("Beyond the paper", [further.Schemes(), further.Learners(), .. new[] { further.RateMap() }.OfType<Exhibit>()]),
        ];
        var drawn = Array.ConvertAll(
            sections, section => new Section(section.Title, [.. section.Exhibits.Select(exhibit => exhibit.Figure)]));
        return new(
            "Q-learning for mean field games and control: the benchmark",
            "This reruns section 5.2 of \"Unified Reinforcement Q-Learning for Mean Field Game and Control Problems\" "
                + $"by Angiuli, Fouque and Laurière, with {Count(study.Runs, "run")} of {Count(study.Episodes, "episode")} for each goal. "
                + "Every number and verdict is computed from these runs.",
            [
                drawn[0],
                new("The paper's claims") { Tables = [Verdicts(sections.SelectMany(section => section.Exhibits))] },
                .. drawn[1..],
                new("Results and certificates") { Tables = [Certificates(evidence)] },
                SettingsSection.Of(study.Paper.Experiment, ExperimentResults.CurrentVersion),
            ])
        {
            Warnings = [.. Warnings(evidence)],
        };
    }

    private static IEnumerable<string> Warnings(Evidence evidence)
    {
        if (evidence.Study.IsShrunk)
        {
            yield return "This study is smaller than the paper's, so a claim may fail or hold for that reason alone.";
        }

        if (evidence.Missing > 0)
        {
            yield return $"The study is not finished, and lacks {Count(evidence.Missing, "experiment")}. Repeat its command with --resume.";
        }
    }

    private static PageTable Verdicts(IEnumerable<Exhibit> exhibits) => new(
        "Each figure's caption has the numbers behind its verdicts.",
        ["The paper says that", "These results", "Figure"],
        [.. exhibits.SelectMany((exhibit, index) =>
            exhibit.Claims.Select(string[] (claim) => [claim.Says, claim.Holds ? "agree" : "differ", $"{index + 1}"]))]);

    private static PageTable Certificates(Evidence evidence)
    {
        var study = evidence.Study;
        var parts = study.Exact.Concat(Study.Learners.Select(method => study.Ladder(method).Last())).ToList();
        return new(
            "Each learner is shown at its last point in \"Error against samples\". The control error is one run's, "
                + "and the certificates are those of the policy averaged over the runs. "
                + "The gap is what a best response gains: the exploitability in the game, and the optimality gap in control.",
            ["Goal and method", "Samples", "Mean", "Standard deviation", "Control error", "Social cost", "Gap"],
            [.. Goals.SelectMany(goal => evidence.Of(parts, goal).Select(Row).Prepend(
                [$"{goal}, closed form", "", Number(Form(goal).Mean),
                    Number(Form(goal).StandardDeviation), "", Number(Form(goal).SocialCost), ""]))]);

        static string[] Row(Result result) =>
        [
            $"{result.Goal}, {result.Method}",
            Cell(result.Samples),
            Number(MeanOf(result)),
            Number(result.StandardDeviationOf(Grid)),
            Number(result.Runs.IsEmpty ? Form(result.Goal).ControlError(result) : ControlError(result).Y),
            Cell(result.Certificate?.SocialCost),
            Cell(result.Certificate?.Gap),
        ];

        static string Cell(double? value) => value is { } known ? Number(known) : "";
    }
}
