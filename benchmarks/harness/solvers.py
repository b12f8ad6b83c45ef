"""The solvers that can be compared, and one form for the runs of all of them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.util import find_spec
from math import inf

import numpy as np

from benchmarks.harness.restating import Restated, restate
from sdtr_core import Options, Problem, iterate, solve
from sdtr_core.analysis import peers
from sdtr_core.analysis.peers import Visit, Whole
from sdtr_core.arrays import Floats
from sdtr_core.records import Result

Solver = Options | Restated | str
"""Ours with these options, or ours on a restatement, or a peer's name."""

OURS: Mapping[str, Options] = {
    "sdtr": Options(method="sdtr"),
    "tr": Options(method="tr"),
    "sdtr_exact": Options(method="sdtr", hessian="exact"),
    "tr_exact": Options(method="tr", hessian="exact"),
    "sdtr_paper": Options(method="sdtr", preset="paper"),
    "tr_paper": Options(method="tr", preset="paper"),
}
SCIPY_PEERS = {"slsqp": "SLSQP", "trust_constr": "trust-constr"}
CASADI_PEERS = ("ipopt_lbfgs", "ipopt_exact", "uno_exact")
PEERS = (*SCIPY_PEERS, *CASADI_PEERS)
FIRST_DERIVATIVE_PEERS = ("slsqp", "trust_constr", "ipopt_lbfgs")


@dataclass(frozen=True, eq=False)
class Run:
    trace: list[Visit]
    """Our iterates, or every point that a peer tried, which can only favour the peer."""
    end: Visit
    """Evaluated anew, whatever the solver said of it."""
    status: str
    message: str


def has_casadi() -> bool:
    return find_spec("casadi") is not None


def run(solver: Solver, problem: Problem, seconds: float) -> Run:
    if isinstance(solver, Options):
        return _ours(problem, replace(solver, max_seconds=seconds))
    if isinstance(solver, Restated):
        return _restated(problem, solver, seconds)
    if solver in SCIPY_PEERS:
        ran = peers.run(SCIPY_PEERS[solver], problem, seconds)
    else:
        from benchmarks.harness import casadi_peers

        ran = peers.run(casadi_peers.PEERS[solver], problem, seconds)
    return Run(ran.trace, ran.end, "converged" if ran.claimed else _failure(ran.message), ran.message)


def _failure(message: str) -> str:
    """A peer's message as one of our statuses."""
    for status, words in (
        ("infeasible", "infeasible|incompatible"),
        ("unbounded", "unbounded|diverging"),
        ("limit", "limit|maximum|time"),
    ):
        if re.search(words, message, re.IGNORECASE):
            return status
    return "stalled"


def _ours(problem: Problem, options: Options) -> Run:
    steps, trace = iterate(problem, options), list[Visit]()
    while True:
        try:
            step = next(steps)
        except StopIteration as stop:
            result = stop.value
            break
        if not trace:
            trace.append(Visit(step.start.calls, step.start.x, step.start.objective, step.start.violation))
        if step.accepted:
            x = trace[-1].x.copy()
            x[step.variables] = step.x
            trace.append(Visit(step.calls, x, step.objective, step.violation))
    return _ended(problem, trace, np.array([result.x[name] for name in problem.variables]), result)


def _restated(problem: Problem, how: Restated, seconds: float) -> Run:
    restatement = restate(problem, how)
    result = solve(restatement.problem, replace(how.options, max_seconds=seconds))
    return _ended(problem, [], restatement.original(dict(result.x), problem), result)


def _ended(problem: Problem, trace: list[Visit], x: Floats, result: Result) -> Run:
    with np.errstate(all="ignore"):
        end = Whole(problem, inf).ended(x, False, "").end
    return Run(trace, replace(end, calls=result.total_calls), str(result.status), result.message)
