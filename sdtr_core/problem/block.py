"""One subproblem as the user states it in Python."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Block:
    """A subproblem made of Python functions. `Problem.from_blocks` checks it.

    `function(x0, xj)` returns `[f, g..., h...]`, with g <= 0 and h == 0. `jacobian(x0, xj)` returns a row for
    each value, with columns for x0 and then xj; left out, it comes from finite differences. The block of the
    linking variables takes x0 alone, and its function may be None.
    """

    function: Callable[..., Any] | None = None
    _: KW_ONLY
    jacobian: Callable[..., Any] | None = None
    start: ArrayLike = ()
    lower: ArrayLike | Sequence[float | None] | None = None
    """One number for all the block's variables, or one for each; None is no bound. So is `upper`."""
    upper: ArrayLike | Sequence[float | None] | None = None
    inequalities: int = 0
    equalities: int = 0
    residuals: int = 0
    """If this is k > 0, the function returns k residuals in place of f, and their squares are added up."""
    name: str | None = None
    names: Sequence[str] | None = None
    """Of the block's variables. Left out, block j has `xj_1`, `xj_2` and so on."""
