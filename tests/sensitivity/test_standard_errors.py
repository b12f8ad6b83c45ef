"""Standard errors against the textbook's formulas, worked with dense NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from explaining import explained, near, noted
from scipy.linalg import null_space

from sdtr_core import Block, Problem, loads, sensitivity, solve

TIMES, SEEN = np.arange(6.0), np.array([1.1, 2.9, 5.2, 6.8, 9.3, 10.7])
LINE = np.column_stack([np.ones(6), TIMES])


def fit(model, rest="", sense="min"):
    terms = [
        f"({model.replace('t', f'{time:g}')} - {seen})^2" for time, seen in zip(TIMES, SEEN, strict=True)
    ]
    return explained(f"{sense} ({' + '.join(terms)}) {rest}")


def covariance(design, seen):
    """That of a linear model without constraints."""
    misses = seen - design @ np.linalg.lstsq(design, seen)[0]
    return misses @ misses / (seen.size - np.linalg.matrix_rank(design)) * np.linalg.pinv(design.T @ design)


@pytest.mark.parametrize(
    ("sense", "rest"), [("min", ""), ("min", "/2 + 7"), ("max -", ""), ("min", "s.t. a >= 0")]
)
def test_a_straight_line(sense, rest):
    report, expected = fit("a + b*t", rest, sense), covariance(LINE, SEEN)
    assert report.covariance == near(expected)
    assert report.standard_errors == near(dict(zip("ab", np.sqrt(np.diag(expected)), strict=True)))


@pytest.mark.parametrize(
    "text", ["min (a-1)^2 + (a-1)^2 + (a-4)^2", "min (a-1)^2 + sum((a-1)^2 for i in 1..1) + (a-4)^2"]
)
def test_a_repeated_reading_counts_each_time(text):
    assert explained(text).standard_errors == near({"a": np.std([1, 1, 4], ddof=1) / np.sqrt(3)})


def test_a_weight_is_not_a_repeat():
    assert explained("min 2*(a-1)^2 + (a-4)^2 + 0*(a-9)^2").standard_errors == near({"a": np.sqrt(6 / 1 / 3)})


def test_an_active_bound_holds_its_variable_and_gives_back_a_degree_of_freedom():
    report = fit("a + b*t", "s.t. a >= 2")
    assert report.standard_errors == near({"a": 0, "b": np.sqrt(covariance(LINE[:, 1:], SEEN - 2).item())})
    assert report.covariance[0].tolist() == [0, 0]
    assert noted(report, "decide `a`")


@pytest.mark.parametrize("rest", ["s.t. a + 2b = 4", "s.t. a + 2b <= 4", "s.t. a + 2b = 4; 2a + 4b = 8"])
def test_an_active_constraint_leaves_the_errors_along_it(rest):
    free = null_space([[1.0, 2.0]])
    assert fit("a + b*t", rest).covariance == near(free @ covariance(LINE @ free, SEEN - 4) @ free.T)


@pytest.mark.parametrize("slope", ["b*c", "(b + c)"])
def test_variables_that_the_data_cannot_tell_apart_have_no_errors(slope):
    report, errors = fit(f"a + {slope}*t", "\nstart b = 1, c = 3"), np.sqrt(np.diag(covariance(LINE, SEEN)))
    assert report.standard_errors == near({"a": errors[0], "b": None, "c": None})
    assert report.covariance[0][0] == near(errors[0] ** 2)
    assert report.covariance[0][2] is None
    assert noted(report, "cannot tell apart")


def test_a_weakly_active_bound_makes_an_error_one_sided():
    report = explained("min (a-1)^2 + (a-3)^2 + (b-1)^2 + (b-3)^2 s.t. a <= 2")
    assert report.standard_errors == near({"a": None, "b": 1})


def test_without_spare_readings_or_a_sum_of_squares_there_are_no_errors():
    exact = explained("min (a - 1)^2 + (a + b)^2")
    assert (exact.standard_errors, exact.covariance) == ({"a": None, "b": None}, None)
    for text in ("min (a-1)^2 + (a-3)^2 + a", "min (a-1)^2 + (a-3)^2 - (a/2)^2"):
        assert explained(text).standard_errors == {}


@pytest.mark.parametrize(("slope", "lonely"), [("k", False), ("k", True), ("(k + m)", False)])
def test_many_subproblems_get_the_errors_of_the_dense_formula(slope, lonely):
    """Each group has its own level and curvature. A lonely group has too few readings for both."""
    groups, random = 260, np.random.default_rng(1)
    group, time = np.repeat(np.arange(groups), 4)[3 * lonely :], random.uniform(1, 3, 4 * groups - 3 * lonely)
    seen, member = random.normal(size=time.size), np.eye(groups)[group]
    table = "\n".join(f"g{g}, {t}, {y}" for g, t, y in zip(group, time, seen, strict=True))
    problem = loads(
        f'minimize = "sum(({slope}*t[i] + a[g[i]] + b[g[i]]*t[i]^2 - y[i])^2 for i in data)"\n'
        f'[tables]\ndata = """\ng, t, y\n{table}\n"""\n'
        '[variables]\nk = 0\nm = 0\na = { over = "data.g" }\nb = { over = "data.g" }'
    )
    report = sensitivity(problem, solve(problem))
    design = np.column_stack([time, member, member * time[:, None] ** 2])
    expected = dict(
        zip(
            problem.variables[:1] + problem.variables[2:],
            np.sqrt(np.diag(covariance(design, seen))),
            strict=True,
        )
    )
    expected |= dict.fromkeys(["m", *["k"] * ("m" in slope), *["a[g0]", "b[g0]"] * lonely])
    assert report.standard_errors == near(expected, 1e-6)
    assert report.to_dict()["covariance"] is None
    assert "covariance" not in vars(report)
    assert report.covariance[5][5] == near(expected[problem.variables[5]] ** 2, 1e-6)


def python_fit(residuals, start, count=6):
    return explained(
        Problem.from_blocks(Block(residuals, residuals=count, start=start, names=list("abc")[: len(start)]))
    )


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_python_residuals_get_the_same_errors(kind):
    report = python_fit(lambda x: (LINE @ x).astype(kind) - SEEN, [1.0, 1.0])
    assert report.covariance == near(covariance(LINE, SEEN), 1e-3 if kind is np.float32 else 1e-7)
    assert kind is np.float32 or report.calls == 5


@pytest.mark.parametrize("noise", [0, 1e-12, 1e-7])
def test_noise_does_not_pass_for_what_tells_variables_apart(noise):
    random = np.random.default_rng(0)
    errors = python_fit(
        lambda x: (x[0] + x[1] * x[2] * TIMES) * (1 + noise * random.normal(size=6)) - SEEN, [1.0, 1, 3]
    ).standard_errors
    assert (errors["b"], errors["c"]) == (None, None)
    assert errors["a"] in (None, near(np.sqrt(covariance(LINE, SEEN)[0, 0]), 1e-4))


def test_the_error_of_the_run_itself_is_not_taken_for_scatter():
    seen = LINE @ [1, 2] + 1e-9 * SEEN
    problem = Problem.from_blocks(
        Block(lambda x: LINE @ x - seen, residuals=6, start=[3.0, 1.0], names=["a", "b"])
    )
    report = sensitivity(problem, replace(solve(problem), x={"a": 1 + 1e-7, "b": 2.0}))
    assert report.covariance == near(1e-18 * covariance(LINE, SEEN), 1e-3)


def test_differences_do_not_stride_over_a_narrow_peak():
    places = np.linspace(400, 500, 41)
    seen = np.exp(-(((places - 451) / 4) ** 2)) + np.random.default_rng(0).normal(0, 0.01, 41)
    terms = [
        f"(a*exp(-(({place} - b)/4)^2) - ({value}))^2" for place, value in zip(places, seen, strict=True)
    ]
    exact = explained(f"min {' + '.join(terms)}\nstart a = 1, b = 450").standard_errors
    report = python_fit(lambda x: x[0] * np.exp(-(((places - x[1]) / 4) ** 2)) - seen, [1.0, 450], 41)
    assert report.standard_errors == near(exact, 1e-3)
