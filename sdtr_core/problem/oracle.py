"""What the solver may ask of the source of a problem's numbers, whatever that source is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field

from sdtr_core.arrays import Bools, Floats
from sdtr_core.problem.calls import Kind, Performer


@dataclass(frozen=True, eq=False)
class Capabilities:
    hessians: bool
    """Whether the oracle gives exact Hessians."""
    black_box: bool
    """Whether the numbers come from the user's own code, so that a call may be costly or noisy."""
    differenced: Bools
    """The blocks that have no Jacobian, and so need finite differences."""
    user_gradients: bool = False
    """Whether the user wrote some of the gradients, which may then be wrong."""


@dataclass(frozen=True, eq=False)
class Reply:
    """The elements' values, gradients or row-major Hessians, one element after another.

    `numbers` has a place for every element; those of subproblems that were not asked for hold anything. What
    could not be evaluated is NaN or infinite, and `errors` may say why, by subproblem.
    """

    numbers: Floats
    errors: Mapping[int, str] = field(default_factory=dict)


class Oracle(ABC):
    """Evaluates subproblems. No reply depends on an earlier call, so runs can share it."""

    capabilities: Capabilities
    performers: Sequence[Performer] = ()
    """One for each block, where blocks are separate programs. Otherwise `evaluate` serves many at once."""
    lock: AbstractContextManager[object] = nullcontext()
    """Held during a call outside an executor, where calls from several threads must not overlap."""

    @abstractmethod
    def evaluate(self, kind: Kind, x: Floats, wanted: Bools) -> Reply:
        """Evaluate at `x` the subproblems that `wanted` flags, which counts as one call to each."""

    @abstractmethod
    def describe(self, element: int) -> str:
        """Name the function that holds an element, for a message: "constraint `g1`"."""

    @abstractmethod
    def traits(self) -> Mapping[str, object]:
        """What tells this problem's functions from others', as plain data. A journal stores it for good."""

    def check_derivatives(self, names: Sequence[str], x: Floats, lower: Floats, upper: Floats) -> list[str]:
        """A sentence for each derivative that the user wrote, and that finite differences contradict at x."""
        return []

    def guarded(self, guard: Callable[[], None]) -> "Oracle":
        """An oracle that calls `guard` before each call to the user's own code, so that it may raise."""
        return self


class OracleWrapper(Oracle):
    """Passes everything on to another oracle. A subclass overrides `evaluate` to watch the calls."""

    def __init__(self, inner: Oracle) -> None:
        self.inner, self.capabilities = inner, inner.capabilities

    def evaluate(self, kind: Kind, x: Floats, wanted: Bools) -> Reply:
        return self.inner.evaluate(kind, x, wanted)

    def describe(self, element: int) -> str:
        return self.inner.describe(element)

    def traits(self) -> Mapping[str, object]:
        return self.inner.traits()
