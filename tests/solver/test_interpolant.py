"""The interpolant behind the rule `interpolation`, on polynomials whose derivatives are known."""

import numpy as np
from pytest import approx

from sdtr_core import Block, Options, Problem
from sdtr_core.solver.driver import explain
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.hessian.history import Shapes
from sdtr_core.solver.hessian.interpolant import Interpolant, Samples


def value(x, y):
    return x * x + 3 * x * y + x * x * y + y**4


def gradient(x, y):
    return [2 * x + 3 * y + 2 * x * y, 3 * x + x * x + 4 * y**3]


def interpolant(points, sloped):
    values = np.array([[value(*point) for point in points]])
    gradients = np.array([[gradient(*point) for point in points[:sloped]]])
    samples = Samples(np.array([points]), values, gradients, 0 * values, 0 * gradients)
    return Interpolant(samples, np.zeros((1, 2, 2)), np.array([[[2.0, 1.0], [1.0, 3.0]]]))


def test_enough_points_give_a_quartics_derivatives_anywhere():
    points = [(1, 0), (0, 1), (-1, 0.5), (0.5, -1), (-0.5, -0.5), (0.7, 0.7), (0.2, -0.4)]
    gradients, hessians = interpolant(points, 6).derivatives(np.array([[0.5, 0.25]]))
    assert gradients[0] == approx([2, 1.8125], abs=1e-3)
    assert hessians[0] == approx(np.array([[2.5, 4], [4, 0.75]]), abs=1e-3)


def test_with_too_few_points_it_still_meets_their_gradients_and_ignores_the_centre():
    found = interpolant([(1, 0.5), (0, 0), (-0.3, 0.8)], 2)
    assert found.derivatives(np.array([[1, 0.5]]))[0][0] == approx([4.5, 4.5], abs=1e-5)


def test_a_variable_whose_slopes_never_change_is_given_no_curvature():
    # y moves 2,000 times as far as x, so the step is nearly at right angles to the change in the gradient.
    block = Block(
        lambda v: [v[0] - v[1], 1000 * (v[0] ** 2 - 1) - v[1]],
        jacobian=lambda v: [[1, -1], [2000 * v[0], -1]],
        start=[1, 0],
        upper=[2, 50],
        equalities=1,
    )
    hessians = [seen.hessian() for _, seen in explain(Problem.from_blocks(block), Options(scaling=False))]
    assert hessians[-1][0, 0] != 0 and not any(hessian[1].any() for hessian in hessians)


def test_rounding_in_a_value_near_zero_does_not_make_a_parabola_seem_curved_further():
    """The terms of this balance are near 100, so their rounding far exceeds that of its value."""

    def point(x):
        return Point(structure, x, np.array([x.sum() - 5e-4 * x @ x - 97.4]), 1 - 1e-3 * x)

    structure, x = Problem.from_blocks(Block(sum, start=[0, 0])).structure, np.array([60.0, 40.0])
    shapes = Shapes(structure)
    for move in np.random.default_rng(0).normal(0, 1e-9, (20, 2)):
        shapes.learn(point(x), point(x + move))
    assert not shapes.not_quadratic.any()
