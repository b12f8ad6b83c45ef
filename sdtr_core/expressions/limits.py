"""How large a problem may be, so that no input ends in a hang or in gigabytes of memory."""

from dataclasses import dataclass

from sdtr_core.errors import OverLimit


@dataclass(frozen=True)
class Limits:
    file_size: int = 20_000_000
    """The bytes of a file, or the characters of a text."""
    nesting: int = 100
    """The depth of brackets and powers. A parser recurses this deep, so do not raise it far."""
    variables: int = 500_000
    symbols: int = 3_000_000
    """The numbers, names and signs that are parsed. Formulas that share a template count once."""
    operations: int = 6_000_000
    """The operations in all elements. A shared expression counts once for each element that uses it."""
    curvature: int = 10_000_000
    """The sum of d² over nonlinear elements of d variables: the solver keeps a d-by-d matrix for each."""


LIMITS = Limits()
_WORK_PER_OPERATION = 8
"""Loops also work on data, which leaves no operation. A family's formula has about four nodes for each
operation that it leaves, and this allows twice that."""


class Budget:
    """What is left of the limits while one problem is being read."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.symbols = limits.symbols
        self.operations = limits.operations
        self.work = _WORK_PER_OPERATION * limits.operations

    def spend_symbols(self, count: int) -> None:
        self.symbols -= count
        if self.symbols < 0:
            reason = f"the formulas pass the limit of {self.limits.symbols:,} numbers, names and signs"
            raise OverLimit(reason, "symbols")

    def spend_work(self, instances: float, nodes: int = 1) -> None:
        """Allow for a tree of `nodes` to be worked out for each instance, before any array is made."""
        self.work -= int(min(instances, self.limits.operations + 1)) * nodes
        if self.work < 0 or instances > self.limits.operations:
            self.spend_operations(self.operations + 1)

    def spend_operations(self, count: int) -> None:
        self.operations -= count
        if self.operations < 0:
            reason = f"written out, the problem passes the limit of {self.limits.operations:,} operations"
            raise OverLimit(reason, "operations")
