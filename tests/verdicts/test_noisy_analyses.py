"""Noisy Python functions in SI units. Each answer is known from how the problem was made."""

from zlib import crc32

import numpy as np
import pytest
from pytest import approx

from sdtr_core import Block, Options, Problem, iterate, solve

TIMES = np.array([0, 0.2, 0.5, 1, 2, 4, 8])


def noisy(function, relative=0.0, absolute=0.0, seed=0):
    """The noise is the same whenever the point is."""

    def values(*parts):
        exact = np.atleast_1d(function(*parts))
        random = np.random.default_rng([seed, crc32(np.concatenate(parts).tobytes())])
        return exact * (1 + relative * random.normal(size=exact.size)) + absolute * random.normal(
            size=exact.size
        )

    return values


def x_of(result):
    return np.array(list(result.x.values()))


def decays(count, offset_unit, **noise):
    """Curves that share two rates, with a floor of 0.001 each. Their offsets start at 0."""

    def curve(amounts):
        def misfit(rates, x):
            fitted = x[:2] @ np.exp(-np.outer(rates, TIMES)) + x[2] / offset_unit
            return (
                1e-3 + ((fitted - amounts[:2] @ np.exp(-np.outer([0.5, 2.5], TIMES)) - amounts[2]) ** 2).sum()
            )

        return Block(noisy(misfit, **noise), start=[1, 1, 0])

    amounts = np.random.default_rng(7).uniform([1, 1, -1], [5, 5, 1], (count, 3))
    return Problem.from_blocks(Block(start=[0.2, 4], lower=0), map(curve, amounts))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("unit", [1e3, 1e4])
def test_a_large_variable_that_starts_at_zero_is_not_lost_in_the_noise(unit, seed):
    result = solve(decays(3, unit, relative=1e-7, seed=seed), Options(max_calls=6000))
    assert (result.status, result.objective) == ("converged", approx(0.003, rel=1e-3))


@pytest.mark.parametrize("seed", range(3))
def test_a_constraint_that_is_zero_and_flat_at_the_start_shrinks_no_variable(seed):
    """The least of the largest of three functions. All three are 2 at (1, 1)."""

    def values(scaled):
        x, y, u = scaled / [1e4, 100, 100]
        return [u, x**4 + y**2 - u, (2 - x) ** 2 + (2 - y) ** 2 - u, 2 * np.exp(y - x) - u]

    block = Block(noisy(values, relative=1e-8, seed=seed), start=[2e4, 200, 0], inequalities=3)
    result = solve(Problem.from_blocks(block))
    assert (result.status, result.objective) == ("converged", approx(2, rel=1e-4))


@pytest.mark.parametrize("seed", range(6))
def test_noise_in_redundant_balances_is_no_ground_for_converged(seed):
    """Each row and column of a matrix adds up to 1, which leaves one freedom. a² + (1 − a)² is least at ½."""

    def values(x):
        a, b, c, d = x
        return [a * d + b * c, a + b - 1, c + d - 1, a + c - 1, b + d - 1]

    block = Block(noisy(values, absolute=1e-7, seed=seed), start=[0.9, 0, 0, 0.8], lower=0, equalities=4)
    result = solve(Problem.from_blocks(block))
    assert result.status != "converged" or result.objective == approx(0.5, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_many_noisy_constraints_can_all_be_met(seed):
    """Each can is as short as its volume allows, but is held to a width of 3 by a wall of 0.06."""

    def can(volume):
        def values(wall, x):
            r, h = x
            return [wall[0] ** 2 + h, 0.02 * r - wall[0], volume - 1e4 * r * r * h]

        return Block(noisy(values, absolute=1e-6, seed=seed), start=[2, 50], lower=0.1, inequalities=2)

    volumes = np.linspace(2e5, 1e6, 12)
    result = solve(Problem.from_blocks(Block(start=[0.06], lower=0.01, upper=0.06), map(can, volumes)))
    assert result.status == "converged"
    assert x_of(result)[2::2] == approx(volumes / 9e4, rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_valley_through_many_noisy_subproblems_is_checked_by_its_values(seed):
    """It starts on the floor, where noise hides the slope along it. Each subproblem can reach 1."""

    def valley(u, x):
        return 1 + 100 * ((x[0] - x[1]) ** 2 + (x[1] - u[0]) ** 2) + 0.002 * (x[0] + x[1] - 4) ** 2

    blocks = [Block(noisy(valley, absolute=1e-4, seed=30 * seed + j), start=[1, 1]) for j in range(24)]
    result = solve(Problem.from_blocks(Block(start=[1]), blocks), Options(without=["pilot"]))
    assert result.status != "converged" or result.objective < 24.05


def test_noise_is_measured_before_the_radius_has_vanished():
    def bowl(x):
        return 1 + (x[0] - 2) ** 4 + (x[0] - 2 * x[1]) ** 2

    def slopes(x):
        return [4 * (x[0] - 2) ** 3 + 2 * (x[0] - 2 * x[1]), -4 * (x[0] - 2 * x[1])]

    radii = [
        step.radius
        for seed in range(5)
        for step in iterate(
            Problem.from_blocks(Block(noisy(bowl, 1e-7, seed=seed), jacobian=slopes, start=[0, 3]))
        )
    ]
    assert min(radii) > 1e-9
