namespace Mfql.Studies;

/// <summary>Something that the paper says, put to the test.</summary>
/// <param name="Says">The claim, as a clause.</param>
/// <param name="Holds">Whether the results bear it out.</param>
/// <param name="Found">The numbers that decide it, as a sentence.</param>
internal sealed record Claim(string Says, bool Holds, string Found)
{
    public string Verdict => $"The paper says that {Says}. {(Holds ? "These results agree" : "These results differ")}. {Found}";
}

/// <summary>A figure of the study, whose caption ends with the verdict on each claim that it tests.</summary>
internal sealed record Exhibit(Figure Plain, params IReadOnlyList<Claim> Claims)
{
    public Figure Figure => Plain with { Remarks = [.. Claims.Select(claim => claim.Verdict)] };
}
