"""Random formulas against Python's own arithmetic, and random text against the reader."""

import math
import operator
import re
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from problem_texts import derivatives, seeded, text_of, values

from sdtr_core import ProblemError, loads
from sdtr_core.catalogue import builtin_text

SUM, PRODUCT, SIGN, POWER, ATOM = range(5)
SMOOTH = (
    "sqrt",
    "exp",
    "log",
    "log10",
    "erf",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "sinh",
    "cosh",
    "tanh",
)
BINARY = {
    "+": (SUM, operator.add),
    "-": (SUM, operator.sub),
    "*": (PRODUCT, operator.mul),
    "/": (PRODUCT, operator.truediv),
    "^": (POWER, math.pow),
}


class Printed(NamedTuple):
    """An expression with only the brackets that it needs, and its value by the `math` module."""

    text: str
    binding: int
    at: Callable
    on_edge: Callable = lambda _: False
    """Whether an operand that reads a variable is at the edge of its operation's domain, at a point."""

    @property
    def varies(self):
        return bool(re.search(r"\b[xyz]\b", self.text))

    def within(self, binding):
        return self.text if self.binding >= binding else f"({self.text})"

    def __repr__(self):
        return repr(self.text)


def tame(value):
    """Rounding errors stay small only while every part of a formula is of modest size."""
    if not 1e-3 < abs(value) < 1e3:
        raise ArithmeticError
    return value


def binary(sign, a, b):
    binding, function = BINARY[sign]
    left, right = (ATOM, SIGN) if sign == "^" else (binding, binding + 1)
    return Printed(
        f"{a.within(left)} {sign} {b.within(right)}",
        binding,
        lambda p: tame(function(a.at(p), b.at(p))),
        lambda p: a.on_edge(p) or b.on_edge(p) or (sign == "^" and b.varies and a.at(p) < 0),
    )


def call(name, *parts):
    function = {"abs": abs, "min": min, "max": max}.get(name) or getattr(math, name)
    text = f"{name}({', '.join(part.text for part in parts)})"

    def on_edge(p):
        steep = name in ("asin", "acos") and parts[0].varies and math.isclose(abs(parts[0].at(p)), 1)
        return steep or any(part.on_edge(p) for part in parts)

    return Printed(text, ATOM, lambda p: tame(function(*(part.at(p) for part in parts))), on_edge)


def expressions(of_one, of_two):
    variables = st.sampled_from([Printed(name, ATOM, operator.itemgetter(i)) for i, name in enumerate("xyz")])
    numbers = st.sampled_from([Printed(repr(n), ATOM, lambda _, n=n: n) for n in (1, 2, 3, 0.5, 1.25, 7.0)])

    def grown(parts):
        return st.one_of(
            st.builds(binary, st.sampled_from(list(BINARY)), parts, parts),
            st.builds(call, st.sampled_from(of_one), parts),
            st.builds(call, st.sampled_from(of_two), parts, parts),
            parts.map(lambda a: Printed(f"-{a.within(POWER)}", SIGN, lambda p: -a.at(p), a.on_edge)),
        )

    small = st.recursive(variables | numbers, grown, max_leaves=5)
    return st.builds(binary, st.sampled_from(list(BINARY)), small, small)


points = st.permutations([0.31, 0.77, 1.37, -0.59, 2.13]).map(lambda numbers: np.array(numbers[:3]))


def evaluated(expression, point):
    try:
        return expression.at(point.tolist())
    except (ArithmeticError, ValueError):
        return assume(False)


def problem_of(expression):
    return loads(text_of(expression.text, {"x": 0, "y": 0, "z": 0}))


@seeded
@given(expressions((*SMOOTH, "abs"), ("atan2", "min", "max")), points)
def test_an_expression_prints_and_parses_back_to_the_same_value(expression, point):
    expected = evaluated(expression, point)
    assert values(problem_of(expression), point)[0] == pytest.approx(expected, rel=1e-7)


@seeded
@given(expressions(SMOOTH, ("atan2",)), points)
def test_derivatives_agree_with_finite_differences(expression, point):
    def differences(function, size):
        return np.array([(function(point + h) - function(point - h)) / (2 * size) for h in size * np.eye(3)])

    def value(x):
        return evaluated(expression, x)

    value(point)
    assume(not expression.on_edge(point.tolist()))
    slopes = differences(value, 1e-6)
    assume(
        np.allclose(slopes, differences(value, 1e-4), rtol=1e-5, atol=1e-7)
    )  # Else they cannot be trusted.
    problem = problem_of(expression)
    gradient, hessian = derivatives(problem, point)
    bends = differences(lambda x: derivatives(problem, x)[0], 1e-6)
    assert gradient == pytest.approx(slopes, abs=1e-5 * (1 + abs(slopes).max()))
    assert hessian == pytest.approx(bends, abs=1e-4 * (1 + abs(bends).max()))


@pytest.mark.parametrize("formula", ["(-sqrt(x))^(x/x)", "asin(x/x)"])
def test_a_formula_that_is_defined_only_because_a_part_cancels_has_a_value_but_no_gradient(formula):
    """A negative base has no slope in its exponent, nor `asin` at 1, so the chain rule does not hold."""
    problem, point = loads(text_of(formula, {"x": 0})), np.array([0.77])
    assert np.isfinite(values(problem, point)[0])
    assert not np.isfinite(derivatives(problem, point)[0]).any()


PIECES = [*"xy0129.,eE+-*/^()<>= ²⁻½π√−·\n\0_", "x1", "sin", "max", "atan2", "**", "1e308", "pi", "d"]
formulas = st.text(max_size=20) | st.lists(st.sampled_from(PIECES), max_size=12).map("".join)


def read_or_refused(text):
    try:
        problem = loads(text)
    except ProblemError as error:
        assert str(error).startswith("In ")
    else:
        assert values(problem).size == len(problem.constraints) + 1


@settings(seeded, max_examples=300)
@given(formulas)
def test_any_formula_is_read_or_refused(formula):
    read_or_refused(text_of([formula] * 8, definitions={"d": "x*y"}))
    read_or_refused(text_of(constraints={"c": formula}))
    read_or_refused(text_of("d", definitions={"d": formula}))


@seeded
@given(formulas)
def test_a_formula_means_the_same_alone_and_among_others_like_it(formula):
    outcomes = []
    for copies in (1, 8):
        outcomes.append(None)
        with suppress(ProblemError):
            rows = {f"c{i}": f"y <= 2{formula}" for i in range(copies)}
            outcomes[-1] = values(loads(text_of(constraints=rows)))[1]
    assert outcomes[0] == (None if outcomes[1] is None else pytest.approx(outcomes[1], nan_ok=True))


@seeded
@given(st.text(max_size=60) | st.binary(max_size=60))
def test_any_text_is_read_or_refused(text):
    read_or_refused(text)


@settings(seeded, max_examples=200)
@given(st.data())
def test_a_damaged_file_is_read_or_refused(data):
    lines = builtin_text("two_cans").split("\n")
    at = data.draw(st.integers(0, len(lines) - 1))
    key, _, _ = lines[at].partition("=")
    wrong = [
        "[]",
        "{}",
        "[[1]]",
        "{a = 1}",
        "true",
        "2020-01-01",
        "nan",
        "-inf",
        '""',
        "1e999",
        "[1, 'a']",
        "0",
    ]
    cut = data.draw(st.integers(0, len(lines[at])))
    lines[at] = data.draw(
        st.sampled_from([f"{key}= {value}" for value in wrong])
        | st.text("\"'“”[]{}=,.#\\ \r", max_size=2).map(lambda s: lines[at][:cut] + s + lines[at][cut + 1 :])
    )
    read_or_refused("\n".join(lines))
