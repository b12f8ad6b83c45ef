"""Shadow prices of Python functions, and what they cost."""

from math import pi

import numpy as np
import pytest
from explaining import explained, near, noted

from sdtr_core import Block, Problem, sensitivity, solve

RADIUS = (3 * 330 / (4 * pi)) ** (1 / 3)


def cans(jacobians=False, widest=10, noise=0.0, made=None):
    random = np.random.default_rng(0)

    def can(name, volume):
        def values(x0, xj):
            (r,), (h,) = x0, xj
            if made is not None:
                made.append(name)
            errors = 1 + noise * random.normal(size=2)
            return [2 * pi * r * (r + h) * errors[0], volume - pi * r**2 * h * errors[1]]

        def jacobian(x0, xj):
            (r,), (h,) = x0, xj
            return [[2 * pi * (2 * r + h), 2 * pi * r], [-2 * pi * r * h, -pi * r**2]]

        return Block(
            function=values, jacobian=jacobian if jacobians else None, start=[5], inequalities=1, name=name
        )

    return Problem.from_blocks(
        Block(start=[3], lower=[1], upper=[widest], names=["r"]), [can("small", 330), can("large", 660)]
    )


@pytest.mark.parametrize(("jacobians", "calls"), [(True, 2 * 2), (False, 2 * 5)])
def test_constraints_and_bounds_have_prices_for_a_few_calls(jacobians, calls):
    free, held = explained(cans(jacobians)), explained(cans(jacobians, widest=4))
    assert free.shadow_prices == near({"small.g1": -2 / RADIUS, "large.g1": -2 / RADIUS}, 1e-5)
    assert held.shadow_prices == near(
        {"small.g1": -0.5, "large.g1": -0.5, "r.upper": 32 * pi - 1980 / 16}, 1e-5
    )
    assert (free.calls, held.calls, free.objective, free.notes) == (calls, calls, {}, ())


def test_every_call_is_counted_and_a_journal_keeps_it(tmp_path):
    made = []
    problem = cans(made=made)
    result = solve(problem)
    made.clear()
    first = sensitivity(problem, result, journal=tmp_path / "calls.sqlite")
    again = sensitivity(problem, result, journal=tmp_path / "calls.sqlite")
    assert len(made) == first.calls
    assert again.shadow_prices == first.shadow_prices


def test_noise_does_not_spoil_the_prices():
    report = explained(cans(noise=1e-7), tolerance=1e-4)
    assert report.shadow_prices == near({"small.g1": -2 / RADIUS, "large.g1": -2 / RADIUS}, 1e-2)


def one_block(function, **more):
    return explained(
        Problem.from_blocks(Block(function=function, start=[0.3, 0.1], names=["x", "y"], name="b", **more))
    )


def test_with_nothing_active_nothing_is_called():
    report = one_block(lambda x: [x @ x, x[0] - 5], inequalities=1)
    assert (report.shadow_prices, report.calls) == ({"b.g1": 0}, 0)


def test_a_large_constant_does_not_spoil_a_price():
    assert one_block(lambda x: [1e7 + x @ x], lower=[1, -5]).shadow_prices == near({"x.lower": 2}, 1e-4)


def test_redundant_constraints_have_no_price():
    report = one_block(lambda x: [x @ x, 2 - x.sum(), np.exp(2 - x.sum()) - 1], inequalities=2)
    assert report.shadow_prices == {"b.g1": None, "b.g2": None}
    assert noted(report, "redundant")


def test_differences_cannot_price_a_fixed_variable():
    report = one_block(lambda x: [x @ x], lower=[2, 1], upper=[2, 5])
    assert report.shadow_prices == near({"x.fixed": None, "y.lower": 2}, 1e-6)
