"""Examine the answer to a problem of formulas, whose exact Hessians are at hand.

A run ends within a tolerance, where a small multiplier cannot be told from zero, nor a small slack. So a few
Newton corrections, all with one factorisation, first take the point to where only rounding is left.
"""

from typing import NamedTuple

import numpy as np

from sdtr_core.analysis.sensitivity.conditions import Conditions, evaluated, start_sizes
from sdtr_core.analysis.sensitivity.kkt import KKT, random_weights
from sdtr_core.analysis.sensitivity.optimum import Linearisation, Optimum, Parts, projection, spread
from sdtr_core.arrays import Bools, Floats, any_by, max_by
from sdtr_core.expressions.oracle import FormulaOracle
from sdtr_core.problem.differences import NEAR_ZERO
from sdtr_core.problem.oracle import Oracle, OracleWrapper

ZERO = 1e-11
"""After the corrections, a number counts as zero below this share of the numbers that make it up."""
AGREEMENT = 1e-9
"""Two points agree on a derivative if they differ by less than this share of the numbers that make it up."""
DUST = 1e-14
"""A derivative below this share of the numbers that make it up is what rounding left of a zero."""
KINK_REACH = 1e-7
"""A kink within this share of the variables' spans may be at the answer itself."""
_NEAR = 1e-2
"""A row with a larger share of slack is taken as inactive, until the corrections break it."""
_CORRECTIONS = 8
_FACTORISATIONS = 6
"""One is nearly always enough. Another follows a wrong guess at the active rows, or a long correction."""
_NUDGE = 3e-15
"""A share of each span that is a dozen rounding errors, and well below the shift of the KKT matrix."""
_UNBALANCED = 1e-4
"""The corrections have failed if they leave this share of a gradient or a row."""
_DISPLACEMENT = 1e-3
"""How far another point lies along the undecided directions, as a share of the sizes there."""


class _Corrected(NamedTuple):
    last: Conditions
    before: Conditions
    """One correction earlier, so that the difference shows how much error is left."""


def examine(given: Conditions) -> Optimum:
    """`given` has the result's point, and its multipliers for the constraints alone."""
    start, strong = _first_guess(_nudged(given))
    for attempts_left in reversed(range(_FACTORISATIONS)):
        hessian, bulk = start.hessians
        system = KKT(hessian, start.jacobian[strong], start.spans, bulk)
        last, before = _corrected(start, strong, system)
        answer, (x_sizes, sizes) = _linearised(last, strong, system), _sizes(start, strong, system)
        idle = last.multipliers <= ZERO * sizes + 10 * np.abs(last.multipliers - before.multipliers)
        x_errors = 10 * (DUST * x_sizes + np.abs(last.point.x - before.point.x))
        margin = ZERO * start.row_sizes + abs(last.jacobian) @ x_errors
        wrong = np.where(strong, idle & ~start.equality, last.values > margin)
        # In a narrow valley the matrix may change so much on the way that the factors no longer serve.
        stale = (answer.system.undecided & ~system.undecided).any()
        if not (attempts_left and (wrong.any() or stale)):
            break
        strong = strong ^ wrong
        origin = start if wrong.any() else _nudged(last)
        start = Conditions(start.problem, origin.point, origin.multipliers * strong)
    weak = ~strong & (last.values >= -margin)
    parts, size = Parts.of(last, strong | weak), last.point.x.size
    dependencies, flat = _dependencies(answer, strong, weak), answer.system.undecided[:size]
    redundant = np.abs(dependencies).max(axis=1) > 0
    others = [before] if (np.abs(last.point.x - before.point.x) > AGREEMENT * start.spans).any() else []
    if flat.any():
        others.append(_along_flat(answer, start.spans, strong, parts))
    if redundant.any():
        others.append(_other_multipliers(last, dependencies[:, 0], sizes, parts))
    priced = ~redundant
    for other in others:
        priced &= np.abs(other.multipliers - last.multipliers) <= AGREEMENT * sizes
    missed = wrong | (strong & (np.abs(last.values) > _UNBALANCED * start.row_sizes))
    return Optimum(
        conditions=last,
        start=start,
        parts=parts,
        strong=strong,
        weak=weak,
        dependencies=dependencies,
        priced=priced | ~(strong | weak),
        flat=flat,
        kinked=_kinked(start, start.spans, strong | weak) | _kinked(last, start.spans, strong | weak),
        saddle=_saddle(answer, parts),
        unsettled=(
            np.abs(last.gradient) > _UNBALANCED * (start.gradient_sizes + abs(last.jacobian).T @ sizes)
        )
        | (abs(last.jacobian).T @ missed > 0),
        multiplier_sizes=sizes,
        points=[answer, *(_linearised(other, strong, system) for other in others)],
    )


def _nudged(conditions: Conditions) -> Conditions:
    """A point next to this one. Curvature that only rounding gave, as at the foot of x⁴, differs there."""
    problem, x = conditions.problem, conditions.point.x
    nudged = np.clip(
        x + _NUDGE * conditions.spans * random_weights(x.size, 1)[:, 0], problem.lower, problem.upper
    )
    return _moved(conditions, nudged - x, 0.0)


def _first_guess(given: Conditions) -> tuple[Conditions, Bools]:
    """Take an inequality to hold the answer if its share of some gradient exceeds its share of slack."""
    slack = np.maximum(-given.values / given.row_sizes, 0.0)
    held = given.with_bounds_held(slack < _NEAR)
    pulls = abs(held.jacobian).tocoo()
    shares = np.nan_to_num(pulls.data * held.multipliers[pulls.row] / given.gradient_sizes[pulls.col])
    strong = held.equality | (max_by(pulls.row, shares, slack.size) > np.maximum(slack, ZERO))
    multipliers, count = held.multipliers * strong, given.point.constraints.size
    start = Conditions(given.problem, given.point, multipliers)
    if np.array_equal(multipliers[:count], given.multipliers[:count]):  # Bounds add no curvature.
        vars(start).update({name: getattr(given, name) for name in ("hessians", "undefined", "spans")})
    return start, strong


def _corrected(conditions: Conditions, strong: Bools, system: KKT) -> _Corrected:
    problem, spans = conditions.problem, conditions.spans
    reach = np.maximum(spans, start_sizes(problem))
    for _ in range(_CORRECTIONS):
        before = conditions
        step = system.solve(-np.append(before.gradient, before.values[strong]))
        move = np.nan_to_num(step[: spans.size]).clip(-reach, reach)
        conditions = _moved(before, move, spread(np.nan_to_num(step[spans.size :]), strong))
        change = np.abs(conditions.multipliers - before.multipliers)
        if (np.abs(move) <= ZERO / 10 * spans).all() and (change <= ZERO * np.abs(before.multipliers)).all():
            break
    return _Corrected(conditions, before)


def _moved(conditions: Conditions, move: Floats, change: Floats | float) -> Conditions:
    problem = conditions.problem
    point = evaluated(problem.structure, problem.oracle, conditions.point.x + move)
    return Conditions(problem, point, conditions.multipliers + change)


def _linearised(conditions: Conditions, strong: Bools, system: KKT) -> Linearisation:
    return Linearisation(conditions, system.at(conditions.hessians[0], conditions.jacobian[strong]))


def _sizes(conditions: Conditions, strong: Bools, system: KKT) -> tuple[Floats, Floats]:
    """How far x and the multipliers would move if every condition changed by the size of its own terms."""
    sizes = np.append(conditions.gradient_sizes, conditions.row_sizes[strong])
    moves = np.abs(system.solve(sizes[:, None] * random_weights(sizes.size, 3))).max(axis=1)
    x, multipliers = np.split(moves, [system.variables])
    return x, np.maximum(spread(multipliers, strong), np.abs(conditions.multipliers))


def _dependencies(answer: Linearisation, strong: Bools, weak: Bools) -> Floats:
    size, active = answer.system.variables, strong | weak
    if not (weak.any() or answer.system.undecided[size:].any()):
        return np.zeros((active.size, 2))
    rows = projection(answer.conditions, active)
    return spread(rows.scale[size:, None] * rows.null_vectors[size:], active)


def _along_flat(answer: Linearisation, spans: Floats, strong: Bools, parts: Parts) -> Conditions:
    """Another point that meets the conditions as well as the answer does."""
    # A variable that ends at zero has a tiny span, which would make the move too short to show anything.
    system, spans = answer.system, np.maximum(spans, NEAR_ZERO * start_sizes(answer.conditions.problem))
    flat = system.scale[: spans.size] * system.null_vectors[: spans.size, 0]
    longest = max_by(parts.variables, np.abs(flat) / spans, parts.count)[parts.variables]
    displaced = _moved(answer.conditions, np.nan_to_num(_DISPLACEMENT * flat / longest), 0.0)
    return _corrected(displaced, strong, system).last


def _other_multipliers(last: Conditions, change: Floats, sizes: Floats, parts: Parts) -> Conditions:
    """The same point, with other multipliers for its redundant rows."""
    units = max_by(parts.rows, np.nan_to_num(sizes / np.abs(change), posinf=0.0), parts.count)
    # Where every multiplier is zero, a change of any size shows what depends on them.
    change = change * np.where(units > 0, _DISPLACEMENT * units, 1.0)[parts.rows]
    return Conditions(last.problem, last.point, last.multipliers + change)


def _kinked(conditions: Conditions, spans: Floats, active: Bools) -> Bools:
    structure = conditions.point.structure
    entries = _formulas(conditions.problem.oracle).kinks(conditions.point.x, KINK_REACH * spans)
    entries |= conditions.undefined[structure.entry_element]
    counts = np.append(active, True)[structure.element_row] & (structure.element_weight != 0)
    return any_by(structure.entry_variable, entries & counts[structure.entry_element], spans.size)


def _formulas(oracle: Oracle) -> FormulaOracle:
    while isinstance(oracle, OracleWrapper):
        oracle = oracle.inner
    assert isinstance(oracle, FormulaOracle), "Only formulas have Hessians."
    return oracle


def _saddle(answer: Linearisation, parts: Parts) -> Bools:
    direction, (hessian, bulk) = answer.system.least_curved(), answer.conditions.hessians
    shares = np.abs(direction) * (bulk @ np.abs(direction))
    curvature = np.bincount(
        parts.variables, direction * (hessian @ direction) + AGREEMENT * shares, parts.count
    )
    return (curvature < 0)[parts.variables] & (shares > AGREEMENT * shares.max())
