"""The one place where the user's own functions are called."""

import inspect
import sys
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.errors import ProblemError
from sdtr_core.problem.calls import Call, Outcome
from sdtr_core.wording import described

IN_A_CALL = ContextVar("in_a_call", default=False)
"""Whether a block's function is under way. A run inside one leaves Ctrl-C to the run that called it."""
COMPLEX = "it returned a complex number"


class Misshapen(ProblemError):
    """Raised inside a block's function for a wrong shape, which must end the run, not just reject a step."""


@dataclass(frozen=True, eq=False)
class Routine:
    """A block's functions, and the shapes that they must keep."""

    name: str
    function: Callable[..., Any] | None
    jacobian: Callable[..., Any] | None
    arguments: tuple[int, ...]
    """The size of x0, and then that of xj unless this is the linking block."""
    inequalities: int
    equalities: int
    residuals: int = 0

    @property
    def objective_rows(self) -> int:
        return self.residuals or 1

    @property
    def rows(self) -> int:
        return 0 if self.function is None else self.objective_rows + self.inequalities + self.equalities

    @property
    def columns(self) -> int:
        return sum(self.arguments)

    @property
    def title(self) -> str:
        return f"Block `{self.name}`"

    def label(self, row: int) -> str:
        """The name of one of the block's values, such as f, r3, g2 or h1."""
        if row < self.objective_rows:
            return f"r{row + 1}" if self.residuals else "f"
        number = row + 1 - self.objective_rows
        return f"g{number}" if number <= self.inequalities else f"h{number - self.inequalities}"

    def perform(self, calls: Sequence[Call]) -> list[Outcome]:
        return [self.answer(call) for call in calls]

    def answer(self, call: Call) -> Outcome:
        """A function that fails gives NaN. One that returns the wrong shape raises `ProblemError`."""
        values = call.kind == "function"
        function = self.function if values else self.jacobian
        assert function is not None
        shape = (self.rows,) if values else (self.rows, self.columns)
        undefined = np.full(shape, np.nan).ravel()
        arguments = [part.copy() for part in np.split(call.x, self.arguments[:-1])]
        outside = IN_A_CALL.set(True)
        try:
            with np.errstate(all="ignore"):
                returned = function(*arguments)
        except Misshapen as error:
            raise ProblemError(str(error)) from None
        except (Exception, SystemExit) as error:
            return Outcome(undefined, described(error))
        finally:
            IN_A_CALL.reset(outside)
        numbers = as_numbers(returned, flatten=values)
        if numbers is not None and numbers.imag.any():
            return Outcome(undefined, COMPLEX)
        if numbers is not None and numbers.ndim == 0 and not np.isfinite(numbers):
            return Outcome(undefined)
        if numbers is None or not _fits(numbers.shape, shape):
            raise self._misshapen(values, returned, numbers)
        return Outcome(numbers.real.astype(np.float64).ravel())

    def _misshapen(self, values: bool, returned: object, numbers: Floats | None) -> ProblemError:
        got = f"{returned!r:.60}" if numbers is None else f"shape {numbers.shape}"
        if values:
            first = f"residuals={self.residuals}" if self.residuals else "the objective"
            return ProblemError(
                f"The function of block `{self.name}` returned {got}, but must return numbers of shape "
                f"({self.rows},): {first}, then inequalities={self.inequalities}, then "
                f"equalities={self.equalities}. Fix the function, or those counts."
            )
        columns = " and then ".join(
            f"{size} for {name}" for size, name in zip(self.arguments, ("x0", "xj"), strict=False)
        )
        return ProblemError(
            f"The Jacobian of block `{self.name}` returned {got}, but must return numbers of shape "
            f"({self.rows}, {self.columns}). Give it a row for each value, and these columns: {columns}."
        )


def signature_of(function: Callable[..., Any], follow_wrapped: bool = True) -> inspect.Signature:
    """From Python 3.14 `inspect` evaluates annotations, whose names may exist only for a type checker."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(function, follow_wrapped=follow_wrapped, annotation_format=Format.FORWARDREF)
    return inspect.signature(function, follow_wrapped=follow_wrapped)


def as_numbers(returned: Any, flatten: bool = False) -> Floats | None:
    """An array, or None for what is not numbers. `flatten` lets a list hold arrays, as `[f, g]` does."""
    try:
        returned = _unmasked(returned)
        if hasattr(returned, "toarray"):
            returned = returned.toarray()
        if flatten and isinstance(returned, list | tuple) and returned:
            returned = np.hstack(returned)
        numbers = np.asarray(returned)
        if numbers.dtype == object:
            numbers = np.array([complex(one) for one in numbers.flat]).reshape(numbers.shape)
    except (TypeError, ValueError, OverflowError):
        return None
    return numbers if numbers.dtype.kind in "iufc" else None


def _unmasked(returned: Any) -> Any:
    """NumPy's masked functions mask what is undefined, and plain conversion would read that as a number."""
    if isinstance(returned, list | tuple):
        return [_unmasked(part) for part in returned]
    return (
        np.where(returned.mask, np.nan, returned.data)
        if isinstance(returned, np.ma.MaskedArray)
        else returned
    )


def _fits(found: tuple[int, ...], wanted: tuple[int, ...]) -> bool:
    """Axes of length 1 may be left out or added, but a matrix may not be transposed."""
    if len(found) == len(wanted):
        return found == wanted
    return [size for size in found if size != 1] == [size for size in wanted if size != 1]
