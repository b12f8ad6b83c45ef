"""The function to pass as `method`."""

import warnings
from collections import UserDict
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from math import inf
from numbers import Real
from time import monotonic
from typing import Any

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.errors import ProblemError
from sdtr_core.interfaces.scipy_method.constraint import Constraint
from sdtr_core.interfaces.scipy_method.forms import Escaping, problem_of
from sdtr_core.options import SMALLEST, SPECS, Options
from sdtr_core.problem.problem import Problem
from sdtr_core.problem.routine import signature_of
from sdtr_core.records import Result, Status, Step
from sdtr_core.solver.driver import exhaust, iterate
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.reporting.result import result_of
from sdtr_core.solver.settings import settle
from sdtr_core.solver.termination import exits
from sdtr_core.wording import suggestion

CODES = {
    Status.CONVERGED: 0,
    Status.LIMIT: 1,
    Status.INFEASIBLE: 2,
    Status.UNBOUNDED: 3,
    Status.STALLED: 4,
    Status.EVALUATION_ERROR: 5,
    Status.CANCELLED: 99,  # SciPy uses this code for a callback that stops a run.
}
SECOND_CTRL_C = 5.0
"""A Ctrl-C within this many seconds of another is raised."""
_SHGO_FTOL = 1e-12
"""`shgo` passes this `ftol` to any method, so it earns no warning."""
_LIMIT = "The limit of {} iterations was reached. Raise `maxiter`."


def minimize(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    *,
    jac: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    maxiter: int | None = None,
    raise_errors: bool = False,
    **options: Any,
) -> Any:
    """Use as `scipy.optimize.minimize(fun, x0, method=minimize, ...)`, which returns an `OptimizeResult`.

    Its `options` may hold `maxiter`, `raise_errors` and the fields of `Options`. An iteration is an
    accepted step.
    """
    from scipy.optimize import OptimizeResult  # It is slow to import, and only this needs it.

    settings, watcher = _options(tol, options), _Watcher(callback, maxiter, OptimizeResult)
    if not isinstance(raise_errors, bool | np.bool_):
        raise ProblemError(f"Option `raise_errors` must be True or False, not {raise_errors!r}.")
    args = args if isinstance(args, tuple) else (args,)
    problem, read = problem_of(fun, x0, args, jac, bounds, constraints, raise_errors)
    result = _run(problem, settings, watcher)
    status, message = result.status, result.message
    if status is Status.CANCELLED and watcher.verdict:
        status, message = watcher.verdict
    elif status is Status.CANCELLED and (raise_errors or _CTRL_C.is_second()):
        raise KeyboardInterrupt
    assert result.internal is not None
    gradient, raised = result.internal
    notes = [note for note in result.notes if "tolerance" in note or "counted as failed" in note]
    return OptimizeResult(
        x=np.array(list(result.x.values())),
        fun=result.objective,
        jac=gradient,
        multipliers=_multipliers(result, read),
        raised=UserDict(raised),  # SciPy cannot print a result that holds an empty dict.
        success=status is Status.CONVERGED,
        status=CODES[status],
        message=" ".join([message, *notes]),
        maxcv=result.violation,
        nit=watcher.iterations,
        nfev=result.calls["function"][0],
        njev=result.calls["gradient"][0],
    )


# `shgo` looks up the lower-case name of its method, and this is its own word for a function.
minimize.lower = lambda: "_custom"  # type: ignore[attr-defined]


def _run(problem: Problem, options: Options, watcher: "_Watcher") -> Result:
    try:
        return (
            _at_the_start(problem, options)
            if watcher.maxiter == 0
            else exhaust(iterate(problem, options), watcher.watch)
        )
    except Escaping as escaping:
        error = escaping.args[0]
    raise error  # Outside the handler, so that the error keeps its own context.


def _at_the_start(problem: Problem, options: Options) -> Result:
    """The values and the gradients at x0, with no step."""
    zeros = np.zeros(len(problem.constraints))
    with (
        closing(Evaluator(problem, settle(problem, replace(options, max_calls=None)))) as evaluator,
        np.errstate(all="ignore"),
    ):
        point = evaluator.values(np.clip(problem.start, problem.lower, problem.upper))
        if np.isfinite(point.terms).all():
            ending = exits.Exit(Status.LIMIT, _LIMIT.format(0), evaluator.with_gradients(point))
        else:
            ending = exits.undefined_start(evaluator.failure(point, point.undefined_blocks), point)
        return result_of(problem, ending, evaluator, zeros, zeros, 0, ())


def _multipliers(result: Result, constraints: list[Constraint]) -> Floats:
    """As SLSQP orders them: the equalities of all the constraints, and then their inequalities."""
    own = np.split(
        np.array(list(result.multipliers.values())), np.cumsum([one.size for one in constraints], dtype=int)
    )
    pairs = [constraint.multipliers(part) for constraint, part in zip(constraints, own, strict=False)]
    return np.concatenate([np.zeros(0), *(pair[0] for pair in pairs), *(pair[1] for pair in pairs)]) + 0.0


class _CtrlC:
    """Ctrl-C cancels one run. A caller such as `basinhopping` starts the next, so a second is raised."""

    def __init__(self) -> None:
        self._latest = -inf

    def is_second(self) -> bool:
        second = monotonic() - self._latest <= SECOND_CTRL_C
        self._latest = -inf if second else monotonic()
        return second


_CTRL_C = _CtrlC()


def _options(tol: float | None, given: dict[str, Any]) -> Options:
    for name, value in given.items():
        unasked = value is None or value is False or (name == "ftol" and value == _SHGO_FTOL)
        if name not in SPECS and not unasked:
            advice = (
                ""
                if name in ("hess", "hessp", "disp")
                else suggestion(name, [*SPECS, "maxiter", "tol", "raise_errors"])
            )
            warnings.warn(f"sdtr ignores `{name}`{advice or '.'}", RuntimeWarning, stacklevel=4)
    tolerance: Any = SMALLEST if isinstance(tol, Real) and 0 <= tol < SMALLEST else tol
    return Options(**{"tolerance": tolerance} | {name: given[name] for name in given if name in SPECS})


class _Stop(KeyboardInterrupt):
    """Ends a run as Ctrl-C does, but not the runs that it is nested in."""


class _Watcher:
    """Counts the iterations and reports them. Where it ends a run, it keeps the true reason."""

    def __init__(self, callback: Callable[..., Any] | None, maxiter: int | None, record: type) -> None:
        if maxiter is not None and not (isinstance(maxiter, Real) and (maxiter >= 1 or maxiter == 0)):
            raise ProblemError(f"Option `maxiter` must be a whole number from 0, not {maxiter!r}.")
        self._callback, self.maxiter, self._record = callback, maxiter, record
        self.iterations = 0
        self.verdict: tuple[Status, str] | None = None

    def watch(self, step: Step) -> None:
        if self.verdict or not step.accepted:
            return
        self.iterations += 1
        if self.maxiter is not None and self.iterations >= self.maxiter:
            self.verdict = (Status.LIMIT, _LIMIT.format(self.iterations))
        try:
            self._report(step)
        except StopIteration:
            self.verdict = Status.CANCELLED, "`callback` raised `StopIteration`."
        if self.verdict:
            raise _Stop

    def _report(self, step: Step) -> None:
        if self._callback is None:
            return
        x = step.start.x.copy()
        x[step.variables] = step.x
        if _wants_a_result(self._callback):
            so_far = self._record(x=x, fun=step.objective, maxcv=step.violation, nit=self.iterations)
            self._callback(intermediate_result=so_far)
        else:
            self._callback(x)


def _wants_a_result(callback: Callable[..., Any]) -> bool:
    try:
        return set(signature_of(callback).parameters) == {"intermediate_result"}
    except ValueError:  # A compiled function may have no signature.
        return False
