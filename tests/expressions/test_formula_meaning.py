"""What formulas and tables mean. Unless a test says otherwise, x = 2, y = 3 and x1 = 5."""

import math

import numpy as np
import pytest
from problem_texts import derivatives, text_of, value_of, values

from sdtr_core import load, loads


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("-x^2", -4),
        ("x^y^2", 512),
        ("x**-2", 0.25),
        ("x - y - x1", -6),
        ("x1/x/x*y", 3.75),
        (".5*x + 1e-1 + 2.", 3.1),
        ("min(x, y, x1) + max(x, 7)", 9),
        ("ln(x) + log10(100)", math.log(2) + 2),
        ("atan2(y, -x)", math.atan2(3, -2)),
        ("erf(x) + abs(x - y)", math.erf(2) + 1),
        ("asin(1/x) + acos(1/x)", math.pi / 2),
        ("cosh(x)^2 - sinh(x)^2 + tan(atan(y))", 4),
    ],
)
def test_operators_and_functions(formula, expected):
    assert value_of(formula) == pytest.approx(expected)


@pytest.mark.parametrize("formula", ["sqrt(x - y)", "log(x - y)", "(x - y)^0.5", "asin(x)", "1^log(-x)"])
def test_outside_its_domain_a_formula_is_nan(formula):
    assert math.isnan(value_of(formula))


def test_a_declared_name_means_what_the_file_says():
    names = {"E": 1, "I": 2, "S": 3, "N": 4, "gamma": 5, "lambda": 6, "pi": 7, "σ": 8}
    assert value_of("E + I + S + N + gamma + lambda + pi + σ", variables=names) == 36


def test_constraints_are_left_minus_right_unless_they_say_at_least():
    rows = {"a": "x <= y", "b": "x >= y", "c": "x = x1", "d": "1 <= x <= y^2", "e": "x1 >= y >= x"}
    problem = loads(text_of(constraints=rows))
    assert problem.constraints == ("a", "b", "c", "d.1", "d.2", "e.1", "e.2")
    assert values(problem)[1:].tolist() == [-1, 1, -3, -1, -7, -2, -1]
    assert problem.structure.equality.tolist() == [False, False, True, False, False, False, False]


def test_definitions_come_in_any_order_and_a_maximum_changes_sign():
    text = text_of(["a", "b"], definitions={"a": "b*x", "b": "k + y"}, parameters={"k": 10})
    assert values(loads(text.replace("minimize", "maximize")))[0] == -39


@pytest.mark.parametrize(
    ("formula", "terms"),
    [("0.5*(x + y)", 2), ("(x + y)/2", 2), ("-(x + y)", 2), ("(x + y)^2", 1), ("d + x1", 3)],
)
def test_constant_factors_are_carried_over_sums(formula, terms):
    assert loads(text_of(formula, definitions={"d": "x + y"})).structure.element_row.size == terms


def test_rosenbrocks_derivatives_are_the_textbook_ones():
    problem = loads(text_of("100*(y - x^2)^2 + (1 - x)^2", {"x": -1.2, "y": 1}))
    gradient, hessian = derivatives(problem)
    assert gradient == pytest.approx([-215.6, -88])
    assert hessian == pytest.approx(np.array([[1330, 480], [480, 200]]))


@pytest.mark.parametrize("formula", ["abs(x)", "sqrt(x^2 + y^2)", "max(x, y)"])
def test_a_kink_has_a_subgradient(formula):
    with np.errstate(all="ignore"):
        gradient, _ = derivatives(loads(text_of(formula, {"x": 0, "y": 0})))
    assert np.linalg.norm(gradient) <= 1


def test_formulas_compiled_together_keep_their_own_numbers_and_variables():
    """Exponents of 0, 1 and 2, a factor of 0 and a repeated variable each change a formula's graph."""
    starts = {f"v{i}": 1 + i / 7 for i in range(10)}
    cases = [(i % 10, i * i % 10, i % 4, i % 3, ("sin", "cos")[i % 2]) for i in range(480)]
    rows = {f"c{i}": f"{c}*v{a}^{n} + {f}(v{a}*v{b}) <= k" for i, (a, b, n, c, f) in enumerate(cases)}
    v = list(starts.values())
    expected = [c * v[a] ** n + getattr(math, f)(v[a] * v[b]) - 4 for a, b, n, c, f in cases]
    problem = loads(text_of("0", starts, constraints=rows, parameters={"k": 4}))
    assert values(problem)[1:] == pytest.approx(expected)


def test_a_few_subproblems_of_many_can_be_evaluated_alone():
    starts = {f"v{i}": i for i in range(3000)}
    problem = loads(text_of([f"sin({name})" for name in starts], starts))
    wanted = np.arange(problem.structure.blocks) == 8
    asked = problem.structure.element_owner == 8
    assert problem.oracle.evaluate("function", problem.start, wanted).numbers[asked] == pytest.approx(
        [math.sin(7)]
    )
    assert problem.oracle.evaluate("gradient", problem.start, wanted).numbers[asked] == pytest.approx(
        [math.cos(7)]
    )


def test_an_unread_variable_gets_a_note():
    assert any("Nothing reads `x1`" in note for note in loads(text_of("x*y")).notes)


def test_a_file_without_a_name_takes_the_files(tmp_path):
    (tmp_path / "week 3.toml").write_text(text_of("x"))
    assert load(tmp_path / "week 3.toml").name == "week 3"
