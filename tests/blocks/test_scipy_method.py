"""`scipy.optimize.minimize(..., method=minimize)`. The answers are Hock and Schittkowski's (1981)."""

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult, rosen, rosen_der

from sdtr_core import ProblemError, minimize
from sdtr_core.interfaces.scipy_method import method


def run(*arguments, **keywords):
    return optimize.minimize(*arguments, method=minimize, **keywords)


@pytest.mark.parametrize("bounds", [[(1, 5)] * 4, Bounds(1, 5), np.array([[1, 5]] * 4)])
@pytest.mark.parametrize(
    "constraints",
    [
        [
            {"type": "ineq", "fun": lambda x, least: x.prod() - least, "args": (25,)},
            {"type": "eq", "fun": lambda x: x @ x - 40, "jac": lambda x: 2 * x},
        ],
        NonlinearConstraint(lambda x: [x.prod(), x @ x], [25, 40], [np.inf, 40]),
        NonlinearConstraint(
            lambda x: [x.prod(), x @ x],
            [25, 40],
            [99, 40],
            jac=lambda x: sparse.csr_array([x.prod() / x, 2 * x]),
        ),
    ],
)
def test_problem_71_in_each_form(bounds, constraints):
    result = run(
        lambda x: x[0] * x[3] * x[:3].sum() + x[2], [1, 5, 5, 1], bounds=bounds, constraints=constraints
    )
    assert isinstance(result, OptimizeResult) and result.success and result.status == 0
    assert result.fun == pytest.approx(17.0140173) and result.maxcv < 1e-6
    assert result.x == pytest.approx([1, 4.7429994, 3.8211503, 1.3794082], abs=1e-5)


@pytest.mark.parametrize("matrix", [[[1, 2, 2]], sparse.csr_array([[1, 2, 2]])])
def test_problem_37_has_a_linear_constraint_with_two_sides(matrix):
    result = run(
        lambda x: -x.prod(), [10] * 3, bounds=[(0, 42)] * 3, constraints=LinearConstraint(matrix, 0, 72)
    )
    assert result.success and result.x == pytest.approx([24, 12, 12], rel=1e-5)


@pytest.mark.parametrize("form", ["none", "separate", "together"])
def test_problem_1_counts_its_calls_and_repeats_none(form):
    values, slopes = [], []

    def fun(x, scale):
        values.append(tuple(x))
        return (scale * rosen(x), scale * rosen_der(x)) if form == "together" else scale * rosen(x)

    def jac(x, scale):
        slopes.append(tuple(x))
        return scale * rosen_der(x)

    given = {"none": None, "separate": jac, "together": True}[form]
    result = run(fun, [-2, 1], args=2.0, jac=given, bounds=[(None, None), (-1.5, None)], tol=1e-10)
    assert result.success and result.x == pytest.approx([1, 1], abs=1e-5)
    assert result.nfev == len(values) == len(set(values))
    assert result.njev == len(slopes) or form == "together"


def test_a_constraint_is_not_called_twice_to_learn_its_size():
    seen = []
    circle = {"type": "eq", "fun": lambda x: seen.append(tuple(x)) or x @ x - 2}
    assert run(np.sum, [1.0, -2.0], constraints=circle).x == pytest.approx([-1, -1], abs=1e-5)
    assert len(seen) == len(set(seen))


def test_the_callback_sees_each_iteration_until_maxiter():
    seen = []
    result = run(rosen, [-1.2, 1], callback=seen.append, options={"maxiter": 3})
    assert (result.success, result.status, result.nit, len(seen)) == (False, 1, 3, 3)
    assert "maxiter" in result.message and result.fun <= rosen(seen[-1]) < rosen([-1.2, 1])


def test_the_callback_may_take_a_result_and_stop_the_run():
    def enough(intermediate_result):
        assert intermediate_result.fun == rosen(intermediate_result.x)
        if intermediate_result.fun < 1:
            raise StopIteration

    result = run(rosen, [-1.2, 1], callback=enough)
    assert (result.success, result.status) == (False, 99) and 1e-3 < result.fun < 1


def test_maxiter_ends_only_its_own_run_where_runs_are_nested():
    def outer(x):
        return (x[0] - run(rosen, [-1.2, 1], options={"maxiter": 2}).nit) ** 2

    result = run(outer, [1.0])
    assert result.success and result.x == pytest.approx([2], abs=1e-5)


def test_a_constraints_args_may_be_an_array():
    product = {"type": "eq", "fun": lambda x, a, b: x[0] - a * b, "args": np.array([2, 3])}
    assert run(lambda x: x @ x, [1.0], constraints=product).x == pytest.approx([6])


def test_conflicting_constraints_are_no_success():
    result = run(lambda x: x @ x, [0.3], constraints=LinearConstraint([[1], [1]], [2, -np.inf], [np.inf, 1]))
    assert (result.success, result.status) == (False, 2) and result.maxcv >= 0.5


def test_an_unknown_option_gets_a_warning():
    with pytest.warns(RuntimeWarning, match="`max_iter`; did you mean `maxiter`"):
        run(lambda x: x @ x, [1.0], options={"max_iter": 3})


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"bounds": [(0, 1)] * 3}, "`bounds` does not fit"),
        ({"constraints": {"type": "less", "fun": np.sum}}, r'`constraints\[0\]` needs a "type"'),
        ({"constraints": [np.sum]}, r"`constraints\[0\]` is a"),
        ({"constraints": LinearConstraint([[1, 1, 1]], 0, 1)}, "a column of `A`"),
        ({"constraints": NonlinearConstraint(np.sum, 1, 0)}, "leaves no value"),
        ({"constraints": NonlinearConstraint(np.sin, 0, 1, jac=np.cos)}, r"has shape \(2,\)"),
        ({"jac": lambda x: [1.0]}, "Jacobian of block `fun`"),
        ({"options": {"raise_errors": "yes"}}, "`raise_errors`"),
        ({"options": {"maxiter": -1}}, "`maxiter`"),
        ({"options": {"radius": 10**400}}, "`radius` must be a number from"),
    ],
)
def test_bad_input_is_named(keywords, words):
    with pytest.raises(ProblemError, match=words):
        run(rosen, [0.5, 0.5], **keywords)


def test_the_gradient_and_the_multipliers_are_as_slsqp_gives_them():
    """At (1, 2, 3) the equality balances the gradient's 6, and two inequalities its 2 and 4."""
    constraints = [
        {"type": "ineq", "fun": lambda x: [x[0] - 1, 9 - x[0]]},
        {"type": "eq", "fun": lambda x: x[2] - 3},
        LinearConstraint([[0, -1, 0]], -np.inf, -2),
    ]
    result = run(lambda x: x @ x, [5.0, 5, 5], constraints=constraints)
    assert result.jac == pytest.approx([2, 4, 6], rel=1e-5)
    assert result.multipliers == pytest.approx([6, 2, 0, 4], rel=1e-5)


@pytest.mark.parametrize("options", [{"maxiter": 0}, {"maxiter": 1}, {"maxiter": 4}])
def test_a_run_that_is_cut_short_has_the_gradient_of_its_own_point(options):
    result = run(rosen, [-1.2, 1], jac=rosen_der, options=options)
    assert (result.status, result.nit, result.fun) == (1, options["maxiter"], rosen(result.x))
    assert result.jac == pytest.approx(rosen_der(result.x))
    assert options["maxiter"] or (result.x.tolist(), result.nfev) == ([-1.2, 1], 1)


def test_no_budget_leaves_the_gradient_of_another_point():
    results = [run(rosen, [-1.2, 1], jac=rosen_der, options={"max_calls": calls}) for calls in range(2, 14)]
    known = [result for result in results if not np.isnan(result.jac).all()]
    assert known and all(result.jac == pytest.approx(rosen_der(result.x)) for result in known)


@pytest.mark.parametrize("bounds", [[(np.nan, 1), (2, np.nan)], Bounds([np.nan, 2], [1, np.nan])])
def test_nan_is_no_bound(bounds):
    assert run(lambda x: (x[0] + 4) ** 2 + x[1] ** 2, [0, 5], bounds=bounds).x == pytest.approx(
        [-4, 2], abs=1e-5
    )


@pytest.mark.filterwarnings("error")
def test_shgo_calls_it_with_bounds_and_constraints():
    below = {"type": "ineq", "fun": lambda x: 2 - x[0] - x[1]}
    result = optimize.shgo(
        lambda x: (x[0] - 3) ** 2 + (x[1] - 1) ** 2,
        [(-1, 1.7), (-2, 2)],
        constraints=[below],
        minimizer_kwargs={"method": minimize},
    )
    assert result.x == pytest.approx([1.7, 0.3], abs=1e-6)


def raising(error, at):
    """Rosenbrock's function, which raises in these calls."""
    calls = []

    def fun(x):
        calls.append(x)
        if len(calls) in at:
            raise error
        return rosen(x)

    return fun


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(method, "_CTRL_C", method._CtrlC())
    monkeypatch.setattr(method, "monotonic", lambda: now[0])
    return now


def test_one_ctrl_c_cancels_a_run_and_a_second_stops_basinhopping(clock):
    assert run(raising(KeyboardInterrupt, [9]), [-1.2, 1]).status == 99
    clock[0] += 60
    assert run(raising(KeyboardInterrupt, [9]), [-1.2, 1]).status == 99
    clock[0] += 60
    with pytest.raises(KeyboardInterrupt):
        optimize.basinhopping(
            raising(KeyboardInterrupt, [9, 18]), [-1.2, 1], niter=2, minimizer_kwargs={"method": minimize}
        )


def test_calls_that_raise_are_failed_steps_and_are_reported():
    result = run(raising(TimeoutError("out of time"), [2, 5]), [-1.2, 1], jac=rosen_der)
    assert result.success and result.raised == {"TimeoutError": 2}
    assert "2 calls raised an exception, and counted as failed: TimeoutError: out of time" in result.message


@pytest.mark.parametrize("error", [TimeoutError(), StopIteration(), SystemExit(), KeyboardInterrupt()])
@pytest.mark.parametrize("at", [1, 6])
def test_raise_errors_lets_the_callers_own_exception_through(error, at):
    for fun, limit in ((raising(error, [at]), rosen), (rosen, raising(error, [at]))):
        with pytest.raises(type(error)) as caught:
            run(fun, [-1.2, 1], constraints={"type": "ineq", "fun": limit}, options={"raise_errors": True})
        assert caught.value is error


def test_raise_errors_lets_a_ctrl_c_between_calls_through():
    with pytest.raises(KeyboardInterrupt):
        run(rosen, [-1.2, 1], callback=raising(KeyboardInterrupt, [2]), options={"raise_errors": True})


def test_a_result_can_be_printed_alone_and_within_that_of_basinhopping():
    alone = optimize.minimize(lambda x: (x[0] - 1) ** 2, [0.0], method=minimize)
    hopped = optimize.basinhopping(lambda x: (x[0] - 1) ** 2, [0.0], 1, minimizer_kwargs={"method": minimize})
    assert "raised: {}" in str(alone) and "raised: {}" in str(hopped)
