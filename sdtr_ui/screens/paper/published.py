"""What Nelson and Papalambros (1998) report, and why our runs cannot repeat it call for call."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Counts:
    """A column of Table 1. Calls are to subproblems 0, 1 and 2."""

    function: tuple[int, ...]
    gradient: tuple[int, ...]
    coordination_problems: int

    @property
    def total(self) -> int:
        return sum(self.function) + sum(self.gradient)


@dataclass(frozen=True)
class Example:
    builtin: str
    first_figure: int
    counts: Mapping[str, Counts]
    fixes: str
    """What we had to change in the printed problem."""


EXAMPLES = {
    "Propane": Example(
        "propane",
        1,
        {"SDTR": Counts((49, 82, 103), (24, 36, 42), 49), "TR": Counts((138,) * 3, (48,) * 3, 138)},
        "The printed start lacks one of 13 entries, and four equations differ from their source. "
        "We fixed both.",
    ),
    "Parking brake": Example(
        "parking_brake",
        3,
        {"SDTR": Counts((37, 65, 54), (13, 27, 33), 37), "TR": Counts((164,) * 3, (60,) * 3, 164)},
        "As printed, the brake has no feasible point. Ours changes two signs in h2, so it may not be the "
        "problem that the authors solved.",
    ),
}
UNSTATED = (
    "The paper does not give its Hessian update, its tolerances or its scaling, nor when a subproblem ends "
    "or a correction is tried. We chose these once, and alike for both methods."
)
