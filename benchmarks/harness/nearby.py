"""Look for a better feasible point within 1% of a claimed minimum, using nothing of our own solver."""

import warnings
from contextlib import suppress
from math import inf

import numpy as np
from scipy.linalg import qr
from scipy.optimize import Bounds, minimize

from sdtr_core import Problem
from sdtr_core.analysis.peers import MOST_ENTRIES, Visit, Whole
from sdtr_core.arrays import Floats, Ints

REACH = 0.01
"""Each variable may move by this share of its size, or of 1 if that is more."""
BETTER = 1e-4
FEASIBLE = 1e-8
"""Tighter than for an answer: with a large multiplier, the tolerance alone would buy a better objective."""
SAMPLES, DESCENTS, ITERATIONS = 120, 3, 40


def better_point(problem: Problem, x: Floats) -> Visit | None:
    """A witness that x is no minimum, from samples and then SLSQP in the box. The search is repeatable."""
    whole, random = Whole(problem, inf), np.random.default_rng(0)
    reach = REACH * np.maximum(np.abs(x), 1.0)
    centre = np.clip(x, problem.lower, problem.upper)
    box = Bounds(
        np.maximum((problem.lower - centre) / reach, -1.0), np.minimum((problem.upper - centre) / reach, 1.0)
    )
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        whole.point(x)
        claim = whole.trace[0]
        sign, size = -1.0 if problem.maximize else 1.0, max(1.0, abs(claim.objective))

        def witness() -> Visit | None:
            feasible = (visit for visit in whole.trace if visit.violation <= max(FEASIBLE, claim.violation))
            return next((v for v in feasible if sign * (claim.objective - v.objective) > BETTER * size), None)

        for sample in range(SAMPLES):
            moved = random.random(x.size) < (1.0 if sample % 2 else 1.5 / x.size)
            whole.point(centre + reach * moved * random.uniform(box.lb, box.ub))
        dense = x.size * (x.size + len(problem.constraints)) <= MOST_ENTRIES
        for descent in range(DESCENTS if dense else 0):
            if witness():
                break
            # SLSQP would not leave a saddle, so the later descents start beside x.
            start = random.uniform(box.lb, box.ub) * descent / (DESCENTS - 1)
            with suppress(ValueError, ArithmeticError):
                _descend(whole, centre, reach, box, start, 100 * BETTER * size)
        return witness()


def _descend(whole: Whole, centre: Floats, reach: Floats, box: Bounds, start: Floats, unit: float) -> None:
    """Run SLSQP in units of the box, with rows of slope 1. What it visits is left in `whole.trace`."""
    slopes = np.nan_to_num(whole.derivatives(centre + reach * start) * reach, posinf=0.0, neginf=0.0)
    units = np.abs(slopes).max(axis=1)
    units[units == 0] = 1.0
    units[-1] = max(unit, units[-1] / 100)

    def values(step: Floats) -> Floats:
        point = whole.point(centre + reach * step)
        return np.append(point.constraints, point.objective) / units

    def jacobian(step: Floats) -> Floats:
        return whole.derivatives(centre + reach * step) * reach / units[:, None]

    equality = whole.structure.equality
    equalities = _independent(slopes / units[:, None], np.flatnonzero(equality))
    constraints = [
        {"type": kind, "fun": lambda s, r=rows: -values(s)[r], "jac": lambda s, r=rows: -jacobian(s)[r]}
        for kind, rows in (("eq", equalities), ("ineq", np.flatnonzero(~equality)))
        if rows.size
    ]
    minimize(
        lambda step: values(step)[-1],
        start,
        jac=lambda step: jacobian(step)[-1],
        method="SLSQP",
        bounds=box,
        constraints=constraints,
        options={"maxiter": ITERATIONS, "ftol": 1e-12},
    )


def _independent(slopes: Floats, rows: Ints) -> Ints:
    """SLSQP takes no repeated or surplus equalities. A witness must still meet those left out."""
    if not rows.size:
        return rows
    triangle, order = qr(slopes[rows].T, mode="r", pivoting=True)
    return rows[order[: np.count_nonzero(np.abs(np.diag(triangle)) > 1e-9)]]
