"""`scipy.optimize.minimize(..., method=minimize)`. The answers are Hock and Schittkowski's (1981)."""

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult, rosen, rosen_der

from sdtr_core import ProblemError, minimize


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
        ({"options": {"maxiter": -1}}, "`maxiter`"),
        ({"options": {"radius": 10**400}}, "`radius` must be a number from"),
    ],
)
def test_bad_input_is_named(keywords, words):
    with pytest.raises(ProblemError, match=words):
        run(rosen, [0.5, 0.5], **keywords)
