"""Where a derivative is one-sided or does not exist, it is None, and those that do exist are still given."""

from dataclasses import replace

import pytest
from explaining import explained, near, noted

from sdtr_core import loads, sensitivity, solve


@pytest.mark.parametrize(
    ("limit", "row"), [("x <= 1", "x.upper"), ("x^2 <= 1", "c1"), ("exp(x) <= exp(1)", "c1")]
)
@pytest.mark.parametrize("options", [{}, {"preset": "paper"}])
def test_a_weakly_active_row_makes_only_what_moves_it_one_sided(limit, row, options):
    report = explained(f"min (x - p)^2 + (y - q)^2 + q s.t. {limit} where p = 1, q = 2", **options)
    assert (report.shadow_prices, report.objective) == ({row: 0}, near({"p": 0, "q": 1}))
    assert dict(report.x) == {"p": {"x": None, "y": 0}, "q": near({"x": 0, "y": 1})}
    assert noted(report, f"holding the answer back: `{row}`")


def test_a_weak_row_reaches_the_variables_that_are_tied_to_it():
    report = explained("min (x - p)^2 + (y - x - q)^2 s.t. x <= 1 where p = 1, q = 2")
    assert dict(report.x) == {"p": {"x": None, "y": None}, "q": near({"x": 0, "y": 1})}


@pytest.mark.parametrize("start", [(1.12, 1.65), (0.5, 2), (-3, 7)])
def test_a_weak_row_is_seen_where_all_its_terms_vanish(start):
    report = explained(
        f"min x^2 - x - y s.t. x + y <= p; -2y <= 0 where p = 0\nstart x = {start[0]}, y = {start[1]}"
    )
    assert (report.objective, report.x["p"]) == (near({"p": -1}), {"x": None, "y": None})


def test_a_weak_row_that_moves_with_the_answer_stays_weak():
    assert explained("min (x - p)^2 s.t. x <= p where p = 1").x["p"] == near({"x": 1})


@pytest.mark.parametrize(("p", "slope"), [(1 - 1e-7, 1), (1 + 1e-7, 0)])
def test_a_row_that_is_only_nearly_weak_is_told_apart(p, slope):
    assert explained(f"min (x - p)^2 s.t. x^2 <= 1 where p = {p}").x["p"] == near({"x": slope})


def test_a_degenerate_vertex_has_no_prices():
    report = explained("max x + y + c*z s.t. x + y <= b; x <= 1; y <= 1; z <= 5 where b = 2, c = 3")
    assert report.shadow_prices == near({"c1": None, "x.upper": None, "y.upper": None, "z.upper": 3})
    assert report.objective == near({"b": None, "c": 5})
    assert report.x["b"] == {"x": None, "y": None, "z": None}
    assert noted(report, "redundant")


def test_redundant_rows_allow_a_parameter_that_moves_them_together():
    report = explained("min x^2 + c*y^2 s.t. x + y = a; 2x + 2y = 2a + d where a = 2, c = 3, d = 0")
    assert report.shadow_prices == {"c1": None, "c2": None}
    assert report.objective == near({"a": 3, "c": 0.25, "d": None})
    assert dict(report.x) == {
        "a": near({"x": 0.75, "y": 0.25}),
        "c": near({"x": 0.125, "y": -0.125}),
        "d": {"x": None, "y": None},
    }


def test_redundant_rows_are_seen_to_part_though_their_multipliers_are_tiny():
    report = explained("min 1e9*p + 1e-3*x s.t. 2x <= 2 + p; 3x >= 3 - p where p = 0")
    assert (report.objective, report.x["p"]) == ({"p": None}, {"x": None})


def test_a_constraint_with_a_multiplier_of_zero_still_moves_its_variables():
    report = explained("min (x - p)^2 s.t. 10*(y - x^2) = 0 where p = 1\nstart x = -1.2, y = 1")
    assert (report.shadow_prices, report.x["p"]) == ({"c1": 0}, near({"x": 1, "y": 2}))


def test_rows_that_only_touch_leave_no_room_to_move():
    report = explained("min x + p*y s.t. x^2 + y^2 <= 1; x >= 1 where p = 0")
    assert report.shadow_prices == {"c1": None, "x.lower": None}
    assert report.x["p"]["y"] is None


def test_along_a_flat_edge_the_price_holds_and_the_costs_are_one_sided():
    report = explained("max c*x + y s.t. x + y <= b; x, y >= 0 where b = 3, c = 1")
    assert report.objective == near({"b": 1, "c": None})
    assert report.shadow_prices["c1"] == near(1)
    assert report.x["b"] == {"x": None, "y": None}
    assert noted(report, "flat")


def test_a_curved_valley_is_flat_too():
    report = explained("min (x*y - p)^2 + (z - p)^2 + p where p = 2\nstart x = 1, y = 3")
    assert (report.objective, report.x["p"]) == (near({"p": 1}), near({"x": None, "y": None, "z": 1}))


def test_a_parameter_that_tilts_a_ring_is_one_sided_even_where_the_tilt_is_level():
    assert explained("min (x^2 + y^2 - 1)^2 + p*x where p = 0\nstart x = 2, y = 0").objective == {"p": None}


def test_a_minimum_without_curvature_has_no_derivative():
    assert explained("min (x - 1)^4 + p*x where p = 0\nstart x = 3").x["p"] == {"x": None}


def claimed(text, **x):
    """The sensitivity at a stationary point at which a run might not stop."""
    problem = loads(text)
    easy = solve(loads("min " + " + ".join(f"{name}^2" for name in x)))
    return sensitivity(problem, replace(easy, x=x, objective=0.0))


def test_a_price_that_changes_along_a_flat_direction_is_one_sided():
    assert claimed("min x*y s.t. y >= 0; 1 <= x <= 2", x=1.5, y=0.0).shadow_prices == {"y.lower": None}


def test_a_saddle_point_has_no_derivatives():
    report = claimed("min (x - p)^2 - y^2 + x*y where p = 0", x=0.0, y=0.0)
    assert (report.objective, report.x["p"]) == ({"p": None}, {"x": None, "y": None})
    assert noted(report, "saddle")


@pytest.mark.parametrize("term", ["|x - p|", "max(0, x - p)^2 + (x - 1)^2", "sqrt((x - p)^2)"])
def test_a_kink_spoils_only_its_own_part(term):
    report = claimed(f"min {term} + (y - q)^2 where p = 1, q = 2", x=1.0, y=2.0)
    assert report.objective == {"p": None, "q": 0}
    assert (report.x["p"]["x"], report.x["q"]["y"]) == (None, near(1))
    assert noted(report, "not smooth in `x`")


@pytest.mark.parametrize(
    "text",
    [
        "min (x - |p|)^2 + q*x where p = 0",
        "min (x - sqrt(p))^2 + q*x where p = 0",
        "min x^2 + q*x + (x - 9)^p/1e30 where p = 2",
        "min x^2 + q*x + y s.t. y >= 0; y >= p where p = 0",
    ],
)
def test_a_kink_in_a_parameter_spoils_only_that_parameter(text):
    report = explained(f"{text}, q = 1")
    assert report.objective == near({"p": None, "q": -0.5})
    assert (report.x["p"]["x"], report.x["q"]["x"]) == (None, near(-0.5))


def test_a_fixed_variable_cannot_follow_bounds_that_part():
    report = explained(
        'minimize = "x^2"\n[parameters]\na = 1\nb = 1\n[variables]\nx = { lower = "a", upper = "b" }'
    )
    assert (report.objective, report.shadow_prices) == ({"a": None, "b": None}, near({"x.fixed": 2}))
