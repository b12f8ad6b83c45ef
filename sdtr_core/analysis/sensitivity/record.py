"""What `sensitivity` returns."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdtr_core.arrays import Floats

MOST_NUMBERS = 250_000
"""`to_dict` leaves out a matrix of more numbers than this, which would take over 5 MB as JSON."""
MOST_PARAMETERS = 1000
"""It leaves out `x` for more parameters than this too, since each takes a few milliseconds."""

Numbers = Mapping[str, float | None]


def named(names: Sequence[str], numbers: Floats) -> dict[str, float | None]:
    """The numbers by name, with None for each that is not finite."""
    return dict(zip(names, _with_none(numbers).tolist(), strict=True))


def _with_none(numbers: Floats) -> NDArray[Any]:
    known = np.isfinite(numbers)
    return numbers + 0.0 if known.all() else np.where(known, numbers + 0.0, np.array(None))


class ByParameter(Mapping[str, Numbers]):
    """Works out the variables' derivatives by a parameter when they are first read."""

    def __init__(
        self, parameters: Sequence[str], variables: Sequence[str], column: Callable[[int], Floats]
    ) -> None:
        self._places = {name: place for place, name in enumerate(parameters)}
        self._variables, self._column = variables, column
        self._known: dict[str, Numbers] = {}

    def __getitem__(self, parameter: str) -> Numbers:
        if parameter not in self._known:
            with np.errstate(all="ignore"):
                self._known[parameter] = named(self._variables, self._column(self._places[parameter]))
        return self._known[parameter]

    def __contains__(self, parameter: object) -> bool:
        return parameter in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def __repr__(self) -> str:
        if len(self) * len(self._variables) > MOST_NUMBERS:
            return f"<{len(self._variables):,} variables by {len(self):,} parameters>"
        return repr(dict(self))


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """All is in the user's sign and units. A number that does not exist is None, and a note says why."""

    objective: Numbers
    """The derivative of the optimal objective by each parameter."""
    x: Mapping[str, Numbers]
    """For each parameter, the derivative of each optimal variable."""
    shadow_prices: Numbers
    """The derivative of the optimal objective by each constraint's limit, and by each active bound."""
    standard_errors: Numbers
    """It is empty unless the objective is a sum of squares."""
    notes: tuple[str, ...]
    calls: int
    """The calls to Python functions that it took."""
    variables: int = field(repr=False)
    make_covariance: Callable[[], Floats] | None = field(default=None, repr=False)

    @cached_property
    def covariance(self) -> NDArray[Any] | None:
        """A dense matrix in the order of the variables, which is made when it is first read."""
        with np.errstate(all="ignore"):
            return _with_none(self.make_covariance()) if self.make_covariance else None

    def to_dict(self) -> dict[str, Any]:
        """What `sdtr solve --sensitivity --json` prints under "sensitivity"."""
        with_x = len(self.x) * self.variables <= MOST_NUMBERS and len(self.x) <= MOST_PARAMETERS
        with_covariance = not self.make_covariance or self.variables**2 <= MOST_NUMBERS
        covariance = self.covariance if with_covariance else None
        left_out = [
            f"`{name}` is left out, since it is too large. In Python, read `report.{name}`."
            for name, kept in (("x", with_x), ("covariance", with_covariance))
            if not kept
        ]
        return {
            "format": 1,
            "objective": dict(self.objective),
            "x": {name: dict(numbers) for name, numbers in self.x.items()} if with_x else None,
            "shadow_prices": dict(self.shadow_prices),
            "standard_errors": dict(self.standard_errors),
            "covariance": None if covariance is None else covariance.tolist(),
            "notes": [*self.notes, *left_out],
            "calls": self.calls,
        }
