"""The solver's options, each declared once: the command line, the app and `[solver]` all read this table."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from sdtr_core.errors import ProblemError
from sdtr_core.wording import suggestion

RULES: Mapping[str, str] = {
    "selective": "In Step 2, take one step in the subproblems that promise most.",
    "summed_penalty": "Penalise the sum of the violations, not the largest.",
    "steering": "Raise σ at once until the step makes headway toward feasibility.",
    "relaxing": "Lower σ when it is far above the multipliers.",
    "term_estimates": "Estimate the curvature of each term, not of each subproblem.",
    "fresh_multipliers": "Solve (6) again when its multipliers change B much. Needs term_estimates.",
    "foresight": "Make the correction step before the trial, from the estimates.",
    "narrowing": "Narrow Δ without a trial where foresight expects a failure. Needs foresight.",
    "residual_correction": "Correct for the objective's squared terms too. Needs term_estimates.",
    "extrapolation": "Where steps shrink by a steady factor, try the point that they add up to.",
    "earned_radius": "From r > 0.6, widen Δ to between two and four times the step.",
    "gentle_slopes": "Rescale any function whose slope exceeds 10, not 1000.",
    "growing_units": "Let a variable's unit grow with the variable.",
    "secant_steps": "For Python functions, step on from forecast gradients while that pays.",
    "diagonal_start": "For Python functions, start the objective's Hessian estimate near a diagonal.",
    "interpolation": "For Python functions, estimate Hessians from many values and gradients.",
    "pilot": "For many alike Python functions, solve a few with x₀ before Step 2.",
    "plateau_guard": "Reject a poor step after which a variable has no effect.",
    "second_order": "Check the last point with exact Hessians.",
    "restart": "Start afresh before giving up.",
}
"""The default preset's departures from the paper, by name. The paper preset has none of them."""
NEEDS: Mapping[str, str] = {
    "fresh_multipliers": "term_estimates",
    "narrowing": "foresight",
    "residual_correction": "term_estimates",
}
"""The rules that work through another, each with that other. Exact Hessians stand in for `term_estimates`."""

SMALLEST, LARGEST = 1e-12, 1e12
"""The range of an option that is a positive number."""


@dataclass(frozen=True)
class Spec:
    """How an option is shown and checked. `kind` is str, float, int, bool, or tuple for several choices."""

    label: str
    help: str
    kind: type
    choices: tuple[str, ...] = ()


def _option(label: str, help: str, kind: type, *choices: str) -> Any:
    return field(default=None, metadata={"spec": Spec(label, help, kind, choices)})


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to solve. An option left out comes from the problem's `[solver]` table, then from the preset."""

    method: str | None = _option("Method", "TR is SDTR without Step 2.", str, "sdtr", "tr")
    preset: str | None = _option(
        "Preset", "The paper preset is Algorithm 4 as printed.", str, "default", "paper"
    )
    radius: float | None = _option("Radius Δ", "How far the first step may move a variable.", float)
    penalty: float | None = _option("Penalty σ", "The first price of breaking a constraint.", float)
    cauchy: float | None = _option("Cauchy δ", "The larger it is, the sooner σ doubles.", float)
    hessian: str | None = _option(
        "Hessian", "How curvature is estimated.", str, "bfgs", "sr1", "dfp", "psb", "exact"
    )
    scaling: bool | None = _option("Scaling", "Rescale variables and functions of awkward size.", bool)
    correction: bool | None = _option(
        "Correction step", "Bend a poor step back to curved constraints (section 4.3).", bool
    )
    near_steps: int | None = _option(
        "Steps to be near", "Skip Step 2 after this many shrinking steps inside Δ (section 4.2).", int
    )
    tolerance: float | None = _option("Tolerance", "The relative error allowed in optimality.", float)
    max_calls: int | None = _option("Most calls", "Stop before the calls exceed this.", int)
    max_seconds: float | None = _option("Most seconds", "Stop after this much solving time.", float)
    without: tuple[str, ...] | None = _option(
        "Rules turned off", "Rules of the default preset to leave out.", tuple, *RULES
    )

    def __post_init__(self) -> None:
        for name, value in self.given().items():
            object.__setattr__(self, name, _checked(name, value))

    def given(self) -> dict[str, Any]:
        """The options that were not left out."""
        return {name: value for name in SPECS if (value := getattr(self, name)) is not None}


SPECS: Mapping[str, Spec] = {option.name: option.metadata["spec"] for option in fields(Options)}


def _checked(name: str, value: Any) -> Any:
    spec = SPECS[name]
    if spec.kind is str:
        return _choice(name, value)
    if spec.kind is tuple:
        several = value if isinstance(value, list | tuple | set | frozenset) else [value]
        return tuple(sorted({_choice(name, one) for one in several}))
    if spec.kind is bool:
        if isinstance(value, bool):
            return value
        raise ProblemError(f"Option `{name}` must be true or false, not {value!r}.")
    if isinstance(value, Real) and not isinstance(value, bool) and not value < SMALLEST and value <= LARGEST:
        if spec.kind is float:
            return float(value)
        if isinstance(value, Integral) or float(value).is_integer():
            return int(float(value))
    wanted = f"a number from {SMALLEST:g}" if spec.kind is float else "a whole number from 1"
    raise ProblemError(f"Option `{name}` must be {wanted} to {LARGEST:g}, not {value!r}.")


def _choice(name: str, value: Any) -> str:
    choices = SPECS[name].choices
    if isinstance(value, str) and value.lower() in choices:
        return value.lower()
    fix = suggestion(str(value), choices) or "."
    raise ProblemError(f"Option `{name}` must be one of {', '.join(choices)}, not {value!r}{fix}")


def read_number(name: str, typed: str) -> float | int:
    """The number typed for an option. `Options` checks its range."""
    with suppress(ValueError):
        number = float(typed.replace("−", "-"))
        return int(number) if number.is_integer() and abs(number) < 2**53 else number
    advice = "Use a point for decimals, and no commas." if "," in typed else "Write it as in 2, 0.5 or 1e-3."
    raise ProblemError(f"Option `{name}` must be a number, not {typed[:40]!r}. {advice}")
