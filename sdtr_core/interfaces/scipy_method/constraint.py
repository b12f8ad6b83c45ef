"""One of SciPy's constraints, `lb <= c(x) <= ub`, as a block."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.errors import ProblemError
from sdtr_core.problem.block import Block
from sdtr_core.problem.routine import Misshapen, as_numbers
from sdtr_core.wording import described

Function = Callable[[Floats], Any]


class Constraint:
    """A constraint. Its function is called once at the start to learn its size, and the run reuses that."""

    def __init__(self, given: Any, name: str, start: Floats, raise_errors: bool = False) -> None:
        self._name, self._start = name, start
        self.linear = hasattr(given, "A")
        self._function, self._jacobian, lower, upper = self._parts(given)
        try:
            with np.errstate(all="ignore"):
                self._first = self._numbers(self._function(start.copy()), "function").ravel()
        except Misshapen:
            raise
        except Exception as error:
            if raise_errors:
                raise
            raise ProblemError(
                f"`{name}` failed at x0 ({described(error)}). Choose a start at which it is defined."
            ) from error
        size = self._first.size
        try:
            lower, upper = (np.broadcast_to(np.asarray(side, dtype=float), size) for side in (lower, upper))
        except (TypeError, ValueError):
            raise ProblemError(
                f"`{name}` has {size} values. Give `lb` and `ub` as one number each, or as {size}."
            ) from None
        if not ((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all():
            raise ProblemError(f"`{name}` leaves no value from its `lb` up to its `ub`. Change one of them.")
        equal = lower == upper
        below, above = (np.flatnonzero(np.isfinite(side) & ~equal) for side in (lower, upper))
        self._equalities = int(equal.sum())
        self._rows = np.concatenate([below, above, np.flatnonzero(equal)])
        self._limits = np.concatenate([lower[below], upper[above], upper[equal]])
        self._signs = np.where(np.arange(self._rows.size) < below.size, -1.0, 1.0)

    def block(self) -> Block:
        return Block(
            self._values,
            jacobian=self._gradients if self._jacobian else None,
            inequalities=self._rows.size - self._equalities,
            equalities=self._equalities,
            name=self._name,
        )

    def multipliers(self, own: Floats) -> tuple[Floats, Floats]:
        """Those of the equalities and of the inequalities as SLSQP signs them, from the block's own."""
        count = own.size - self._equalities
        return -own[count:], own[:count]

    @property
    def size(self) -> int:
        return self._rows.size

    def _parts(self, given: Any) -> tuple[Function, Function | None, Any, Any]:
        if isinstance(given, Mapping):
            kind, args = str(given.get("type")).lower(), given.get("args", ())
            if kind not in ("eq", "ineq") or not callable(given.get("fun")):
                raise ProblemError(f'`{self._name}` needs a "type" of "eq" or "ineq", and a function "fun".')
            args = args if isinstance(args, tuple | list | np.ndarray) else (args,)
            jacobian = (lambda x: given["jac"](x, *args)) if callable(given.get("jac")) else None
            return lambda x: given["fun"](x, *args), jacobian, 0.0, 0.0 if kind == "eq" else np.inf
        if not hasattr(given, "lb") or not (self.linear or hasattr(given, "fun")):
            raise ProblemError(
                f"`{self._name}` is a {type(given).__name__}. "
                "Give a dict, a `LinearConstraint` or a `NonlinearConstraint`."
            )
        if np.any(given.keep_feasible):
            message = f"sdtr ignores `keep_feasible` in `{self._name}`: only bounds hold at every call."
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        if not self.linear:
            return given.fun, given.jac if callable(given.jac) else None, given.lb, given.ub
        matrix = self._numbers(given.A, "matrix")
        if matrix.shape[1] != self._start.size:
            raise ProblemError(
                f"`{self._name}` needs a column of `A` for each of {self._start.size} variables."
            )
        return lambda x: matrix @ x, lambda x: matrix, given.lb, given.ub

    def _numbers(self, returned: Any, what: str) -> Floats:
        numbers = as_numbers(returned, flatten=what == "function")
        if numbers is None:
            raise Misshapen(f"The {what} of `{self._name}` gave {returned!r:.60}. It must give numbers.")
        return numbers.copy()

    def _values(self, x: Floats, _: Floats) -> Floats:
        known = np.array_equal(x, self._start)
        values = self._first if known else self._numbers(self._function(x), "function").ravel()
        if values.size != self._first.size:
            raise Misshapen(
                f"`{self._name}` gave {self._first.size} values at x0, now {values.size}. Return as many."
            )
        return np.append(0.0, self._signs * (values[self._rows] - self._limits))

    def _gradients(self, x: Floats, _: Floats) -> Floats:
        assert self._jacobian is not None
        shape = (self._first.size, x.size)
        matrix = self._numbers(self._jacobian(x), "Jacobian")
        if matrix.shape != shape and not (1 in shape and matrix.size == max(shape)):
            raise Misshapen(
                f"The Jacobian of `{self._name}` has shape {matrix.shape}, but must have {shape}. "
                "Give it a row for each value, and a column for each variable."
            )
        return np.vstack([np.zeros(x.size), self._signs[:, None] * matrix.reshape(shape)[self._rows]])
