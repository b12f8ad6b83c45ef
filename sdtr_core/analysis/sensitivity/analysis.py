"""`sensitivity`: from a result to its derivatives, shadow prices and standard errors."""

from collections.abc import Callable
from concurrent.futures import Executor
from os import PathLike

import numpy as np

from sdtr_core.analysis.sensitivity import formulas, functions, notes
from sdtr_core.analysis.sensitivity.conditions import Conditions, evaluated
from sdtr_core.analysis.sensitivity.fit import Fit, residuals
from sdtr_core.analysis.sensitivity.optimum import Optimum
from sdtr_core.analysis.sensitivity.parameters import Derivatives
from sdtr_core.analysis.sensitivity.record import ByParameter, Sensitivity, named
from sdtr_core.arrays import Floats
from sdtr_core.errors import ExecutionError, ProblemError
from sdtr_core.language.compiling.lifting import lift
from sdtr_core.problem.problem import Problem
from sdtr_core.records import Result, Status
from sdtr_core.wording import flagged

_SAME_VALUE = 1e-9
"""A formula's value must come out again to this share of its size, or the result is another problem's."""
_ANOTHER = "This result is not one of this problem. Pass the problem that `solve` was given."


def sensitivity(
    problem: Problem,
    result: Result,
    executor: Executor | None = None,
    *,
    journal: str | PathLike[str] | None = None,
) -> Sensitivity:
    """What would change the answer, from the optimality conditions there. It raises unless the run converged.

    `executor` and `journal` serve the few calls to Python functions, as in `solve`.
    """
    _check(problem, result)
    try:
        with np.errstate(all="ignore"):
            return _worked_out(problem, result, executor, journal)
    except ExecutionError as error:
        raise ProblemError(f"The gradients at the answer could not be evaluated. {error}") from None
    except np.linalg.LinAlgError as error:
        raise ProblemError(
            f"The sensitivity could not be worked out ({error}). State the problem in more even units."
        ) from None


def _worked_out(
    problem: Problem, result: Result, executor: Executor | None, journal: str | PathLike[str] | None
) -> Sensitivity:
    x = np.array(list(result.x.values()))
    multipliers = np.append(list(result.multipliers.values()), np.zeros(2 * x.size))
    if problem.oracle.capabilities.hessians:
        given = Conditions(problem, evaluated(problem.structure, problem.oracle, x), multipliers)
        _check_values(given, result)
        return _explained(formulas.examine(given), calls=0)
    if not functions.has_anything_to_show(problem, result):
        return Sensitivity({}, {}, dict.fromkeys(problem.constraints, 0.0), {}, (), calls=0, variables=x.size)
    point, corners, calls = functions.gradients_at(problem, x, executor, journal)
    active = np.isin(problem.constraints, result.active)
    return _explained(functions.examine(Conditions(problem, point, multipliers), active, corners), calls)


def _check(problem: Problem, result: Result) -> None:
    if not isinstance(problem, Problem) or not isinstance(result, Result):
        raise ProblemError(
            f"`sensitivity` takes a Problem and its Result, not a {type(problem).__name__} and a "
            f"{type(result).__name__}. Write `sensitivity(problem, solve(problem))`."
        )
    if tuple(result.x) != problem.variables or tuple(result.multipliers) != problem.constraints:
        raise ProblemError(_ANOTHER)
    if result.status != Status.CONVERGED:
        raise ProblemError(
            f"Sensitivity needs an answer, and this run ended as `{result.status}`. Solve until it converges."
        )


def _check_values(given: Conditions, result: Result) -> None:
    point, problem, count = given.point, given.problem, given.point.constraints.size
    objective = -result.objective if problem.maximize else result.objective
    misses = np.abs(point.constraints - list(result.constraints.values())) / given.row_sizes[:count]
    objective_size = np.nansum(point.sizes[point.structure.element_row < 0])
    outside = (given.values / given.row_sizes)[count:]
    if (
        abs(point.objective - objective) > _SAME_VALUE * objective_size
        or (np.append(misses, outside) > _SAME_VALUE).any()
    ):
        raise ProblemError(_ANOTHER)


def _explained(optimum: Optimum, calls: int) -> Sensitivity:
    problem = optimum.conditions.problem
    sense, rows = -1.0 if problem.maximize else 1.0, _row_names(problem)
    said = list(notes.on_optimum(optimum, rows))
    parameters = list(problem.statement.parameters) if problem.statement else []
    slopes, moves, fixed_prices = _by_parameters(optimum, parameters, said)
    prices, size, fixed = _prices(optimum), len(problem.variables), problem.lower == problem.upper
    # Formulas hold a fixed variable as a number, and finite differences cannot move it.
    unseen = fixed & (functions.differenced_variables(problem) | (not problem.oracle.capabilities.black_box))
    prices[-size:] = np.where(unseen, fixed_prices, prices[-size:])
    if (unknown := unseen & np.isnan(fixed_prices)).any():
        said.append(
            f"The slope by the fixed value of {flagged(problem.variables, unknown)} is not known here."
        )
    shown = np.flatnonzero(optimum.active | (np.arange(prices.size) < len(problem.constraints)))
    fit = Fit(optimum) if residuals(problem.structure).any() else None
    return Sensitivity(
        objective=named(parameters, sense * slopes),
        x=ByParameter(parameters, problem.variables, moves),
        shadow_prices=named([rows[row] for row in shown.tolist()], sense * prices[shown]),
        standard_errors=named(problem.variables, fit.standard_errors) if fit else {},
        notes=(*said, *(notes.on_fit(fit, optimum) if fit else ())),
        calls=calls,
        variables=size,
        make_covariance=fit.covariance if fit and fit.readings > fit.fitted else None,
    )


def _row_names(problem: Problem) -> list[str]:
    fixed = (problem.lower == problem.upper).tolist()
    return [
        *problem.constraints,
        *(f"{name}.lower" for name in problem.variables),
        *(
            f"{name}.{'fixed' if one else 'upper'}"
            for name, one in zip(problem.variables, fixed, strict=True)
        ),
    ]


def _prices(optimum: Optimum) -> Floats:
    """The derivative of the minimised objective by each row's limit."""
    problem, multipliers = optimum.conditions.problem, optimum.conditions.multipliers
    size = len(problem.variables)
    signs = np.concatenate(
        [problem.limit_slopes * np.ones(len(problem.constraints)), np.ones(size), -np.ones(size)]
    )
    prices = np.where(
        np.abs(multipliers) <= formulas.DUST * optimum.multiplier_sizes, 0.0, signs * multipliers
    )
    prices[optimum.active & ~(optimum.priced & ~optimum.spoiled[optimum.parts.rows])] = np.nan
    return prices


def _by_parameters(
    optimum: Optimum, names: list[str], said: list[str]
) -> tuple[Floats, Callable[[int], Floats], Floats]:
    """The derivatives of the objective, a function for those of x, and the prices of fixed variables."""
    problem = optimum.conditions.problem
    statement, unknown = problem.statement, np.full(len(problem.variables), np.nan)
    if statement and (names or (problem.lower == problem.upper).any()):
        try:
            lifted = lift(statement, problem.structure.entry_variable.size)
        except ProblemError as error:
            said.append(f"The formulas cannot be differentiated by their parameters. {error}")
        else:
            derivatives = Derivatives(
                optimum, lifted, np.array(list(statement.parameters.values()), dtype=float)
            )
            slopes = derivatives.objective
            said += notes.on_parameters(names, lifted.discrete, derivatives.not_smooth, np.isnan(slopes))
            return slopes, derivatives.x, derivatives.fixed_prices
    return np.full(len(names), np.nan), lambda _: unknown, unknown
