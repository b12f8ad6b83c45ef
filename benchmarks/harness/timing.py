"""The time and the peak memory of one solve of one file, in a process of its own."""

import re
import resource
import sys
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

from benchmarks.harness.pool import Lost, isolated
from sdtr_core import Options, load, solve
from sdtr_core.language.reader import read_statement


@dataclass(frozen=True)
class Timing:
    seconds: float
    setup_seconds: float
    """The part of `seconds` spent loading the file, or for CasADi building derivatives."""
    megabytes: float
    objective: float
    violation: float
    status: str


def timed(path: Path, options: Options | None, seconds: float) -> Timing | Lost:
    """Time our solver with these options, or with None CasADi and Ipopt."""
    [(_, timing)] = isolated(_measure, [(path, options)], 1, seconds)
    return timing


def _measure(task: tuple[Path, Options | None]) -> Timing:
    path, options = task
    return _ipopt(path) if options is None else _ours(path, options)


def _ours(path: Path, options: Options) -> Timing:
    began = perf_counter()
    problem = load(path)
    loaded = perf_counter()
    result = solve(problem, options)
    seconds = perf_counter() - began
    return Timing(seconds, loaded - began, _peak(), result.objective, result.violation, str(result.status))


def _ipopt(path: Path) -> Timing:
    """The clock starts once the expressions exist, so that the peer does not pay for our parser."""
    import casadi

    from benchmarks.harness.casadi_peers import IPOPT, LEAN
    from benchmarks.harness.symbolic import programme

    statement = read_statement(path.read_bytes())
    expressions, arguments = programme(statement)
    casadi.load_nlpsol("ipopt")
    began = perf_counter()
    solver = casadi.nlpsol("peer", "ipopt", expressions, {**LEAN, "ipopt": IPOPT})
    built = perf_counter()
    answer = solver(**arguments)
    seconds, stats = perf_counter() - began, solver.stats()
    rows = answer["g"].full().ravel()
    violation = float(max(rows.max(initial=0.0), (arguments["lbg"] - rows).max(initial=0.0)))
    objective = float(answer["f"]) * (-1 if statement.maximize else 1)
    status = "converged" if stats["success"] else stats["return_status"]
    return Timing(seconds, built - began, _peak(), objective, violation, status)


def _peak() -> float:
    """This process's peak resident memory, in MB."""
    status = Path("/proc/self/status")  # On Linux, `getrusage` would include the parent's peak.
    if status.exists() and (found := re.search(r"VmHWM:\s*(\d+) kB", status.read_text())):
        return int(found[1]) * 1024 / 1e6
    return (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    )
