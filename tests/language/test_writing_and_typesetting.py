"""From a statement back to a file, and to LaTeX."""

import tomllib
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problem_texts import seeded, text_of

from sdtr_core import loads
from sdtr_core.catalogue import builtin_names, builtin_text
from sdtr_core.expressions.limits import LIMITS
from sdtr_core.language.editing import survey
from sdtr_core.language.files.writer import write_statement
from sdtr_core.language.reader import read_statement
from sdtr_core.language.statement import Statement, Variable
from sdtr_core.language.typeset.shares import typeset

words, numbers = st.text(max_size=8), st.floats(allow_nan=False)
statements = st.builds(
    Statement,
    name=words,
    description=words,
    maximize=st.booleans(),
    objective=st.lists(words, max_size=2),
    parameters=st.dictionaries(words, numbers, max_size=2),
    variables=st.dictionaries(words, st.builds(Variable, numbers, numbers, numbers), max_size=3),
    constraints=st.dictionaries(words, words, max_size=2),
    subproblems=st.none() | st.dictionaries(words, st.lists(st.sampled_from("xy"), max_size=2), max_size=2),
    text=st.sampled_from(["", builtin_text("two_cans")]),
)


@settings(seeded, max_examples=60)
@given(statements)
def test_any_statement_is_written_as_plain_toml_and_read_back(statement):
    text = write_statement(statement)
    again = read_statement(text)
    assert again == statement and list(again.variables) == list(statement.variables)
    assert tomllib.loads(text).get("name", "") == statement.name


@pytest.mark.parametrize("name", builtin_names())
def test_a_built_in_survives_being_written_afresh(name):
    statement = read_statement(builtin_text(name))
    assert write_statement(statement) == builtin_text(name)
    assert read_statement(write_statement(replace(statement, text=""))) == statement


def test_an_edit_keeps_comments_and_layout():
    text = '# Week 3\nMinimise = "x*y"  # area\n\n[variables]\nx = 1  # metres\ny = 2\n'
    statement = read_statement(text)
    statement.variables["y"].start = 7
    assert write_statement(statement) == text.replace("y = 2", "y = 7")


def told(functions):
    return [(one.label, one.latex(), list(one.reads)) for one in functions]


def shares(text):
    problem = loads(text)
    return typeset(problem, problem.statement).shares


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("2x1^2", r"2 \, x_{1}^{2}"),
        ("(x + 1)/y", r"\frac{x + 1}{y}"),
        ("x*2", r"x \cdot 2"),
        ("1.5e-3*sqrt(x)", r"1.5 \times 10^{-3} \, \sqrt{x}"),
        ("-(x - y)^(1/2)", r"-{\left(x - y\right)}^{\frac{1}{2}}"),
        ("pi*abs(x)", r"\pi \, \left\lvert x\right\rvert "),
    ],
)
def test_latex_follows_what_was_typed(formula, expected):
    assert [term.latex() for term in shares(text_of(formula, subproblems={}))[0].terms] == [expected]


def test_terms_are_shared_out_with_their_signs_and_factors():
    tables = {"definitions": {"d": "x*y - x*x1"}, "constraints": {"c": "y <= x <= x1"}}
    linking, first, second = shares(text_of("x - 2*d", subproblems={"a": ["y"], "b": ["x1"]}, **tables))
    assert told(linking.terms) == [("x", "x", ["x"])]
    assert told(first.terms) == [("x*y", r"-2 \, x \, y", ["x", "y"])]
    assert told(second.terms) == [("x*x1", r"2 \, x \, x_{1}", ["x", "x1"])]
    assert told(first.constraints) == [("c.1", r"y \le x", ["x", "y"])]
    assert told(second.constraints) == [("c.2", r"x \le x_{1}", ["x", "x1"])]


def test_definitions_that_double_are_not_opened_for_ever():
    doubled = {"d0": "x + y"} | {f"d{i + 1}": f"d{i} + d{i}" for i in range(80)}
    assert 0 < sum(len(share.terms) for share in shares(text_of("d80", definitions=doubled))) < 5000


def test_new_names_are_told_from_slips():
    statement = Statement(
        objective=["a(1 - b) + πr² + sin(pi*a) + 𝑧₁ + k + ab + x_1 + e^a"],
        parameters={"k": 1},
        variables={"x1": Variable()},
        constraints={"c": "a <=", "d": "1/2a <= 1"},
    )
    found = survey(statement, LIMITS)
    assert (found.new, found.doubtful) == (["a", "b", "r", "z1"], ["x_1"])
    assert [error.place.key for error in found.errors] == ["c", "d"]
