"""The presets, and the options of one run with nothing left out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sdtr_core.errors import ProblemError
from sdtr_core.options import NEEDS, RULES, Options
from sdtr_core.problem.problem import Problem

WIDEST_BLOCK = 6000
"""Unless they are sparse, the linking variables and one subproblem are held in dense matrices, which take
300 MB at this size."""
WIDE_BLOCK, SPARSE_SHARE = 150, 0.1
"""Sparse factors take over for a wider block than this, if at most this share of its matrix is filled."""

_SHARED: Mapping[str, Any] = {
    "method": "sdtr",
    "radius": 1.0,  # Δ, σ and δ as in section 5.1
    "penalty": 10.0,
    "cauchy": 0.1,
    "scaling": True,
    "correction": True,
    "near_steps": 2,
    "tolerance": 1e-6,
    "without": (),
}
PRESETS: Mapping[str, Mapping[str, Any]] = {
    "default": {**_SHARED, "preset": "default", "hessian": "sr1"},
    "paper": {**_SHARED, "preset": "paper", "hessian": "bfgs"},
}


@dataclass(frozen=True)
class Settings:
    """The fields of `Options`, all filled in for one problem."""

    method: str
    preset: str
    radius: float
    penalty: float
    cauchy: float
    hessian: str
    scaling: bool
    correction: bool
    near_steps: int
    tolerance: float
    max_calls: int
    max_seconds: float
    without: tuple[str, ...]
    sparse: bool = False
    """Whether the problem's subproblems are large and sparse, and the options keep them so."""

    def uses(self, rule: str) -> bool:
        """Whether a departure from the paper is in force."""
        assert rule in RULES
        return self.preset == "default" and rule not in self.without

    def notes(self) -> list[str]:
        """Say which rules are on, yet have no effect because one that they need is off."""
        missing = set(self.without) - ({"term_estimates"} if self.hessian == "exact" else set())
        return [
            f"The rule `{rule}` needs `{needed}`, so it is off too."
            for rule, needed in NEEDS.items()
            if self.uses(rule) and needed in missing
        ]


def settle(problem: Problem, options: Options | None = None) -> Settings:
    """Fill in what `options` leaves out, from the problem's own options and then from the preset."""
    given = problem.options.given() | (options.given() if options else {})
    size = len(problem.variables)
    structure, (reader, variable) = problem.structure, problem.structure.reads
    differenced = problem.oracle.capabilities.differenced
    probes = np.count_nonzero(differenced[reader] & (problem.lower < problem.upper)[variable])
    step = max(
        2, int(structure.has_functions.sum() + (structure.has_functions & ~differenced).sum() + probes)
    )
    budgets: dict[str, Any] = {
        "max_calls": step * (2000 + 10 * min(size, 500)),  # Each step takes the values and the gradients.
        "max_seconds": 3600.0 * size,
    }
    settings = Settings(**budgets | dict(PRESETS[given.get("preset", "default")]) | given)
    if settings.hessian == "exact" and not problem.oracle.capabilities.hessians:
        raise ProblemError(
            "Exact Hessians need a problem made of formulas, and this one is made of Python functions. "
            "Leave `hessian` out, or choose bfgs, sr1, dfp or psb."
        )
    sparse = _is_sparse(problem, settings)
    if problem.oracle.capabilities.black_box or not sparse:
        _refuse_if_too_dense(problem)
    return replace(settings, sparse=sparse)


def _is_sparse(problem: Problem, settings: Settings) -> bool:
    structure = problem.structure
    tied = 2 * structure.equality.sum() > problem.start.size  # The equalities tie the subproblems into one.
    widest = problem.start.size if tied else _widest(problem)
    by_element = settings.hessian == "exact" or (
        settings.hessian in ("sr1", "psb") and settings.uses("term_estimates")
    )
    if widest <= WIDE_BLOCK or not (by_element and settings.uses("steering")):
        return False
    entries = (structure.element_size[structure.element_nonlinear] ** 2).sum()
    return bool(tied or entries <= SPARSE_SHARE * widest * problem.start.size)


def _widest(problem: Problem) -> int:
    owned = np.bincount(problem.structure.variable_owner[problem.lower < problem.upper], minlength=2)
    return int(owned[0] + owned[1:].max())


def _refuse_if_too_dense(problem: Problem) -> None:
    if (widest := _widest(problem)) > WIDEST_BLOCK:
        raise ProblemError(
            f"The linking variables and the largest subproblem come to {widest:,} variables, and the "
            f"solver's dense matrices allow {WIDEST_BLOCK:,}. State a finer hierarchy. There is no limit for "
            "formulas whose terms each read few variables, under the default options."
        )
