"""SciPy's forms of an objective, bounds and constraints, as a problem.

Every variable is a linking one, and each constraint object is a block with no variables of its own. So each
keeps its own Jacobian or lack of one, and finite differences call only the functions that need them.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.errors import ProblemError
from sdtr_core.interfaces.scipy_method.constraint import Constraint
from sdtr_core.problem.block import Block
from sdtr_core.problem.problem import Problem
from sdtr_core.problem.routine import Misshapen, as_numbers


class Escaping(BaseException):
    """Carries the user's own exception out through the solver, which takes any other for a failed step."""


def problem_of(
    fun: Callable[..., Any],
    x0: Any,
    args: tuple[Any, ...],
    jac: Any,
    bounds: Any,
    constraints: Any,
    raise_errors: bool,
) -> tuple[Problem, list[Constraint]]:
    """With `raise_errors`, a function that raises ends the run with `Escaping`."""

    def stated(block: Block) -> Block:
        return (
            replace(block, function=_escaping(block.function), jacobian=_escaping(block.jacobian))
            if raise_errors
            else block
        )

    objective = stated(_objective(fun, args, jac))
    objective = replace(objective, start=x0, names=[f"x[{i}]" for i in range(np.size(x0))], name="fun")
    objective = replace(objective, **_sides(bounds, np.size(x0)))
    bare = Problem.from_blocks(objective)
    start = np.clip(bare.start, bare.lower, bare.upper)
    several = isinstance(constraints, Iterable) and not isinstance(constraints, Mapping)
    given = constraints if several else [] if constraints is None else [constraints]
    read = [Constraint(one, f"constraints[{i}]", start, raise_errors) for i, one in enumerate(given)]
    problem = Problem.from_blocks(objective, [stated(constraint.block()) for constraint in read])
    structure = problem.structure
    nonlinear = np.array([True, *(not constraint.linear for constraint in read)])[structure.element_owner]
    curved = nonlinear & (structure.objective_owner <= 0)
    return replace(problem, structure=replace(structure, element_curved=curved)), read


def _escaping(function: Callable[..., Any] | None) -> Callable[..., Any] | None:
    def call(*arguments: Floats) -> Any:
        try:
            return function and function(*arguments)
        except Misshapen:
            raise
        except BaseException as error:
            raise Escaping(error) from None

    return function and call


def _objective(fun: Callable[..., Any], args: tuple[Any, ...], jac: Any) -> Block:
    if type(fun).__name__ == "MemoizeJac":  # SciPy's wrapper for jac=True remembers one point only.
        fun, jac = vars(fun)["fun"], True
    if jac is not True:
        return Block(lambda x: fun(x, *args), jacobian=(lambda x: jac(x, *args)) if callable(jac) else None)
    gradients: dict[bytes, Floats | None] = {}

    def value(x: Floats) -> Any:
        key = (x + 0.0).tobytes()
        value, gradient = fun(x, *args)
        numbers = as_numbers(gradient)
        gradients[key] = None if numbers is None else numbers.copy()
        return value

    return Block(value, jacobian=lambda x: gradients[(x + 0.0).tobytes()])


def _sides(bounds: Any, size: int) -> dict[str, Any]:
    if bounds is None:
        return {}
    try:
        lower, upper = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else zip(*bounds, strict=True)
        lower, upper = (
            [_bound(one) for one in (side if np.iterable(side) else [side])] for side in (lower, upper)
        )
        return {"lower": np.broadcast_to(lower, size), "upper": np.broadcast_to(upper, size)}
    except (TypeError, ValueError):
        raise ProblemError(
            f"`bounds` does not fit x0. Give a `Bounds`, or a pair (min, max) for its {size} variables."
        ) from None


def _bound(given: Any) -> Any:
    """SciPy's own methods take an array of one element for a number, and NaN for no bound."""
    bound = np.asarray(given).item()
    return None if isinstance(bound, float) and np.isnan(bound) else bound
