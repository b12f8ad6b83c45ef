"""The function to pass as `method`."""

import inspect
import warnings
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from sdtr_core.errors import ProblemError
from sdtr_core.interfaces.scipy_method.forms import problem_of
from sdtr_core.options import SMALLEST, SPECS, Options
from sdtr_core.records import Status, Step
from sdtr_core.solver.driver import exhaust, iterate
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
    **options: Any,
) -> Any:
    """Use as `scipy.optimize.minimize(fun, x0, method=minimize, ...)`, which returns an `OptimizeResult`.

    Its `options` may hold `maxiter` and the fields of `Options`. An iteration is an accepted step.
    """
    from scipy.optimize import OptimizeResult  # It is slow to import, and only this needs it.

    settings, watcher = _options(tol, options), _Watcher(callback, maxiter, OptimizeResult)
    problem = problem_of(fun, x0, args if isinstance(args, tuple) else (args,), jac, bounds, constraints)
    result = exhaust(iterate(problem, settings), watcher.watch)
    status, message = result.status, result.message
    if status is Status.CANCELLED and watcher.verdict:
        status, message = watcher.verdict
    return OptimizeResult(
        x=np.array(list(result.x.values())),
        fun=result.objective,
        success=status is Status.CONVERGED,
        status=CODES[status],
        message=" ".join([message, *(note for note in result.notes if "tolerance" in note)]),
        maxcv=result.violation,
        nit=watcher.iterations,
        nfev=result.calls["function"][0],
        njev=result.calls["gradient"][0],
    )


def _options(tol: float | None, given: dict[str, Any]) -> Options:
    for name, value in given.items():
        if name not in SPECS and value is not None and value is not False:
            advice = "" if name in ("hess", "hessp", "disp") else suggestion(name, [*SPECS, "maxiter", "tol"])
            warnings.warn(f"sdtr ignores `{name}`{advice or '.'}", RuntimeWarning, stacklevel=4)
    tolerance: Any = SMALLEST if isinstance(tol, Real) and 0 <= tol < SMALLEST else tol
    return Options(**{"tolerance": tolerance} | {name: given[name] for name in given if name in SPECS})


class _Stop(KeyboardInterrupt):
    """Ends a run as Ctrl-C does, but not the runs that it is nested in."""


class _Watcher:
    """Counts the iterations and reports them. Where it ends a run, it keeps the true reason."""

    def __init__(self, callback: Callable[..., Any] | None, maxiter: int | None, record: type) -> None:
        if maxiter is not None and not (isinstance(maxiter, Real) and maxiter >= 1):
            raise ProblemError(f"Option `maxiter` must be a whole number from 1, not {maxiter!r}.")
        self._callback, self._maxiter, self._record = callback, maxiter, record
        self.iterations = 0
        self.verdict: tuple[Status, str] | None = None

    def watch(self, step: Step) -> None:
        if self.verdict or not step.accepted:
            return
        self.iterations += 1
        if self._maxiter is not None and self.iterations >= self._maxiter:
            self.verdict = (
                Status.LIMIT,
                f"The limit of {self.iterations} iterations was reached. Raise `maxiter`.",
            )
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
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # A compiled function may have no signature.
        return False
