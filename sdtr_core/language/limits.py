"""How large a problem file may be, so that no input ends in a hang or in gigabytes of memory."""

from dataclasses import dataclass

from sdtr_core.language.places import PlacedError


@dataclass(frozen=True)
class Limits:
    file_size: int = 20_000_000
    """Bytes, or characters of a text."""
    nesting: int = 100
    """Brackets and powers inside one another. The parser recurses this deep, so do not raise it far."""
    variables: int = 500_000
    symbols: int = 3_000_000
    """Numbers, names and signs in all formulas. Formulas of one outline share their signs."""
    operations: int = 3_000_000
    """In all terms, with definitions put in. A definition counts once for each term that uses it."""
    curvature: int = 10_000_000
    """The sum of d² over nonlinear terms of d variables: the solver keeps a d-by-d matrix for each."""


LIMITS = Limits()


class Budget:
    """What one reading has left of its limits."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.symbols = limits.symbols
        self.operations = limits.operations

    def spend_symbols(self, count: int) -> None:
        self.symbols -= count
        if self.symbols < 0:
            raise PlacedError(
                f"the formulas pass the limit of {self.limits.symbols:,} numbers, names and signs; "
                "give repeated parts a name under [definitions]"
            )

    def spend_operations(self, count: int) -> None:
        self.operations -= count
        if self.operations < 0:
            raise PlacedError(
                f"with definitions put in, the problem passes the limit of {self.limits.operations:,} "
                "operations; turn a long definition that many terms use into a variable and an equality"
            )
