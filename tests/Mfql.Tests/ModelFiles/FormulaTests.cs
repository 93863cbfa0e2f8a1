using Mfql.Studies;

namespace Mfql.Tests;

public class FormulaTests
{
    /// <summary>Each formula is evaluated at x = 0.3 and a = −0.1, against the uniform population: m = 0.5, density = 1/11.</summary>
    [Theory]
    [InlineData("1 + 2 * 3 - 4 / 8", 6.5)]
    [InlineData("8 / 4 / 2 - 1 - 1", -1)]
    [InlineData("-x^2", -0.09)]
    [InlineData("2^3^2", 512)]
    [InlineData("2^-1^2 * 4", 2)]
    [InlineData("2 ** 3 * 2", 16)]
    [InlineData("- -m + +1", 1.5)]
    [InlineData("1e-2 + .5 + 2. + 1E+1", 12.51)]
    [InlineData("1_000 + 0.062_5 * 1_6e0_1", 1010)]
    [InlineData("6 × m ÷ 2 − 2 · x", 0.9)]
    [InlineData("x == 0.3", 1)]
    [InlineData("x + a == 0.2", 1)]
    [InlineData("x + a - 0.2 >= 0 and x + a - 0.2 <= 0", 1)]
    [InlineData("(x < 0.1 + 0.2) + (x != 0.1 + 0.2) + (x > 0.3)", 0)]
    [InlineData("(x ≤ 0.3) + (m ≥ 0.6) + (a ≠ 0)", 2)]
    [InlineData("density > 1e-300", 1)]
    [InlineData("1 or 0 and 0", 1)]
    [InlineData("not x == 1 and not(0)", 1)]
    [InlineData("a > 0 and log(a) > 1", 0)]
    [InlineData("if(a > 0, log(a), m)", 0.5)]
    [InlineData("min(3, m, x) + max(0,5*x)", 1.8)]
    [InlineData("clamp(5, 0, m) + clamp(a, 0, 1)", 0.5)]
    [InlineData("mod(-1, 4) + mod(x, 0.1)", 3)]
    [InlineData("floor(x / 0.1) + floor(a)", 2)]
    [InlineData("round(2.5) - round(-0.5) + round(x)", 4)]
    [InlineData("abs(a) + sqrt(m / 2) + log(exp(2))", 2.6)]
    [InlineData("sin(pi * m) + cos(pi)", 0)]
    [InlineData("11 * density + m^3", 1.125)]
    public void A_formula_has_its_usual_value(string formula, double expected)
    {
        var model = WithCost(formula);
        Assert.Equal(expected, model.Cost(3, 0, model.Seen()(3)), 1e-14);
    }

    [Theory]
    [InlineData("log(a) > 0")]
    [InlineData("if(sqrt(a), 1, 2)")]
    [InlineData("not sqrt(a * m)")]
    [InlineData("min(1, sqrt(a))")]
    public void An_undefined_value_is_reported_and_does_not_pass_for_false(string formula)
    {
        var model = WithCost(formula);
        Assert.Contains("not a finite number", Assert.Throws<ModelFileException>(() => model.Cost(3, 0, model.Seen()(3))).Message);
    }

    [Theory]
    [InlineData("exp(x) * (a - m)^2 / (1 + x) - m", true)]
    [InlineData("if(x > 0, m * m, -m)", true)]
    [InlineData("x", true)]
    [InlineData("m^2 * m", false)]
    [InlineData("m^0.5", false)]
    [InlineData("1 / m", false)]
    [InlineData("abs(m)", false)]
    [InlineData("if(m > 0.5, 1, 0)", false)]
    [InlineData("m + density", false)]
    public void The_engine_is_promised_a_quadratic_only_for_one(string formula, bool isQuadratic) =>
        Assert.Equal(isQuadratic, WithCost(formula).CostIsQuadraticInMean);

    [Theory]
    [InlineData("x * m", Sight.Means)]
    [InlineData("log(density)", Sight.Density)]
    public void The_sight_follows_from_the_formulas(string formula, Sight sight) => Assert.Equal(sight, WithCost(formula).Sight);

    [Fact]
    public void A_model_too_large_for_tables_by_pair_has_the_same_values()
    {
        var model = ModelFile.Parse("""
            cost = "(x - 2 * a)^2 + (x + a == 1000.3)"
            states.x = { from = 0, to = 1999, step = 1 }
            actions.a = { from = 0, to = 99.9, step = 0.1 }
            """);
        Assert.Equal(999.4 * 999.4 + 1, model.Cost(1000, 3, null!), 1e-6);
    }

    private static Model WithCost(string formula) => ModelFile.Parse(ModelProbe.Small($"cost = '{formula}'"));
}
