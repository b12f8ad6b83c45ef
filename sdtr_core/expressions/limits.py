"""How large a problem may be, so that no input ends in a hang or in gigabytes of memory."""

from dataclasses import dataclass
from typing import Literal

from sdtr_core.errors import ProblemError


@dataclass(frozen=True)
class Limits:
    file_size: int = 20_000_000
    """The bytes of a file, or the characters of a text."""
    nesting: int = 100
    """The depth of brackets and powers. A parser recurses this deep, so do not raise it far."""
    variables: int = 500_000
    symbols: int = 3_000_000
    """The numbers, names and signs that are parsed. Formulas that share a template count once."""
    operations: int = 3_000_000
    """The operations in all elements. A shared expression counts once for each element that uses it."""
    curvature: int = 10_000_000
    """The sum of d² over nonlinear elements of d variables: the solver keeps a d-by-d matrix for each."""


LIMITS = Limits()


class OverLimit(ProblemError):
    """A problem is too large. The reader that catches this adds the place, and advice for its own format."""

    def __init__(self, reason: str, limit: Literal["symbols", "operations", "curvature"]) -> None:
        super().__init__(reason)
        self.limit = limit


class Budget:
    """What is left of the limits while one problem is being read."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.symbols = limits.symbols
        self.operations = limits.operations

    def spend_symbols(self, count: int) -> None:
        self.symbols -= count
        if self.symbols < 0:
            reason = f"the formulas pass the limit of {self.limits.symbols:,} numbers, names and signs"
            raise OverLimit(reason, "symbols")

    def spend_operations(self, count: int) -> None:
        self.operations -= count
        if self.operations < 0:
            reason = f"written out, the problem passes the limit of {self.limits.operations:,} operations"
            raise OverLimit(reason, "operations")
