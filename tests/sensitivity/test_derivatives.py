"""Derivatives and shadow prices where they exist, against hand results and against solving again."""

from math import log, pi

import pytest
from explaining import explained, near, noted

from sdtr_core import Options, ProblemError, load, loads, sensitivity, solve
from sdtr_core.analysis.variants import with_parameters


@pytest.mark.parametrize("options", [{}, {"method": "tr"}, {"preset": "paper"}, {"tolerance": 1e-3}])
def test_the_cans_grow_as_powers_of_the_volume(options):
    report, volume = explained(load("two_cans"), **options), 330
    radius = (3 * volume / (4 * pi)) ** (1 / 3)
    height = volume / (pi * radius**2)
    assert report.objective == near({"V": 2 / 3 * 12 * pi * radius**2 / volume})
    assert report.x["V"] == near({"r": radius / 990, "h1": height / 990, "h2": 2 * height / 990})
    assert report.shadow_prices == near({"small": 2 / radius, "large": 2 / radius})
    assert (report.standard_errors, report.covariance, report.notes, report.calls) == ({}, None, (), 0)


@pytest.mark.parametrize(
    ("text", "prices"),
    [
        ("max xy s.t. x + 2y <= 8; x, y >= 0", {"c1": 2}),
        ("max xy s.t. 8 >= x + 2y; x, y >= 0", {"c1": -2}),
        ("min x^2 + y^2 s.t. x + y >= 2; x - y <= 5", {"c1": 2, "c2": 0}),
        ("min x^2 + y^2 s.t. x + y = -2", {"c1": -2}),
        ("max -x^2 - y^2 s.t. x + y = -2", {"c1": 2}),
        ("min x^2 + y^2 s.t. 1 <= x + y <= 3", {"c1.1": 1, "c1.2": 0}),
        ("min x^2 + y^2 s.t. -1 >= x + y >= -3", {"c1.1": -1, "c1.2": 0}),
        ("max 3x - 2y s.t. 0 <= x <= 4; 1 <= y <= 9", {"x.upper": 3, "y.lower": -2}),
        ("min (x - y)^2 + x^2 s.t. y = 3", {"y.fixed": 3}),
        ("max 3x + 5y s.t. x <= 4; 2y <= 12; 3x + 2y <= 18; x, y >= 0", {"c1": 1.5, "c2": 1}),
        ("min (x - 1000000.01)^2 s.t. x <= 1000000", {"x.upper": -0.02}),
    ],
)
def test_shadow_prices_have_the_users_sign(text, prices):
    assert explained(text).shadow_prices == near(prices, 1e-7)


@pytest.mark.parametrize(
    ("text", "objective", "x"),
    [
        ("max xy s.t. x + 2y <= p; x, y >= 0 where p = 8", 2, {"x": 0.5, "y": 0.25}),
        ("max x s.t. x <= 2*p^2 where p = 3", 12, {"x": 12}),
        ("min (x - y)^2 + x^2 s.t. y = p where p = 3", 3, {"x": 0.5, "y": 1}),
        ("min x^2 + p*x where p = 0", 0, {"x": -0.5}),
        ("min x^p s.t. x >= 3 where p = 1", 3 * log(3), {"x": 0}),
        ("min (x - q)^2 + q where p = 2, q = p^3", 12, {"x": 12}),
        ("min (x - p)^n + (x + 2)^2 where p = 2, n = 2\nstart x = 5", 4, {"x": 0.5}),
        ("min x^2 + |x - 5| + p*x where p = 3", -1, {"x": -0.5}),
        (
            "min (x/1e9 - p)^2/1e15 + (y*1e9)^2/1e15 s.t. x/1e9 + y*1e9 <= 0 where p = 1",
            1e-15,
            {"x": 5e8, "y": -5e-10},
        ),
    ],
)
def test_a_parameter_may_stand_anywhere(text, objective, x):
    report = explained(text)
    assert report.objective["p"] == near(objective)
    assert report.x["p"] == near(x)


FAMILY = '''
maximize = "sum(c[i]*h[i] for i in beams)"
[parameters]
share = 0.5
most = 10
unused = 7
"c[short]" = 1
"c[long]" = 2
"c[wide]" = 3
"c[odd]" = 4
[tables]
beams = """
name, L
short, 2
long, 4
wide, inf
odd, 6
"""
[variables]
h = { over = "beams", lower = 0, upper = "min(L*2, 100)*share" }
"h[wide]" = { upper = "most" }
"h[odd]" = { upper = 1 }
'''


def test_families_have_parameters_as_members_and_in_their_bounds():
    report = explained(FAMILY)
    slopes = {"c[short]": 2, "c[long]": 4, "c[wide]": 10, "c[odd]": 1}
    assert report.objective == near({"share": 4 + 16, "most": 3, "unused": 0} | slopes)
    assert report.x["share"] == near({"h[short]": 4, "h[long]": 8, "h[wide]": 0, "h[odd]": 0})
    without_its_own = explained(FAMILY.replace('"h[wide]" = { upper = "most" }', ""))
    assert without_its_own.x["share"]["h[wide]"] == near(100)


def test_formulas_that_share_a_template_keep_their_own_parameters():
    terms = [f"(x{i} - p{i})^2 + q*x{i}" for i in range(12)]
    values = "".join(f"p{i} = {i}\n" for i in range(12))
    starts = "".join(f"x{i} = 0\n" for i in range(12))
    report = explained(f"minimize = {terms}\n[parameters]\nq = 2\n{values}[variables]\n{starts}")
    assert report.objective == near({"q": 66 - 12} | {f"p{i}": 2 for i in range(12)})
    assert report.x["p7"] == near({f"x{i}": float(i == 7) for i in range(12)})


@pytest.mark.parametrize("loop", ["1..N", "1..M", "1..5 if i <= N"])
def test_a_parameter_that_decides_a_loop_has_no_derivative(loop):
    report = explained(
        f'minimize = "sum((x - c*i)^2 for i in {loop})"\n[parameters]\nN = 3\nc = 1\n'
        '[definitions]\nM = "N + 0"\n[variables]\nx = 0'
    )
    assert report.objective == near({"N": None, "c": 4})
    assert (report.x["N"], report.x["c"]) == ({"x": None}, near({"x": 2}))
    assert noted(report, "`N`: it decides a range")


@pytest.mark.parametrize("name", ["three_beams", "farmer"])
def test_derivatives_agree_with_solving_again(name):
    problem, options = load(name), Options(method="tr", hessian="exact", tolerance=1e-10)
    result = solve(problem, options)
    report = sensitivity(problem, result)
    parameter = max(
        report.objective, key=lambda it: abs(report.objective[it] * problem.statement.parameters[it])
    )
    value = problem.statement.parameters[parameter]
    low, high = (solve(with_parameters(problem, {parameter: value * it}), options) for it in (0.9999, 1.0001))
    assert report.objective[parameter] == near((high.objective - low.objective) / (2e-4 * value), 1e-5)
    for variable, slope in report.x[parameter].items():
        change = (high.x[variable] - low.x[variable]) / 2e-4
        assert slope * value == pytest.approx(change, abs=1e-4 * abs(result.x[variable]) + 1e-12)


def test_only_this_problems_converged_result_is_taken():
    cans = load("two_cans")
    result = solve(cans)
    with pytest.raises(ProblemError, match="ended as `limit`"):
        sensitivity(cans, solve(cans, Options(max_calls=8)))
    for other in (loads("min x^2"), with_parameters(cans, {"V": 331})):
        with pytest.raises(ProblemError, match="not one of this problem"):
            sensitivity(other, result)
    with pytest.raises(ProblemError, match="takes a Problem and its Result"):
        sensitivity(result, cans)
