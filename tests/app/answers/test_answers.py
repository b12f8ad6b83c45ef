"""What is said about an answer, against values worked by hand."""

from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import pytest

from sdtr_core import Block, Problem, load, loads, solve
from sdtr_core.analysis.answers.answer import Answer, number_text
from sdtr_core.analysis.answers.explanation import Explanation
from sdtr_core.analysis.answers.fit import fit_of
from sdtr_ui.screens.solve.answer_figures import effects_figure


def answer(text, objective=None, **x):
    """The solver's answer, or that answer moved to `x`."""
    problem = loads(text)
    result = solve(problem)
    objective = result.objective if objective is None else objective
    return Answer(problem, replace(result, x=dict(result.x) | x, objective=objective))


def rows_of(found):
    return Explanation(found).constraints


def analysed(text):
    explanation = Explanation(answer(text))
    explanation.analyse()
    return explanation


def test_dust_reads_as_zero_and_a_small_answer_does_not():
    text = "min x^2 + (y*1e12 - 3)^2 + (z - 2)^2 start x = 1"
    assert answer(text, x=2.8e-14, y=3e-12, z=2.0).x.tolist() == [0, 3e-12, 2]
    assert answer("min x s.t. x^2 >= 1e-20, x >= 0 start x = 1", x=1e-10).x.tolist() == [1e-10]
    assert answer("min (x - 1/3)^2", 1e-26, x=1 / 3 + 1e-13).objective == 0
    assert answer("min 1e-20*((x - 1)^2 + 5)", 5e-20, x=1.0).objective == 5e-20


def test_numbers_are_written_to_be_read():
    texts = [number_text(value) for value in (-0.0, 1234.5678, -16242705.5, 2e12, 0.1 + 0.2, 3e-12)]
    assert texts == ["0", "1,234.57", "−16,242,706", "2e+12", "0.3", "3e−12"]


def test_two_runs_agree_only_at_one_point():
    wells = "min (1e14*x^2 - 1)^2 start x = 2e-7"
    assert answer(wells, 0.0, x=1e-7).agrees_with(answer(wells, 0.0, x=1.000001e-7))
    assert not answer(wells, 0.0, x=1e-7).agrees_with(answer(wells, 0.0, x=-1e-7))


def test_constraints_are_as_typed_with_both_sides_and_the_binding_ones_first():
    """The field is 30 by 60."""
    rows = rows_of(answer("max w*l s.t. shape: 1 <= l/w <= 9\nfence: 2*w + l <= F; w >= 1 where F = 120"))
    assert [(row.name, row.typed, row.left, row.sign, row.right, row.state) for row in rows[""]] == [
        ("fence", "2*w + l <= F", pytest.approx(120), "≤", 120, "binding"),
        ("shape.1", "1 <= l/w", 1, "≤", pytest.approx(2), "slack"),
        ("shape.2", "l/w <= 9", pytest.approx(2), "≤", 9, "slack"),
        ("w.lower", "w >= 1", pytest.approx(30), "≥", 1, "slack"),
    ]


def test_a_family_of_constraints_has_a_table_with_a_row_for_each_member():
    """x[i] would be i, but none may pass the mean, 2, by more than a half once that is fixed."""
    found = answer(
        "min sum((x[i] - i)^2 for i in 1..3) s.t. cap: x[i] - y <= 0.5 for i in 1..3\ny^3 == 8 start y = 1"
    )
    rows = rows_of(found)["cap: x[i] - y <= 0.5 for i in 1..3"]
    assert [(row.name, row.state) for row in rows] == [
        ("cap[3]", "binding"),
        ("cap[1]", "slack"),
        ("cap[2]", "slack"),
    ]
    assert [row.left for row in rows] == pytest.approx([0.5, -1, 0], abs=1e-6)
    assert found.binding == {"cap[3]"}


def test_python_functions_are_explained_without_a_call():
    calls = []

    def analysis(x):
        calls.append(x)
        return [x[0] ** 2, 1 - x[0], x[0] - 5]

    problem = Problem.from_blocks(Block(function=analysis, start=[3], inequalities=2), [])
    found, spent = Answer(problem, solve(problem)), len(calls)
    rows = rows_of(found)[""]
    assert [(row.left, row.state) for row in rows] == [(0, "binding"), (pytest.approx(-4), "slack")]
    assert fit_of(found) is None and found.objective == pytest.approx(1) and len(calls) == spent


LINE = [(-1, -1.1), (0, 1.1), (1, 3.1), (2, 4.9)]
"""The best line through these is 2t + 1."""
TABLE = "[tables]\nd = '''t,y\n" + "".join(f"{t},{y}\n" for t, y in LINE) + "'''\n[variables]\na = 0\nb = 0\n"


@pytest.mark.parametrize(
    "text",
    [
        'minimize = "sum((a*t[k] + b - y[k])^2 for k in d)"\n' + TABLE,
        'minimize = "0.5*sum(((y[k] - m[k])/0.1)^2 for k in d)"\n'
        + TABLE
        + '[definitions]\n"m[i]" = "a*t[i] + b"',
        "min " + " + ".join(f"(a*({t}) + b {'-+'[y < 0]} {abs(y)})^2" for t, y in LINE),
        "min " + " + ".join(f"({y} - (b + a*({t})))^2" for t, y in LINE),
    ],
)
def test_a_fit_is_recognised_however_it_is_written(text):
    (line,) = fit_of(answer(text)).sets
    assert list(zip(line.across, line.data, strict=True)) == LINE
    across, up = line.curve
    assert across.size > len(LINE) and up == pytest.approx(2 * across + 1, abs=1e-5)


def test_each_data_set_of_a_fit_gets_its_own_curve():
    problem = load("shared_rate")
    fit, known = fit_of(Answer(problem, solve(problem))), problem.solution.x
    assert (fit.across, fit.up, [one.name for one in fit.sets]) == ("day", "girth", list("ABCDE"))
    days, girths = fit.sets[3].curve
    logistic = known["final[D]"] / (1 + np.exp(-known["rate"] * (days - known["half"]) / 365.25))
    assert girths == pytest.approx(logistic, rel=1e-4)


def test_a_fit_with_two_abscissas_is_drawn_point_by_point():
    rows = [(1, 5, 11), (2, 3, 8), (3, 9, 21), (4, 1, 6)]
    fit = fit_of(answer("min " + " + ".join(f"(a*{u} + b*{v} - {y})^2" for u, v, y in rows)))
    assert fit.across == "Point" and fit.sets[0].curve is None
    assert fit.sets[0].fitted == pytest.approx([11, 8, 21, 6], abs=1e-5)


@pytest.mark.parametrize("name", ["propane", "two_cans", "lesson_3_penalty", "farmer"])
def test_other_problems_are_no_fits(name):
    problem = load(name)
    assert fit_of(Answer(problem, solve(problem))) is None


def meanings(text):
    return {row.name: row.meaning for row in analysed(text).constraints[""]}


def test_each_price_is_a_sentence_that_names_the_side_and_follows_the_sense():
    """The area is F²/8, so its slope is 30. The least of x² + y² on x + y = s is s²/2."""
    assert meanings("max w*l s.t. fence: 2w + l <= 120; w >= 1") == {
        "fence": "One more unit on the right would gain 30",
        "w.lower": "29 to spare",
    }
    assert meanings("max w*l s.t. 120 >= 2w + l; w >= 1")["c1"] == "One more unit on the right would lose 30"
    assert meanings("min x^2 + y^2 s.t. 3 <= x + y <= 9")["c1.1"] == "One more unit on the left would cost 3"
    assert meanings("min (x - 5)^2 s.t. x <= 2")["x.upper"] == "One more unit on the right would save 6"
    assert "no single price" in meanings("min x^2 + y^2 s.t. x + y >= 2, 2x + 2y >= 4")["c1"]


def test_parameters_are_ranked_by_what_one_per_cent_does():
    """The least is a·k², whose slopes are k² = 100 and 2ak = 0.2. For 1% of each, that is 0.01 and 0.02."""
    effects = analysed("min a*x^2 s.t. x >= k where a = 0.01, k = 10").effects
    assert [(it.parameter, it.per_cent) for it in effects] == [
        ("k", pytest.approx(0.02)),
        ("a", pytest.approx(0.01)),
    ]
    bars = go.Figure(effects_figure(effects, maximize=False))
    assert (bars.data[0].name, bars.layout.yaxis.categoryarray[-1]) == ("more is worse", "k")


def test_errors_are_given_for_a_fit_and_not_for_any_sum_of_squares():
    """The residuals are ±0.1, so s² is 0.04/2. The slope's variance is s²/5."""
    line = analysed('minimize = "sum((a*t[k] + b - y[k])^2 for k in d)"\n' + TABLE)
    assert line.standard_errors["a"] == pytest.approx((0.02 / 5) ** 0.5)
    assert not analysed("min x^2 + y^2 s.t. x + y = 1").standard_errors


def test_two_sums_that_share_a_variable_are_two_data_sets():
    both = 'minimize = "sum((a*t[k] + b - y[k])^2 for k in d) + sum((a*t[k] - 3*y[k])^2 for k in d)"\n'
    assert [one.name for one in fit_of(answer(both + TABLE)).sets] == ["sum 1", "sum 2"]
