"""Check the user's blocks, without calling their functions."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.errors import ProblemError
from sdtr_core.problem.block import Block
from sdtr_core.problem.routine import Routine, signature_of
from sdtr_core.wording import suggestion


class Checked(NamedTuple):
    routine: Routine
    names: list[str]
    start: Floats
    lower: Floats
    upper: Floats


def checked_blocks(linking: Block, subproblems: Iterable[Block]) -> list[Checked]:
    if not isinstance(subproblems, Iterable):
        raise ProblemError("`from_blocks` takes the subproblems as a list. Write [Block(...), ...].")
    blocks: list[Checked] = []
    for number, block in enumerate([linking, *subproblems]):
        if not isinstance(block, Block):
            raise ProblemError(
                f"Block {number} is a {type(block).__name__}. "
                "`from_blocks` takes the linking variables' `Block`, and then a list of `Block`s."
            )
        blocks.append(_checked(block, number, blocks[0].routine.arguments if blocks else ()))
    names = [name for block in blocks for name in block.names]
    if not names:
        raise ProblemError("No block has any variables. Give each variable a value in its block's `start`.")
    if not any(block.routine.rows for block in blocks):
        raise ProblemError("No block has a function, so there is nothing to solve. Give one a `function`.")
    for what, used in (("variables", names), ("blocks", [block.routine.name for block in blocks])):
        name, count = Counter(used).most_common(1)[0]
        if count > 1:
            raise ProblemError(f"{count} {what} are named `{name}`. Give each a name of its own.")
    return blocks


def checked_solution(solution: Any, variables: Sequence[str]) -> dict[str, float]:
    """A known answer, given by name or in the variables' order."""
    named = isinstance(solution, Mapping)
    names = list(solution if named else variables)
    known = set(variables)
    for name in names:
        if name not in known:
            fix = suggestion(str(name), variables) or ". Use the names that the blocks give."
            raise ProblemError(f"`solution` names `{name}`, which is not a variable{fix}")
    values = _vector(list(solution.values()) if named else solution, np.nan)
    if values is None or values.size != len(names) or not np.isfinite(values).all():
        raise ProblemError(
            f"`solution` must be {len(variables)} finite numbers, x0 first, or a dict of them by name."
        )
    return dict(zip(names, values.tolist(), strict=True))


def _checked(block: Block, number: int, linking: tuple[int, ...]) -> Checked:
    name = block.name if block.name is not None else f"subproblem_{number}" if number else "linking"
    try:
        if not isinstance(name, str) or not name.strip():
            raise ProblemError(f"`name` must be some text. Name block {number}, or leave `name` out.")
        start = _vector(block.start, np.nan)
        if start is None or not np.isfinite(start).all():
            raise ProblemError(f"`start` must be a flat list of finite numbers, not {block.start!r:.60}.")
        names = _names(block.names, number, start.size)
        lower, upper = _bound(block, "lower", start.size), _bound(block, "upper", start.size)
        for i in np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf)):
            raise ProblemError(
                f"no value of `{names[i]}` lies from {lower[i]:g} up to {upper[i]:g}. Fix its bounds."
            )
        _check_functions(block, number)
    except ProblemError as error:
        raise ProblemError(f"Block `{name}`: {error}") from None
    counts = int(block.inequalities), int(block.equalities), int(block.residuals)
    routine = Routine(name, block.function, block.jacobian, (*linking, start.size), *counts)
    return Checked(routine, names, start, lower, upper)


def _vector(given: Any, blank: float) -> Floats | None:
    """A copy as floats, with `blank` for each None."""
    try:
        return np.array([blank if one is None else float(one) for one in np.atleast_1d(given).tolist()])
    except (TypeError, ValueError, OverflowError):
        return None


def _bound(block: Block, side: str, size: int) -> Floats:
    given = getattr(block, side)
    bound = _vector(given, -np.inf if side == "lower" else np.inf)
    if bound is None or np.isnan(bound).any() or (np.ndim(given) > 0 and bound.size != size):
        raise ProblemError(
            f"`{side}` must be one number, or a list as long as `start` ({size}), not {given!r:.60}. "
            "Write None where there is no bound."
        )
    return np.broadcast_to(bound, size)


def _names(given: Any, number: int, size: int) -> list[str]:
    if given is None:
        return [f"x{number}_{i + 1}" for i in range(size)]
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if len(names) != size or not all(isinstance(name, str) and name.strip() for name in names):
        raise ProblemError(f"`names` must be a list of names as long as `start` ({size}), not {given!r:.60}.")
    return [str(name) for name in names]


def _check_functions(block: Block, number: int) -> None:
    for field in ("inequalities", "equalities", "residuals"):
        count = getattr(block, field)
        if not isinstance(count, Integral) or isinstance(count, bool) or int(count) < 0:
            raise ProblemError(f"`{field}` must be a count, such as 0 or 2, not {count!r:.60}.")
    has_values = block.inequalities or block.equalities or block.residuals
    if block.function is None and (number or block.jacobian or has_values):
        raise ProblemError(
            "it needs a `function`. Only a linking block with no constraints or Jacobian may lack one."
        )
    arguments = ("x0", "xj") if number else ("x0",)
    for field in ("function", "jacobian"):
        function = getattr(block, field)
        if function is not None and not _takes(function, arguments):
            raise ProblemError(f"`{field}` must be a function that takes ({', '.join(arguments)}).")


def _takes(function: Any, arguments: tuple[str, ...]) -> bool:
    try:
        signature = signature_of(function, follow_wrapped=False)
    except (TypeError, ValueError):  # Compiled code need not tell.
        return callable(function)
    try:
        signature.bind(*arguments)
    except TypeError:
        return False
    return True
