"""What a run yields and returns. Plots, tables, exports and tests all read these records."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from math import isfinite, nan
from typing import Any, NamedTuple

from sdtr_core.arrays import Floats, Ints


class Status(StrEnum):
    CONVERGED = "converged"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    LIMIT = "limit"
    STALLED = "stalled"
    EVALUATION_ERROR = "evaluation_error"
    CANCELLED = "cancelled"


class RadiusRule(IntEnum):
    """The rule that gave Δ its value after a trial."""

    REJECTED = 0
    """Step 4: ‖s‖/4."""
    POOR = 1
    """Equation (7) for r < 0.1: min(Δ/4, ‖s‖/2)."""
    FAIR = 2
    """Equation (7) for r from 0.1 to 0.9: Δ."""
    GOOD = 3
    """Equation (7) for r > 0.9: max(2Δ, 4‖s‖)."""
    EARNED_FAIR = 4
    """`earned_radius` for r from 0.6 to 0.9: max(Δ, 2‖s‖)."""
    EARNED_GOOD = 5
    """`earned_radius` for r > 0.9: max(Δ, 4‖s‖)."""
    KINK = 6
    """`restart` for r < 0.1, once a kink is suspected: 0.7Δ."""
    SECANT_REJECTED = 7
    """`secant_steps`: a rejection leaves Δ as it was before the step was proposed."""
    UNDONE = 8
    """The step was taken back with others, since a gradient was undefined where they led."""


@dataclass(frozen=True, eq=False)
class Start:
    """The point that a run set out from, in the user's units. All the steps of a run share one."""

    x: Floats
    objective: float
    violation: float
    calls: int
    notes: tuple[str, ...]
    """Whether the start was moved, and whether the problem was rescaled, in plain words."""
    found_at: int = 0
    """The calls that a pilot or a search took to find it. It is 0 where the run kept its first point."""


@dataclass(frozen=True, eq=False, slots=True)
class Step:
    """One trial step, accepted or not, with its correction if it had one.

    The subproblems of one Step 2 advance side by side, so their steps take turns. The fields that
    docs/reference.md does not list serve the app, and are internal.
    """

    calls: int
    """The running total, up to this trial's function calls."""
    subproblem: int | None
    """1 to p within Step 2; None for coordination."""
    objective: float
    """Of the whole problem after this step, in the user's sign and units; so is `violation`."""
    violation: float
    accepted: bool
    radius: float
    """Δ, in scaled units, as this step was taken; so are σ (`penalty`) and δ (`cauchy`)."""
    penalty: float
    cauchy: float
    offered_radius: float
    """Δ before the rule `narrowing` acted on it. Where that rule did not act, it equals `radius`."""
    radius_rule: RadiusRule
    """The rule that gave `next_radius`."""
    next_radius: float
    next_penalty: float
    length: float
    """‖s‖∞, in the units of Δ."""
    predicted: float
    """φ(0) − φ(s)."""
    actual: float
    """Φ(x) − Φ(x + s); minus infinity where the trial could not be evaluated."""
    ratio: float
    failure: str
    """Why the trial could not be evaluated, or ""."""
    variables: Ints
    """The variables that this step could move. The arrays below hold these alone, in the user's units."""
    origin: Floats
    trial: Floats
    corrected: Floats | None
    """The second trial of section 4.3, where one was evaluated."""
    x: Floats
    """Where the step left them: `x[step.variables] = step.x` follows a run from `step.start.x`."""
    units: Floats
    """The trust region reaches `radius * units` from `origin`."""
    start: Start
    reasons: tuple[str, ...] = ()
    """What the solver decided on the way to this step, in plain words."""
    uncorrected_ratio: float = nan
    """r of the first trial, where it is known."""
    constraints: Floats | None = None
    """Their values once this step and those beside it are done, unless its trial failed."""


class Internal(NamedTuple):
    """What SciPy's result needs beyond the public fields."""

    gradient: Floats
    """Of the minimised objective. It is NaN if the run did not evaluate it at its best point."""
    raised: Mapping[str, int]


@dataclass(frozen=True)
class Result:
    """How a run ended, and its best point, in the user's sign and units."""

    status: Status
    message: str
    objective: float
    violation: float
    x: Mapping[str, float]
    constraints: Mapping[str, float]
    """Left − right for `<=` and `==`, right − left for `>=`. The multipliers belong to these."""
    multipliers: Mapping[str, float]
    active: tuple[str, ...]
    """The constraints that hold with equality, within the tolerance."""
    violated: tuple[str, ...]
    calls: Mapping[str, list[int]]
    """For "function", "gradient" and "hessian", the calls to each subproblem from 0."""
    coordination_problems: int
    linking: list[str]
    subproblems: Mapping[str, list[str]]
    notes: tuple[str, ...]
    internal: Internal | None = field(default=None, repr=False, compare=False)

    @property
    def total_calls(self) -> int:
        return sum(map(sum, self.calls.values()))

    def to_dict(self) -> dict[str, Any]:
        """What `sdtr solve --json` prints. A number that is not finite becomes None."""
        return {"format": 1} | {
            name: _plain(value) for name, value in vars(self).items() if name != "internal"
        }


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if isfinite(value) else None
    return str(value) if isinstance(value, Status) else value
