"""Problems too large for dense matrices, with answers that are known in closed form."""

import numpy as np
import pytest
from pytest import approx
from solving import problem, run

from sdtr_core import Options, ProblemError, solve


def chain(steps, *, upper=None, objective="(y{i}^2 + u{i}^2)"):
    """Steer y from 1 by y' = u over one unit of time, in Euler steps."""
    dt = 1 / steps
    terms = " + ".join(f"{dt}*{objective.format(i=i)}" for i in range(steps))
    rows = ["y0 == 1", *(f"y{i + 1} == y{i} + {dt}*u{i}" for i in range(steps))]
    controls = {f"u{i}": (0, None if upper is None else -upper, upper) for i in range(steps)}
    variables = {f"y{i}": 0 for i in range(steps + 1)} | controls
    return problem(terms, rows, [list(variables)], **variables)


def riccati(steps):
    """The least cost of `chain`, by dynamic programming."""
    cost, dt = 0.0, 1 / steps
    for _ in range(steps):
        cost = dt + cost / (1 + dt * cost)
    return cost


@pytest.mark.parametrize("hessian", ["sr1", "exact"])
def test_a_regulator_reaches_the_cost_of_its_riccati_equation(hessian):
    result = solve(chain(150), Options(hessian=hessian))
    assert (result.status, result.objective) == ("converged", approx(riccati(150), rel=1e-8))
    # The cost is riccati·y₀², so the multiplier of y₀ = 1 is its slope.
    assert abs(result.multipliers["c1"]) == approx(2 * riccati(150), rel=1e-5)


def test_a_sparse_subproblem_may_be_wider_than_a_dense_one():
    given = chain(3100)
    assert solve(given).objective == approx(riccati(3100), rel=1e-8)
    with pytest.raises(ProblemError, match="6,201 variables"):
        solve(given, Options(hessian="bfgs"))


def test_a_saddle_along_the_equalities_is_left():
    # At the start every slope is zero. The least of (u² − 1)² is 0, wherever each u is ±1.
    result = solve(chain(100, objective="(u{i}^4 - 2*u{i}^2)"), Options(hessian="exact"))
    assert (result.status, result.objective) == ("converged", approx(-1, abs=1e-6))


def test_controls_that_press_on_their_bounds():
    # y falls at the full rate of 1/2, so the cost is the mean of 1 − i/200 over i < 100.
    result = solve(chain(100, upper=0.5, objective="y{i}"))
    assert (result.status, result.objective) == ("converged", approx(1 - 99 / 400))


def test_a_target_out_of_reach_is_infeasible():
    rows = ["y0 == 1", "y100 == 3", *(f"y{i + 1} == y{i} + 0.01*sin(u{i})" for i in range(100))]
    variables = {f"y{i}": 0 for i in range(101)} | {f"u{i}": (0, -1, 1) for i in range(100)}
    assert solve(problem("u0^2", rows, **variables)).status == "infeasible"


def test_many_small_subproblems_end_on_their_active_constraints():
    # Every target lies beyond z + 0.1, and together they pull z onto its bound of 2.
    targets = np.linspace(5, 6, 120)
    terms = " + ".join(["z^2", *(f"(x{j} - {a})^2" for j, a in enumerate(targets))])
    names = [f"x{j}" for j in range(120)]
    given = problem(
        terms,
        [f"{x} <= z + 0.1" for x in names],
        [[x] for x in names],
        z=(0, None, 2),
        **dict.fromkeys(names, 0),
    )
    result = run(given)[1]
    assert (result.status, result.objective) == ("converged", approx(4 + ((targets - 2.1) ** 2).sum()))


def test_a_minimum_with_no_curvature_ends_in_few_steps():
    steps, result = run(problem("(x + y + z)^4 + (x - y)^2 + (y - 2*z)^4", x=1, y=-1, z=1))
    assert (result.status, result.objective, len(steps) < 150) == ("converged", approx(0, abs=1e-15), True)


def trapezoids(steps, dt, slopes):
    """The equalities of the trapezoid rule. In each state's slope, # stands for the node."""
    return [
        f"{x}{i + 1} == {x}{i} + {dt}/2*({slope.replace('#', str(i))} + {slope.replace('#', str(i + 1))})"
        for i in range(steps)
        for x, slope in slopes.items()
    ]


def nodes(steps, **variables):
    return {f"{name}{i}": given for i in range(steps + 1) for name, given in variables.items()}


@pytest.mark.parametrize("scaling", [True, False])
def test_a_car_in_si_units_starts_from_rest(scaling):
    # It takes 20 s to reach 40 m/s, 35 s at that speed and 10 s to stop. The grid rounds the two corners.
    rows = trapezoids(70, "T/70", {"x": "v#", "v": "u#/1500"})
    rows += ["x0 == 0", "v0 == 0", "x70 == 2000", "v70 == 0", *(f"v{i} <= 40" for i in range(71))]
    given = problem("T", rows, **nodes(70, x=0, v=0, u=(0, -6000, 3000)), T=(30, 1, None))
    result = solve(given, Options(scaling=scaling))
    assert (result.status, result.objective) == ("converged", approx(65, abs=0.05))


def test_a_control_with_no_limit_is_unbounded():
    rows = [*trapezoids(70, 1 / 70, {"x": "v#", "v": "u#"}), "x0 == 0", "v0 == 0"]
    assert solve(problem("-x70", rows, **nodes(70, x=0, v=0, u=0))).status == "unbounded"


def test_a_car_at_rest_can_move_sideways():
    # At the start no variable changes y to first order. By parts, y gains the area that (x, a) encloses, and
    # the cheapest loop of area 1 is a circle, at a cost of 4π (Brockett, 1982).
    rows = trapezoids(50, 0.02, {"x": "v#", "a": "u#", "y": "v#*a#"})
    rows += ["x0 == 0", "y0 == 0", "a0 == 0", "x50 == 0", "y50 == 1", "a50 == 0"]
    cost = " + ".join(f"{0.02 if 0 < i < 50 else 0.01}*(u{i}^2 + v{i}^2)" for i in range(51))
    result = solve(problem(cost, rows, **nodes(50, x=0, y=0, a=0, v=0, u=0)))
    assert (result.status, result.objective) == ("converged", approx(4 * np.pi, rel=0.01))


def test_equalities_that_repeat_each_other_but_for_rounding():
    rows = [f"x{i + gap} == x{i}*{rate}" for gap, rate in ((1, 1.01), (2, 1.0201)) for i in range(200 - gap)]
    result = solve(problem("x0^2", [*rows, "x100 >= 1"], **nodes(199, x=0)))
    assert (result.status, result.objective) == ("converged", approx(1.01**-200))


def test_a_beam_that_buckles_against_a_wall_leaves_the_symmetric_saddle():
    # The figure is that of the problem clnlbeam in Vanderbei's collection, on a finer grid.
    rows = trapezoids(70, 1 / 70, {"x": "sin(t#)", "t": "u#"}) + [
        f"{x}{i} == 0" for x in "xt" for i in (0, 70)
    ]
    cost = " + ".join(f"{1 if 0 < i < 70 else 0.5}/70*(u{i}^2 + 350*cos(t{i}))" for i in range(71))
    steps, result = run(problem(cost, rows, **nodes(70, x=(0, -0.05, 0.05), t=(0, -1, 1), u=0)))
    assert (result.status, result.objective, len(steps) < 400) == (
        "converged",
        approx(344.876, abs=0.01),
        True,
    )


def test_a_saddle_that_gauss_newton_cannot_see_is_left():
    given = problem(" + ".join(f"(x{j}^2 - 1)^2" for j in range(110)), **{f"x{j}": 0 for j in range(110)})
    result = solve(given, Options(hessian="exact"))
    assert (result.status, result.objective) == ("converged", approx(0, abs=1e-12))


def test_goddards_rocket_follows_its_singular_arc():
    # The height is that of the COPS collection (Dolan, Moré and Munson, 2004), on a finer grid.
    drag = "310*v#^2*exp(-500*(h# - 1))"
    rows = trapezoids(50, "T/50", {"h": "v#", "v": f"(u# - {drag})/m# - 1/h#^2", "m": "-2*u#"})
    rows += ["h0 == 1", "v0 == 0", "m0 == 1", "m50 == 0.6"]
    variables = nodes(50, h=(1, 1, None), v=(0.05, 0, None), m=(0.8, 0.6, 1), u=(1.75, 0, 3.5))
    steps, result = run(problem("-h50", rows, **variables, T=(0.2, 0.01, None)))
    assert (result.status, result.objective) == ("converged", approx(-1.01283, abs=2e-5))
    assert len(steps) < 60


def test_a_state_may_be_far_larger_than_its_changes():
    # Bryson and Denham's problem, an Earth's radius from the origin. With room l, the least cost is 4/(9·l).
    rows = trapezoids(70, 1 / 70, {"x": "v#", "v": "u#"}) + [f"x{i} <= 6.4e6 + 1/9" for i in range(71)]
    rows += ["x0 == 6.4e6", "v0 == 1", "x70 == 6.4e6", "v70 == -1"]
    cost = " + ".join(f"{1 if 0 < i < 70 else 0.5}/140*u{i}^2" for i in range(71))
    result = solve(problem(cost, rows, **nodes(70, x=6.4e6, v=0, u=0)))
    assert (result.status, result.objective) == ("converged", approx(4, abs=0.01))


def test_slight_gains_that_add_up_along_a_valley_do_not_end_a_run():
    given = problem("1e4*(y - sin(x))^2 + 1e-3*(x - 20)^2 + 1e5*cosh(z)", x=0, y=0, z=5)
    result = solve(given, Options(preset="paper"))
    assert (result.status, result.objective) == ("converged", approx(1e5, rel=1e-6))


@pytest.mark.parametrize("without", [(), ("second_order",)])
def test_exact_hessians_leave_a_saddle_that_gauss_newton_cannot_see(without):
    # Each a starts on the top of its hill, and the steep terms vanish in the step before the verdict.
    terms = " + ".join(f"(a{i}^2 - 1)^2 + 1e6*(b{i} - w)^2 + (w - 2)^2" for i in range(80))
    starts = {f"{name}{i}": start for i in range(80) for name, start in (("a", 0), ("b", 3))}
    given = problem(terms, [], [[f"a{i}", f"b{i}"] for i in range(80)], w=0, **starts)
    result = solve(given, Options(hessian="exact", without=without))
    assert result.status == "converged" and result.objective == approx(0, abs=1e-8)
