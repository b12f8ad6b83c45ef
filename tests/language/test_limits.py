"""Large problems load, and absurd ones are refused."""

from dataclasses import replace

import pytest
from problem_texts import derivatives, text_of, value_of, values

from sdtr_core import ProblemError, loads
from sdtr_core.expressions.limits import LIMITS
from sdtr_core.language.compiling.assembly import build
from sdtr_core.language.reader import read_statement


@pytest.mark.parametrize(
    ("text", "words"),
    [
        pytest.param(text_of("9^9^9^9"), "too large", id="tower"),
        pytest.param(text_of("(" * 50_000), "nested more than 100 deep", id="brackets"),
        pytest.param(text_of("x^" * 5_000 + "x"), "nested more than 100 deep", id="powers"),
        pytest.param("minimize = " + "[" * 50_000, "nested", id="lists"),
        pytest.param("format = 1\na" + ".a" * 50_000 + " = 1", "nested", id="dotted key"),
        pytest.param("format = " + "9" * 50_000, "digits", id="digits"),
        pytest.param("#" * (LIMITS.file_size + 1), "larger than the limit", id="size"),
    ],
)
def test_absurd_input_is_refused(text, words):
    with pytest.raises(ProblemError, match=words):
        loads(text)


def test_the_deepest_nesting_that_is_allowed_loads():
    assert value_of("abs(" * 100 + "x" + ")" * 100) == 2


def test_eighty_definitions_that_double_get_an_answer():
    doubled = {"d0": "x"} | {f"d{i + 1}": f"d{i} + d{i}" for i in range(80)}
    assert value_of("d80", definitions=doubled) == 2.0**81
    roots = {"d0": "x"} | {f"d{i + 1}": f"sqrt(d{i}*d{i})" for i in range(80)}
    gradient, _ = derivatives(loads(text_of("d80", definitions=roots)))
    assert gradient == pytest.approx([1, 0, 0])


def test_a_chain_of_definitions_is_not_limited_by_recursion():
    chain = {"d0": "x"} | {f"d{i + 1}": f"abs(d{i}) + 1" for i in range(3000)}
    assert value_of("d3000", definitions=chain) == 3002


def test_a_sum_of_100_000_terms_loads():
    assert value_of(" + ".join(["x", "y"] * 50_000)) == 250_000


def test_10_000_subproblems_load_and_are_found():
    count = 10_000
    variables = {"u": 1} | {f"{letter}{j}": 2 for j in range(count) for letter in "ab"}
    constraints = {f"c{j}": f"a{j}*b{j} >= u" for j in range(count)}
    problem = loads(text_of([f"{j}*(a{j} - u)^2" for j in range(count)], variables, constraints=constraints))
    linking, subproblems = problem.hierarchy()
    assert linking == ["u"] and list(subproblems.values()) == [[f"a{j}", f"b{j}"] for j in range(count)]
    assert values(problem).tolist() == [count * (count - 1) / 2] + [-3] * count


@pytest.mark.parametrize("limit", ["variables", "symbols", "operations", "curvature"])
def test_each_limit_is_enforced_and_named(limit):
    statement = read_statement(text_of("sin(x*y*x1) + cos(x)"))
    with pytest.raises(ProblemError, match="limit of 2"):
        build(statement, replace(LIMITS, **{limit: 2}))
