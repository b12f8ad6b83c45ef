"""Runs on large problems, each in a fresh process: their tables, and what went wrong in them."""

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path

from benchmarks.harness.cases import no_worse
from benchmarks.harness.pool import Lost
from benchmarks.harness.timing import Timing, timed
from benchmarks.reporting.commands import markdown
from sdtr_core import Options

PEER = "ipopt"
ENTRANTS = {
    "default": Options(),
    "exact": Options(hessian="exact"),
    "tr_exact": Options(method="tr", hessian="exact"),
    PEER: None,
}
Timings = Mapping[str, Mapping[str, Timing]]
"""By problem, and then by solver."""


def run(paths: Sequence[Path], names: Sequence[str], seconds: float, runs: int) -> tuple[Timings, list[str]]:
    """The quickest of some runs of these solvers on these files, and a line for each failure.

    The runs take turns, so that a slow spell of the machine does not fall on one file alone.
    """
    timings: dict[str, dict[str, Timing]] = {path.stem: {} for path in paths}
    failures: dict[tuple[Path, str], str] = {}
    for _, path, name in product(range(runs), paths, names):
        if (path, name) in failures:
            continue
        timing, known = timed(path, ENTRANTS[name], seconds), timings[path.stem]
        if isinstance(timing, Lost):
            failures[path, name] = f"{name} on {path.stem}: {timing.reason}"
        elif name not in known or timing.seconds < known[name].seconds:
            known[name] = timing
    return timings, [*failures.values(), *disagreements(timings)]


def disagreements(timings: Timings) -> list[str]:
    """The runs that did not converge, and those of ours that another beat.

    Ipopt may be beaten, as its barrier leaves a little for each of thousands of constraints.
    """
    lines = []
    for problem, runs in timings.items():
        converged = [timing.cost for timing in runs.values() if timing.status == "converged"]
        for name, own in runs.items():
            if own.status != "converged":
                lines.append(f"{name} on {problem} ended with {own.status}")
            elif name != PEER and not no_worse(own.cost, best := min(converged)):
                lines.append(f"{name} on {problem} reached {own.cost:.10g}, and another solver {best:.10g}")
    return lines


def table(timings: Timings) -> str:
    rows = [
        [
            *(problem, name, f"{one.seconds:.2f}", f"{one.setup_seconds:.2f}", f"{one.megabytes:.0f}"),
            *(_ratios(one, runs[PEER]) if PEER in runs and name != PEER else ("", "")),
            *(f"{one.cost:.10g}", f"{one.violation:.1e}", one.status),
        ]
        for problem, runs in timings.items()
        for name, one in runs.items()
    ]
    header = ["problem", "solver", "time, s", "setup, s", "peak, MB", "time / ipopt", "with expressions"]
    return markdown([*header, "cost", "violation", "status"], rows)


def _ratios(own: Timing, peer: Timing) -> list[str]:
    """Our time over Ipopt's, without and with the making of CasADi's expressions."""
    return [f"{own.seconds / (peer.seconds + extra):.2f}" for extra in (0.0, peer.expression_seconds)]


def growth(timings: Timings) -> str:
    """By what factors time and memory grow from the first problem to the last."""
    first, *_, last = timings
    rows = [
        [name, f"{many.seconds / few.seconds:.1f}", f"{many.megabytes / few.megabytes:.1f}"]
        for name, many in timings[last].items()
        if (few := timings[first].get(name))
    ]
    return f"Growth from {first} to {last}:\n\n{markdown(['solver', 'time', 'memory'], rows)}"
