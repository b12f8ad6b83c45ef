"""Ipopt and Uno as peers. Importing this needs CasADi. Their exact Hessians are not counted as calls."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import casadi
import numpy as np

from benchmarks.harness.cases import FEASIBLE
from benchmarks.harness.symbolic import programme
from sdtr_core.analysis.peers import MOST_ITERATIONS, GaveUp, Peer, PeerRun, Whole
from sdtr_core.arrays import Floats

QUIET: dict[str, Any] = {"print_time": False, "show_eval_warnings": False}
LEAN = {**QUIET, "calc_lam_p": False, "no_nlp_grad": True}
"""Builds no derivative that Ipopt does not use. With these, CasADi 3.8's Uno corrupts the heap."""
IPOPT: dict[str, Any] = {
    "print_level": 0,
    "sb": "yes",
    "max_iter": MOST_ITERATIONS,
    # By default Ipopt relaxes large bounds, and stops, beyond what is judged feasible.
    "constr_viol_tol": FEASIBLE / 10,
    "acceptable_constr_viol_tol": FEASIBLE,
}


class _Counted(casadi.Callback):  # type: ignore[misc,unused-ignore]
    """A function of x, and of CasADi's empty parameters, that is evaluated through `Whole`."""

    def __init__(self, size: int, shapes: list[Any], evaluate: Callable[[Floats], list[Any]]) -> None:
        super().__init__()
        self._size, self._shapes, self._evaluate = size, shapes, evaluate
        self.construct("counted", {})

    def get_n_in(self) -> int:
        return 2

    def get_n_out(self) -> int:
        return len(self._shapes)

    def get_sparsity_in(self, index: int) -> Any:
        return casadi.Sparsity.dense(0 if index else self._size)

    def get_sparsity_out(self, index: int) -> Any:
        return self._shapes[index]

    def eval(self, arguments: Any) -> list[Any]:
        return self._evaluate(arguments[0].full().ravel())


def _programme(whole: Whole) -> tuple[dict[str, Any], dict[str, Any]]:
    if whole.problem.statement is None:
        raise GaveUp("It needs a problem made of formulas.")
    return programme(whole.problem.statement)


def _ipopt(whole: Whole, exact: bool) -> PeerRun:
    expressions, arguments = _programme(whole)
    size, dense = whole.start.size, casadi.Sparsity.dense
    pattern = casadi.jacobian_sparsity(expressions["g"], expressions["x"])
    cells = tuple(np.array(indices, dtype=int) for indices in pattern.get_triplet())
    one, rows = dense(1), dense(pattern.size1())
    values = _Counted(size, [one, rows], lambda x: [whole.point(x).objective, whole.point(x).constraints])
    gradient = _Counted(
        size, [one, dense(size)], lambda x: [whole.point(x).objective, whole.derivatives(x)[-1]]
    )
    jacobian = _Counted(
        size,
        [rows, pattern],
        lambda x: [whole.point(x).constraints, casadi.DM(pattern, whole.derivatives(x)[cells])],
    )
    # Ipopt must stop of itself before `Whole` refuses to evaluate.
    ipopt = {**IPOPT, "max_wall_time": float(np.clip(0.95 * whole.seconds_left, 1e-3, 1e9))}
    options: dict[str, Any] = {**LEAN, "grad_f": gradient, "jac_g": jacobian, "ipopt": ipopt}
    if exact:
        options["hess_lag"] = _lagrangian_hessian(expressions)
    else:
        ipopt["hessian_approximation"] = "limited-memory"
    x = casadi.MX.sym("x", size)
    f, g = values(x, casadi.MX(0, 1))
    solver = casadi.nlpsol("peer", "ipopt", {"x": x, "f": f, "g": g}, options)
    return _ended(whole, solver(**arguments), solver.stats())


def _lagrangian_hessian(expressions: dict[str, Any]) -> Any:
    x, f, g = (expressions[key] for key in "xfg")
    weight, multipliers = casadi.SX.sym("weight"), casadi.SX.sym("multipliers", g.size1())
    hessian = casadi.hessian(weight * f + casadi.dot(multipliers, g), x)[0]
    return casadi.Function("hessian", [x, casadi.SX(0, 1), weight, multipliers], [casadi.triu(hessian)])


def _uno(whole: Whole) -> PeerRun:
    """Uno evaluates CasADi's own expressions, so its calls are known only at the end of its run."""
    expressions, arguments = _programme(whole)
    uno: dict[str, Any] = {
        "preset": "filtersqp",
        "logger": "SILENT",
        "max_iterations": MOST_ITERATIONS,
        "time_limit": min(whole.seconds_left, 1e9),
    }
    solver = casadi.nlpsol("peer", "uno", expressions, {**QUIET, "uno": uno})
    answer, stats = solver(**arguments), solver.stats()
    evaluations = stats["n_call_nlp_f"] + stats["n_call_nlp_grad_f"]
    whole.calls = evaluations * int(whole.structure.has_functions.sum())
    return _ended(whole, answer, stats)


def _ended(whole: Whole, answer: Any, stats: Any) -> PeerRun:
    return whole.ended(answer["x"].full().ravel(), bool(stats["success"]), str(stats["return_status"]))


PEERS: Mapping[str, Peer] = {
    "ipopt_lbfgs": partial(_ipopt, exact=False),
    "ipopt_exact": partial(_ipopt, exact=True),
    "uno_exact": _uno,
}
