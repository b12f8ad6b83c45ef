"""Problem (6): its convexification and its form as a QP, on numbers worked by hand."""

import numpy as np
import pytest
from pytest import approx
from solving import problem

from sdtr_core.solver.scope import Scope
from sdtr_core.solver.step.arrowhead.convexify import convexify
from sdtr_core.solver.step.by_size import SolverBySize
from sdtr_core.solver.step.model import Model
from sdtr_core.sparse import Sparse


def sparse(rows):
    matrix = np.array(rows, dtype=float)
    return Sparse(*np.nonzero(matrix), matrix[np.nonzero(matrix)])


def addition(rows, owners, mirror):
    found = convexify(sparse(rows), np.array(owners), mirror)
    return found.addition.compressed(len(rows), len(rows)).toarray(), found.direction


def test_a_convex_arrowhead_needs_nothing():
    # The Schur complement is 2 − 1/2 − 1/2.
    assert convexify(sparse([[2, 1, 1], [1, 2, 0], [1, 0, 2]]), np.array([0, 1, 2]), 1.0) is None


@pytest.mark.parametrize(("mirror", "added"), [(0.0, 0.5), (1.0, 1.0)])
def test_a_negative_eigenvalue_is_cancelled_or_mirrored(mirror, added):
    # The eigenvalues are 3 along (1, 1) and −1 along (1, −1).
    matrix, direction = addition([[1, 2], [2, 1]], [0, 0], mirror)
    assert matrix == approx(added * np.array([[1, -1], [-1, 1]]))
    assert direction / direction[0] == approx([1, -1])


def test_only_the_concave_subproblem_is_changed():
    matrix, direction = addition(np.diag([1, -3, 2]), [0, 1, 2], 1.0)
    assert matrix == approx(np.diag([0, 6, 0]))
    assert np.abs(direction) == approx([0, 1, 0])


def test_convex_subproblems_can_leave_a_concave_schur_complement():
    # It is 1 − 4/4 − 4/4 = −1, and each subproblem follows x₀ at −2/4.
    matrix, direction = addition([[1, 2, 2], [2, 4, 0], [2, 0, 4]], [0, 1, 2], 1.0)
    assert matrix == approx(np.diag([2, 0, 0]))
    assert direction / direction[0] == approx([1, -0.5, -0.5])


def solution(
    gradient, hessian, constraints, jacobian, equality, *, summed=False, radius=1.0, upper=np.inf, after=None
):
    """Solve (6) in two variables with σ = 10, `after` the same solver has had another ∇f and B."""
    signs = ["==" if equal else "<=" for equal in equality]
    structure = problem("x + y", [f"x*y {sign} 0" for sign in signs], x=1, y=1).structure
    model = Model(
        Scope(structure, np.ones(2, dtype=bool), summed),
        np.array(gradient, dtype=float),
        sparse(hessian),
        np.array(constraints, dtype=float),
        sparse(np.reshape(jacobian, (-1, 2))),
        np.array(equality, dtype=bool),
        np.full(2, -np.inf),
        np.full(2, upper),
    )
    solver, region = SolverBySize(structure, False, lambda: None), (np.array([radius]), np.array([10.0]))
    if after:
        solver.minimise(
            model.changed(gradient=np.array(after[0], dtype=float), hessian=sparse(after[1])), *region
        )
    return solver.minimise(model, *region)


def test_an_equality_that_can_be_met_has_the_dual_of_its_kkt_system():
    # s + λ(1, 1) = 0 and s₁ + s₂ = 1 give λ = −1/2.
    found = solution([0, 0], np.eye(2), [-1], [1, 1], [True])
    assert [*found.step, *found.slack, *found.multipliers] == approx([0.5, 0.5, 0, -0.5], abs=1e-8)


def test_the_largest_violation_shares_sigma_among_the_duals():
    # Nothing meets both 1 + s₁ ≤ 0 and 1 − s₁ ≤ 0. At s₁ = 0, λ₁ + λ₂ = σ and 2 + λ₁ − λ₂ = 0.
    found = solution([2, 0], np.eye(2), [1, 1], [[1, 0], [-1, 0]], [False, False])
    assert [*found.step, *found.slack, *found.multipliers] == approx([0, 0, 1, 4, 6], abs=1e-8)


def test_the_summed_violation_gives_each_broken_constraint_the_whole_of_sigma():
    # The two violations add up to 2 for any |s₁| ≤ 1, so s₁ minimises s₁/2 + s₁²/2.
    found = solution([0.5, 0], np.eye(2), [1, 1], [[1, 0], [-1, 0]], [False, False], summed=True)
    assert [*found.step, *found.slack, *found.multipliers] == approx([-0.5, 0, 0.5, 1.5, 10, 10], abs=1e-8)


def test_the_region_and_the_bounds_are_hard_limits():
    found = solution([-5, 5], np.eye(2), [], [], [], radius=2.0, upper=0.25)
    assert (found.step.tolist(), found.at_bound.tolist()) == ([0.25, -2], [True, True])


def test_negative_curvature_leads_from_a_saddle_to_the_edge():
    assert np.abs(solution([0, 0], np.diag([1, -1]), [], [], [], radius=3.0).step) == approx([0, 3], abs=1e-8)


@pytest.mark.parametrize(
    ("gradient", "expected"),
    [([-3, -1], [1.5, -0.5, 1.5]), ([1, 1], [-1, -1, 0]), ([-12, -12], [2, 2, 10])],
    ids=["still active", "now slack", "now broken"],
)
def test_the_last_active_set_is_kept_only_where_it_still_holds(gradient, expected):
    # s = −∇f − λ(1, 1), where λ is 0, or 10, or makes s₁ + s₂ = 1. It was 1/2 in the solve before.
    found = solution(
        gradient, np.eye(2), [-1], [1, 1], [False], summed=True, radius=9, after=([-1, -1], np.eye(2))
    )
    assert [*found.step, *found.multipliers] == approx(expected, abs=1e-8)


@pytest.mark.parametrize(("upper", "before"), [(np.inf, [0, 0]), (0.0, [-1, -1])], ids=["free", "on bounds"])
def test_a_saddle_is_left_though_it_has_the_active_set_of_the_last_minimum(upper, before):
    found = solution([0, 0], np.diag([1, -1]), [], [], [], radius=3.0, upper=upper, after=(before, np.eye(2)))
    assert np.abs(found.step) == approx([0, 3], abs=1e-8)


def test_a_wrong_guess_of_the_active_set_is_corrected_without_a_qp(monkeypatch):
    # Each sⱼ minimises (sⱼ − aⱼ)²/2. The first half has constraints sⱼ ≤ 1/2, and the rest have bounds of 1.
    monkeypatch.delattr("piqp.SparseSolver")
    targets, names = np.tile(np.linspace(-0.95, 1.45, 60), 2), [f"x{j}" for j in range(120)]
    given = problem(" + ".join(names), [f"{x}^2 <= 1" for x in names[:60]], **dict.fromkeys(names, 0))
    model = Model(
        Scope(given.structure, np.ones(120, dtype=bool), True),
        -targets,
        Sparse.diagonal(np.ones(120)),
        np.full(60, -0.5),
        Sparse.diagonal(np.ones(60)),
        np.zeros(60, dtype=bool),
        np.full(120, -np.inf),
        np.repeat([np.inf, 1.0], 60),
    )
    solver = SolverBySize(given.structure, False, lambda: None)
    found = solver.minimise(model, np.array([2.0]), np.array([10.0]))
    assert found.step == approx(np.minimum(targets, np.repeat([0.5, 1.0], 60)), abs=1e-10)
    assert found.multipliers == approx(np.maximum(targets[:60] - 0.5, 0), abs=1e-10)


def test_an_earlier_step_leaves_no_trace_in_a_flat_direction():
    # φ does not depend on s₂, which the earlier slope sent to the edge.
    flat = np.diag([1, 0])
    assert solution([0.5, 0], flat, [], [], [], after=([0.5, 1], flat)).step == approx([-0.5, 0], abs=1e-8)
