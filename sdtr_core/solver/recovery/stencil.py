"""Check a black box's minimum from its values alone, where its slopes are too uncertain to show one.

A small slope may be excused by its own error, or by an estimate of B that is far too large. Both happen with
noise, and in a narrow valley. So this measures a quadratic model of the Lagrangian along the active
constraints, over lengths at which its curvature stands clear of the noise. A valley's floor shows only once
the stencil lies along it, so the stencil is turned to the model's principal axes, and measured again.

An axis that moves one subproblem alone costs one call, and has no cross term with another subproblem's. The
turns keep it so, and the calls then grow only in proportion to the number of subproblems.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr, solve_triangular

from sdtr_core.arrays import Floats, Ints, add_up
from sdtr_core.solver.evaluation.point import Point, row_weights
from sdtr_core.solver.recovery.probes import LENGTHS, Probes
from sdtr_core.solver.tolerances import Tolerances
from sdtr_core.solver.trust_region.proposal import Proposal

CLEAR_SLOPE, LARGE_ERROR = 1e-4, 1e-2
"""A slope is in doubt if, over a span, it or its error would change the objective by these shares."""
MOST_AXES, MOST_VARIABLES = 20, 400
"""A subproblem that k axes move takes about k²/2 + 4k calls, and the model is held in dense matrices. So a
larger problem is not checked."""
FEW_VARIABLES = 40
"""With no more than this many, any noise calls for the check. A larger problem needs a slope in doubt."""
LINKING_WEIGHT = 0.01
"""The linking variables are chosen last to follow a constraint, since they move every subproblem."""
MOST_TURNS, ROUND = 4, 0.1
"""The stencil is turned until its least curvature is this share of its greatest."""
RISE = 10.0
"""An axis should curve by this many times the least significant gain, give or take the same factor."""
MOST_LENGTHS, LONGEST = 6, 1e3
"""This many lengths are tried for an axis, of up to this many spans."""
DEPENDENT = 1e-8
"""A constraint's gradient that is this near to those of the others takes no more freedom away."""
ROUNDING = 1e-12
"""A smaller part of a tangent is what the factorisation left of a zero."""


def slopes_in_doubt(proposal: Proposal, tolerances: Tolerances, is_a_fit: bool) -> bool:
    """A fit's curvature is mostly known, so it may excuse a slope. An estimate may not."""
    iterate, model = proposal.iterate, proposal.model
    point, structure = iterate.point, iterate.point.structure
    if model.gradient.size > MOST_VARIABLES:
        return False
    if np.any(point.noise) and model.gradient.size <= FEW_VARIABLES:
        return True
    weights = np.abs(row_weights(structure, iterate.multipliers) * point.outer_slope)[structure.entry_element]
    errors = add_up(structure.entry_variable, weights * point.gradient_errors, point.x.size)
    slopes = point.lagrangian_gradient(iterate.multipliers)
    room = np.where(slopes > 0, point.x - iterate.bounds.lower, iterate.bounds.upper - point.x)
    spans = iterate.scaling.variables * tolerances.movable
    gains = (np.abs(slopes) - errors) * np.minimum(spans, room) * (not is_a_fit)
    doubt = np.maximum(gains / CLEAR_SLOPE, errors * spans / LARGE_ERROR)
    return bool(doubt.max() > tolerances.objective_scale(point, 0.0))


class _Axis(NamedTuple):
    """A step, and the parabola slope·t + curvature·t²/2 that the Lagrangian follows over t such steps."""

    step: Floats
    slope: float
    curvature: float


class Stencil:
    """The proposal is posed in spans, as `Probes` needs it."""

    def __init__(self, proposal: Proposal, probes: Probes) -> None:
        self._proposal, self._probes, self._model = proposal, probes, proposal.model
        self._significant = probes.significant(proposal)
        iterate = proposal.iterate
        self._weights = row_weights(iterate.point.structure, iterate.multipliers) / iterate.scaling.objective
        self._lowest = 0.0, np.zeros(self._model.gradient.size)
        """The least change of the Lagrangian that has been seen and not yet followed, and its step."""

    def better_point(self) -> Point | None:
        model = self._model
        inward = (model.lower >= 0) * 1.0 - (model.upper <= 0)
        for variable in np.flatnonzero(inward):
            self._leave_bound(inward * (np.arange(inward.size) == variable))
            if better := self._follow_lowest():
                return better
        steps = LENGTHS[0] * self._tangents(np.flatnonzero(inward == 0))
        counts = np.bincount(self._owners(steps), minlength=2)
        for _ in range(MOST_TURNS if 0 < counts[0] + counts[1:].max() <= MOST_AXES else 0):
            axes = [axis for step in steps if (axis := self._axis(step))]
            if (better := self._follow_lowest()) or not axes:
                return better
            owners = self._owners(np.array([axis.step for axis in axes]))
            if not np.isfinite(hessian := self._hessian(axes, owners)).all():
                return None
            curvatures, turn = _conjugate(hessian, owners, self._significant / RISE)
            steps, slopes = turn.T @ [axis.step for axis in axes], turn.T @ [axis.slope for axis in axes]
            if slopes @ (slopes / curvatures) > self._significant:
                self._change(-(slopes / curvatures) @ steps)
            if (better := self._follow_lowest()) or curvatures.min() >= ROUND * curvatures.max():
                return better
            steps *= np.sqrt(RISE * self._significant / curvatures)[:, None]
        return None

    def _owners(self, steps: Floats) -> Ints:
        """The subproblem that each step moves alone, or else 0."""
        scope = self._model.scope
        moved = np.where(steps != 0, scope.structure.variable_owner[scope.variables], -1)
        last = moved.max(axis=1, initial=0)
        return last * ((moved < 0) | (moved == last[:, None])).all(axis=1)

    def _change(self, step: Floats) -> float:
        """The change of the Lagrangian over a step."""
        probe = self._probes.at(self._proposal, step)
        change = float(self._weights @ (probe.terms - self._proposal.iterate.point.terms))
        if not np.isfinite(change):
            return np.inf
        if change < self._lowest[0]:
            self._lowest = change, step
        return change

    def _follow_lowest(self) -> Point | None:
        """Go on along the best step so far, if the Lagrangian fell notably there. Φ has the last word."""
        (change, step), self._lowest = self._lowest, (0.0, self._lowest[1])
        if change > -self._significant / 2:
            return None
        return self._probes.onward(self._proposal, step)

    def _leave_bound(self, direction: Floats) -> None:
        """Try ever shorter steps until the rise is slight, as a difference may have spanned a dip."""
        for length in LENGTHS[1] * 0.1 ** np.arange(MOST_LENGTHS):
            if self._change(length * direction) < self._significant:
                return

    def _tangents(self, free: Ints) -> Floats:
        """A row for each free variable that the active constraints leave, with the moves that they ask of
        the others. Spans may be far off, so no row mixes more variables than it must."""
        model, multipliers = self._model, self._proposal.iterate.multipliers[self._model.scope.constraints]
        active = model.equality | (multipliers != 0)
        jacobian = model.jacobian.dense(active.size, model.gradient.size)[active][:, free]
        owners = model.scope.structure.variable_owner[model.scope.variables]
        weights = np.where((owners[free] == 0) & owners.any(), LINKING_WEIGHT, 1.0)
        triangle, order = qr(jacobian * weights, mode="r", pivoting=True)
        triangle = triangle / weights[order]
        rank = np.count_nonzero(np.minimum.accumulate(np.abs(triangle.diagonal())) > DEPENDENT)
        tangents = np.eye(model.gradient.size)[free[order[rank:]]]
        tangents[:, free[order[:rank]]] = -solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:]).T
        return np.where(np.abs(tangents) > ROUNDING, tangents, 0.0)

    def _room(self, step: Floats) -> float:
        """How many such steps the bounds allow."""
        limits = np.where(step > 0, self._model.upper, self._model.lower)
        return float((limits[step != 0] / step[step != 0]).min(initial=np.inf))

    def _axis(self, step: Floats) -> _Axis | None:
        """Lengthen or shorten a step until it shows its curvature. Beside a bound it goes one way, twice."""
        step = step if self._room(step) >= self._room(-step) else -step
        longest, axis = min(self._room(step) / 2, LONGEST / np.abs(step).max()), None
        length, wanted = min(1.0, longest), RISE * self._significant
        for _ in range(MOST_LENGTHS):
            other = -1.0 if self._room(-step) >= length else 2.0
            near, far = self._change(length * step), self._change(other * length * step)
            if not np.isfinite(near + far):
                length = longest = length / RISE
                continue
            curvature = 2 * (far - other * near) / (other * other - other)
            axis = _Axis(length * step, near - curvature / 2, curvature)
            factor = np.sqrt(wanted / max(abs(curvature), wanted / RISE**2))
            if (
                1 / RISE < factor**2 < RISE
                or (factor > 1 and length == longest)
                or min(near, far) < -self._significant
            ):
                break
            length = min(length * factor, longest)
        return axis

    def _hessian(self, axes: list[_Axis], owners: Ints) -> Floats:
        hessian = np.diag([axis.curvature for axis in axes])
        for (i, one), (j, other) in combinations(enumerate(axes), 2):
            if owners[i] == owners[j] or not (owners[i] and owners[j]):
                apart = one.slope + other.slope + (one.curvature + other.curvature) / 2
                hessian[i, j] = hessian[j, i] = self._change(one.step + other.step) - apart
        return hessian


def _conjugate(hessian: Floats, owners: Ints, least: float) -> tuple[Floats, Floats]:
    """Curvatures of at least `least`, and the columns of a turn after which the Hessian has no cross terms.

    Each subproblem's axes go to its own principal ones. The shared axes then take every subproblem along.
    """
    curvatures, turn, shared = np.zeros(owners.size), np.eye(owners.size), owners == 0
    for owner in np.unique(owners)[::-1]:
        own = owners == owner
        values, vectors = np.linalg.eigh(turn[:, own].T @ hessian @ turn[:, own])
        curvatures[own], turn[:, own] = np.maximum(values, least), turn[:, own] @ vectors
        if owner:
            turn[:, shared] -= turn[:, own] @ (turn[:, own].T @ hessian[:, shared] / curvatures[own, None])
    return curvatures, turn
