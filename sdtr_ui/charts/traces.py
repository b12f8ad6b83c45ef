"""How one run is drawn in one plot: its line, its markers, and their hover texts."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from html import escape
from typing import Any

import numpy as np

from sdtr_core.exports.drawing import PARAMETERS
from sdtr_core.exports.scale import Scale
from sdtr_core.problem.problem import Problem
from sdtr_core.records import Step
from sdtr_ui.charts.component import TEXT
from sdtr_ui.charts.history import History

Trace = dict[str, Any]

SYMBOLS = ("x-thin-open", "circle-open", "triangle-up-open", "square-open", "diamond-open", "cross-thin-open")
"""The markers of subproblems 1, 2, …. With more subproblems than symbols, all share the first."""
REJECTED = {"symbol": "line-ns-open", "size": 13, "color": TEXT, "opacity": 0.6, "line": {"width": 1.2}}


@dataclass(frozen=True)
class Style:
    """How a run's line looks. Runs differ in dash as well as in colour, for colour-blind readers."""

    color: str
    dash: str

    @property
    def line(self) -> dict[str, Any]:
        return {"color": self.color, "dash": self.dash, "width": 2.2}


PALETTE = (
    Style("#2484d8", "solid"),
    Style("#dd7500", "6px,4px"),
    Style("#009e73", "2px,3px"),
    Style("#cc79a7", "10px,3px,2px,3px"),
    Style("#808495", "solid"),
    Style("#b39c00", "14px,5px"),
    Style("#8a63d2", "4px,2px"),
    Style("#e0452b", "8px,3px,2px,3px,2px,3px"),
)
STYLES = dict(zip(("SDTR", "TR", "SLSQP", "trust-constr"), PALETTE, strict=False))
STYLES |= {"Alternation": PALETTE[5], "Target cascading": PALETTE[6]}


def crowded(problem: Problem) -> bool:
    """Whether there are too many subproblems to tell apart."""
    return len(problem.subproblems) > len(SYMBOLS)


def marker(problem: Problem, subproblems: list[int | None], color: str) -> dict[str, Any]:
    """A dot for each coordination step, and its subproblem's symbol for each other step."""
    shared = crowded(problem)
    return {
        "symbol": [SYMBOLS[0 if shared else j - 1] if j else "circle" for j in subproblems],
        "size": [(5 if shared else 8) if j else 6 for j in subproblems],
        "line": {"width": [1.5 if j else 0 for j in subproblems]},
        "color": color,
        "opacity": 1,
    }


@dataclass(frozen=True, eq=False)
class RunTraces:
    """A run drawn up to the clock. If the last step of `history` lies beyond, the line heads toward it."""

    name: str
    problem: Problem
    history: History
    clock: float

    def _at(self, quantity: str, scale: Scale, places: list[int | None]) -> Trace:
        x = self.history.columns["calls"].tolist()
        y = scale.place(self.history.columns[quantity]).tolist()
        return {
            "x": [None if place is None else x[place] for place in places],
            "y": [None if place is None else y[place] for place in places],
            "hoverinfo": "skip",
        }

    def line(self, quantity: str, scale: Scale, passed: int) -> Trace:
        """The line through the start and the first `passed` steps, and on to the clock."""
        held, steps = quantity in PARAMETERS, enumerate(self.history.steps[:passed], 1)
        line = self._at(quantity, scale, [0, *(i for i, step in steps if not (held and step.subproblem))])
        height = line["y"][-1]
        if not held and passed < len(self.history.steps):
            ends = self._at(quantity, scale, [passed, passed + 1])
            left, right = ends["x"]
            height = scale.between(height, ends["y"][1], (self.clock - left) / (right - left))
        line["x"].append(self.clock)
        line["y"].append(height)
        if self.clock < line["x"][0]:  # The run is still looking for its start.
            line["x"], line["y"] = [], []
        return line | {
            "mode": "lines",
            "line": STYLES[self.name].line | {"shape": "hv" if held else "linear"},
        }

    def traces(self, quantity: str, scale: Scale, labels: list[str]) -> list[Trace]:
        style, steps = STYLES[self.name], self.history.steps[: len(labels)]
        at, held = partial(self._at, quantity, scale), quantity in PARAMETERS
        branches = _branches(steps) if held and not crowded(self.problem) else []
        symbols = marker(self.problem, [step.subproblem for step in steps], style.color)
        rejected: list[int | None] = [i for i, step in enumerate(steps, 1) if not step.accepted]
        hover = {"text": labels, "hoverinfo": "text", "hoverlabel": {"bordercolor": style.color}}
        parts = {
            "branches": at(branches)
            | {"mode": "lines", "line": {"color": style.color, "width": 1}, "opacity": 0.5},
            "rejected": at(rejected) | {"mode": "markers", "marker": REJECTED},
            "line": self.line(quantity, scale, len(steps)),
            "steps": at([*range(1, len(steps) + 1)]) | {"mode": "markers", "marker": symbols} | hover,
        }
        return [
            trace | {"name": f"{self.name} {quantity} {part}", "legendgroup": self.name}
            for part, trace in parts.items()
            if held or part != "branches"
        ]

    def labels(self) -> list[str]:
        """The hover text of each step that the clock has passed."""
        distances = self.history.columns["distance"][1:]
        passed = int(np.searchsorted(self.history.columns["calls"][1:], self.clock, side="right"))
        return [
            self._label(*row)
            for row in zip(self.history.steps[:passed], self.history.numbers, distances, strict=False)
        ]

    def _label(self, step: Step, number: int, distance: float) -> str:
        j = step.subproblem
        place = f"subproblem {j} ({self.problem.subproblems[j - 1][:40]})" if j else "coordination"
        verdict = "accepted" if step.accepted else "rejected"
        reason = step.failure[:80] or f"r = {step.ratio:.3g}"
        lines = (
            f"{place}, call {step.calls:,}",
            f"{verdict}{'' if step.corrected is None else ' after a correction'}: {reason}",
            f"objective {step.objective:.7g}, violation {step.violation:.3g}",
            f"distance {distance:.3g}, step length {step.length:.3g}",
            f"Δ = {step.radius:.3g}, σ = {step.penalty:.3g}, δ = {step.cauchy:.3g}",
        )
        return f"<b>{self.name}, step {number + 1}</b><br>" + "<br>".join(escape(s, False) for s in lines)


def _branches(steps: list[Step]) -> list[int | None]:
    """Indices into the columns that draw a line for each subproblem in each Step 2. None ends a line."""
    branches: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    coordination = 0
    for place, step in enumerate(steps, 1):
        if step.subproblem is None:
            coordination = place
        else:
            branches[coordination, step.subproblem].append(place)
    return [place for branch in branches.values() for place in (*branch, None)]
