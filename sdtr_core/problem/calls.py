"""One evaluation of one subproblem, and what came of it."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, Protocol

from sdtr_core.arrays import Floats

Kind = Literal["function", "gradient", "hessian"]
KINDS: tuple[Kind, ...] = ("function", "gradient", "hessian")


class Call(NamedTuple):
    kind: Kind
    block: int
    x: Floats
    """The variables that the subproblem reads, in the problem's order."""

    @property
    def key(self) -> tuple[str, int, bytes]:
        """The same for equal calls, on any machine. Adding zero makes −0 into 0."""
        return self.kind, self.block, (self.x + 0.0).astype("<f8").tobytes()


class Outcome(NamedTuple):
    numbers: Floats
    """The subproblem's part of an oracle's reply."""
    error: str = ""


class Performer(Protocol):
    """Makes calls, in this process or on a worker."""

    @property
    def title(self) -> str:
        """What a message calls it, at the start of a sentence."""

    def perform(self, calls: Sequence[Call]) -> list[Outcome]: ...
