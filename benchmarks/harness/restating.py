"""The same problem stated in another way, which should change neither its answer nor its verdict."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from zlib import crc32

import numpy as np

from sdtr_core import Block, Options, Problem
from sdtr_core.arrays import Floats, Ints, sum_by
from sdtr_core.language.compiling.assembly import build
from sdtr_core.language.statement import Variable
from sdtr_core.solver.evaluation.point import Point

WAYS = ("plain", "units", "origin", "constant")
FORMS = ("formulas", "jacobians", "values")
DECADES = 6
"""Each new unit is a power of ten, up to this many decades from the old one."""
FAR = 1e5
"""The origin moves by this many times the variable's size: that of its start, or 1 if that is more."""
CONSTANT = 1e8

Noise = Callable[[Floats, Floats], Floats]
"""Spoils a Python function's values. It is also given the point, so that a repeated call gives the same."""
NOISES: Mapping[str, Noise] = {
    "none": lambda values, x: values,
    "float32": lambda values, x: values.astype(np.float32).astype(float),
    "six digits": lambda values, x: np.array([float(f"{value:.6g}") for value in values]),
    "random, 1e-8": lambda values, x: (
        values * np.random.default_rng(crc32(x.tobytes())).normal(1, 1e-8, values.size)
    ),
}


@dataclass(frozen=True)
class Restated:
    """Our solver, given the problem in one of the WAYS and one of the FORMS."""

    way: str = "plain"
    form: str = "formulas"
    seed: int = 0
    options: Options = Options()  # noqa: RUF009 - Options are frozen.
    noise: str = "none"
    """One of the NOISES, for a form that is made of Python functions."""


@dataclass(frozen=True, eq=False)
class Restatement:
    problem: Problem
    """Its variables are `factors * x + offsets`, under their old names."""
    factors: Floats
    offsets: Floats
    order: Ints
    """Where each of the old variables stands among the new ones."""
    same_values: bool
    """Whether the objective and the constraints keep their values, but for the sign of a maximum."""

    def original(self, x: Floats, like: Problem) -> Floats:
        values = (x[self.order] - self.offsets) / self.factors
        return np.clip(values, like.lower, like.upper)  # Moving a bound there and back rounds it.


def restate(problem: Problem, how: Restated) -> Restatement:
    size = len(problem.variables)
    plain = problem, np.ones(size), np.zeros(size)
    stated, factors, offsets = plain if how.way == "plain" else _rewritten(problem, how)
    if how.form != "formulas":
        stated = as_blocks(stated, how.form == "jacobians", NOISES[how.noise])
    places = {name: place for place, name in enumerate(stated.variables)}
    order = np.array([places[name] for name in problem.variables])
    return Restatement(stated, factors, offsets, order, same_values=how.way == "plain")


def _rewritten(problem: Problem, how: Restated) -> tuple[Problem, Floats, Floats]:
    statement, random, size = problem.statement, np.random.default_rng(how.seed), len(problem.variables)
    assert statement, "Only a problem file can be restated."

    def units(count: int) -> Floats:
        return np.power(10.0, random.integers(-DECADES, DECADES + 1, count) * (how.way == "units"))

    factors, offsets = units(size), FAR * np.maximum(np.abs(problem.start), 1.0) * (how.way == "origin")
    changes = dict(zip(problem.variables, zip(factors.tolist(), offsets.tolist(), strict=True), strict=True))

    def old_variable(match: re.Match[str]) -> str:
        factor, offset = changes.get(match[0], (1, 0))
        return (
            f"({match[0]} - {offset!r})"
            if offset
            else match[0]
            if factor == 1
            else f"({match[0]}/{factor!r})"
        )

    def rewritten(formula: str, unit: float = 1.0) -> str:
        parts = re.split(r"(<=|>=|==)", re.sub(r"(?<![\w.])[^\W\d]\w*", old_variable, formula))
        return "".join(part if i % 2 or unit == 1 else f"{unit!r}*({part})" for i, part in enumerate(parts))

    objective_unit, *constraint_units = units(1 + len(statement.constraints)).tolist()
    constraints = zip(statement.constraints.items(), constraint_units, strict=True)
    changed = replace(
        statement,
        variables={
            name: Variable(*(factor * value + offset for value in (old.start, old.lower, old.upper)))
            for (name, old), (factor, offset) in zip(
                statement.variables.items(), changes.values(), strict=True
            )
        },
        definitions={name: rewritten(formula) for name, formula in statement.definitions.items()},
        objective=[rewritten(formula, objective_unit) for formula in statement.objective]
        + [repr(CONSTANT)] * (how.way == "constant"),
        constraints={name: rewritten(formula, unit) for (name, formula), unit in constraints},
        solution_objective=None,
        solution_x={},
    )
    return build(changed), factors, offsets


def as_blocks(problem: Problem, jacobians: bool, noise: Noise = NOISES["none"]) -> Problem:
    """The problem as a minimum of Python functions, each of all of x₀ and its own variables."""
    blocks = [_block(problem, number, jacobians, noise) for number in range(problem.structure.blocks)]
    return Problem.from_blocks(blocks[0], blocks[1:])


def _block(problem: Problem, number: int, jacobians: bool, noise: Noise) -> Block:
    structure, wanted = problem.structure, np.arange(problem.structure.blocks) == number
    linking, own = (np.flatnonzero(structure.variable_owner == owner) for owner in (0, number))
    columns, count = np.append(linking, own) if number else own, structure.equality.size
    rows = [
        np.flatnonzero((structure.constraint_owner == number) & (structure.equality == e)) for e in (0, 1)
    ]
    order = np.concatenate([[count], *rows])

    def point(arguments: tuple[Floats, ...], with_gradients: bool) -> Point:
        x = problem.start.copy()
        x[columns] = np.concatenate(arguments)
        values, gradients = (
            problem.oracle.evaluate("function", x, wanted),
            np.zeros(structure.entry_variable.size),
        )
        if with_gradients:
            gradients = problem.oracle.evaluate("gradient", x, wanted).numbers
        return Point(structure, x, values.numbers, gradients)

    def function(*arguments: Floats) -> Floats:
        found = point(arguments, with_gradients=False)
        return noise(np.append(found.constraints, found.objectives[number])[order], np.concatenate(arguments))

    def jacobian(*arguments: Floats) -> Floats:
        mine, size = structure.element_owner[structure.entry_element] == number, problem.start.size
        cells = np.where(mine, structure.entry_row % (count + 1) * size + structure.entry_variable, -1)
        matrix = sum_by(cells, point(arguments, with_gradients=True).term_gradients, (count + 1) * size)
        return matrix.reshape(count + 1, size)[np.ix_(order, columns)]

    has_function = number > 0 or structure.has_functions[0]
    return Block(
        function if has_function else None,
        jacobian=jacobian if has_function and jacobians else None,
        start=problem.start[own],
        lower=problem.lower[own],
        upper=problem.upper[own],
        inequalities=rows[0].size,
        equalities=rows[1].size,
        names=[problem.variables[i] for i in own],
    )
