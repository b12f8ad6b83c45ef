"""From a model's segments to one tape that holds the elements of all its functions."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from sdtr_core.errors import OverLimit
from sdtr_core.expressions.elements import split
from sdtr_core.expressions.functions import Functions
from sdtr_core.expressions.graph import Graph, Undefined, Value
from sdtr_core.expressions.limits import Budget, Limits
from sdtr_core.expressions.tape import Recorder
from sdtr_core.interfaces.ampl.model import Model
from sdtr_core.interfaces.ampl.names import Names
from sdtr_core.interfaces.ampl.opcodes import Unsupported, expression
from sdtr_core.language.places import PlacedError
from sdtr_core.problem.structure import OBJECTIVE
from sdtr_core.wording import quoted

_OVER_LIMIT = {
    "symbols": "state a smaller problem",
    "operations": "turn a long named expression that many terms use into a variable and an equality",
    "curvature": "make a long sum inside a term a variable of its own, tied to that sum by an equality",
}


class Side(NamedTuple):
    """One constraint of the problem, `sign * (body - bound) <= 0` or `== 0`. A range gives two."""

    name: str
    row: int
    """The constraint's number in the file."""
    sign: float
    bound: float
    is_equality: bool


@dataclass(frozen=True, eq=False)
class Compiled:
    functions: Functions
    sides: list[Side]

    def describe(self, element: int) -> str:
        row = self.functions.element_row[element]
        return "the objective" if row == OBJECTIVE else f"constraint {quoted(self.sides[row].name)}"


def compile_model(model: Model, names: Names, limits: Limits, *, fixed_are_constant: bool = True) -> Compiled:
    """A fixed variable is a constant, as in a problem file, so that it ties no subproblems together."""
    try:
        with np.errstate(all="ignore"):
            budget = Budget(limits)
            graph, sides = Graph(), _sides(model, names)
            bodies = _bodies(model, names, graph, budget, fixed_are_constant)
            recorder = Recorder(1, budget)
            for source, side in enumerate(sides):
                function = graph.sum([bodies["C", side.row], side.bound], [side.sign, -side.sign])
                recorder.record(split(function, budget), source, 0)
            if ("O", 0) in bodies or not sides:  # The solver needs at least one element.
                recorder.record(split(bodies.get(("O", 0), 0.0), budget), len(sides), 0)
        functions = Functions(
            tape=recorder.tape(),
            first_rows=np.append(np.arange(len(sides)), OBJECTIVE),
            equality=np.array([side.is_equality for side in sides], dtype=bool),
            variables=model.header.variables,
            maximize=model.maximize,
        )
        functions.check_curvature(limits)
    except OverLimit as error:
        raise PlacedError(f"{error}; {_OVER_LIMIT[error.limit]}") from None
    except Undefined:
        raise PlacedError("a constant factor is too large (beyond 1e308); use larger units") from None
    return Compiled(functions, sides)


def _sides(model: Model, names: Names) -> list[Side]:
    sides = []
    for row, (name, (lower, upper)) in enumerate(
        zip(names.constraints, model.constraint_bounds, strict=True)
    ):
        if lower == upper:
            sides.append(Side(name, row, 1.0, upper, True))
            continue
        is_range = -inf < lower and upper < inf
        for half, sign, bound in ((".1", -1.0, lower), (".2", 1.0, upper)):
            if abs(bound) < inf:
                sides.append(Side(name + half * is_range, row, sign, bound, False))
    return sides


def _bodies(
    model: Model, names: Names, graph: Graph, budget: Budget, fixed_are_constant: bool
) -> dict[tuple[str, int], Value]:
    """Each function of the file, by its letter and number."""
    variables: dict[int, Value] = {
        position: lower if lower == upper and fixed_are_constant else graph.node("variable", (), position)
        for position, (lower, upper) in enumerate(model.variable_bounds)
    }
    lines, bodies = model.lines, {}
    for key, body in model.expressions.items():
        # A coefficient of zero only says that the variable appears in the expression.
        linear = [(variable, weight) for variable, weight in model.linear_parts.get(key, ()) if weight]
        budget.spend_symbols(len(body) + len(linear))
        if any(variable not in variables for variable, _ in linear):
            raise lines.unexpected(body[0], "part of an expression whose variables were all named before it")
        try:
            value = expression(lines, body, graph, variables)
            if linear:
                summands = [value, *(variables[variable] for variable, _ in linear)]
                value = graph.sum(summands, [1.0, *(weight for _, weight in linear)])
        except Unsupported as error:
            at, operation = error.args
            reason = f"{_title(model, names, key)} uses {operation}, which sdtr lacks"
            raise lines.error(at, f"{reason}; restate it with smooth functions") from None
        except Undefined as error:
            reason = f"a constant part of {_title(model, names, key)} {error}"
            raise lines.error(body[0], f"{reason}; check the data and the fixed variables in it") from None
        bodies[key] = value
        if key[0] == "V":
            variables[key[1]] = value
    return bodies


def _title(model: Model, names: Names, key: tuple[str, int]) -> str:
    letter, number = key
    if letter == "V":
        opening = model.expressions[key][0] - len(model.linear_parts[key]) - 1
        return f"the named expression {quoted(model.lines.comments[opening].strip() or f'v{number}')}"
    return "the objective" if letter == "O" else f"constraint {quoted(names.constraints[number])}"
