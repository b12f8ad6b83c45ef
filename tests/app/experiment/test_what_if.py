"""What if: the answer at each value of a parameter."""

import csv

import plotly.graph_objects as go
import pytest

from sdtr_core import Options, loads
from sdtr_ui.screens.experiment.what_if.figure import what_if_figure
from sdtr_ui.screens.experiment.what_if.plan import WhatIf, as_csv, changes, in_order
from sdtr_ui.screens.experiment.what_if.view import summary

FIELD = "max w*l s.t. fence: 2w + l <= F; w >= 1, l >= 0 where F = 6"
"""There is no field for F < 2. Up to F = 4, it is 1 by F - 2, and from there F/4 by F/2."""


def test_it_follows_the_answer_and_says_where_the_binding_constraints_change(work):
    plan = WhatIf(loads(FIELD), Options(), "F", (1.0, 3.0, 5.0, 8.0))
    outcomes = in_order(work(plan))
    assert [outcome.objective for outcome in outcomes[1:]] == pytest.approx([1, 25 / 8, 8])
    assert [(change.before.value, change.after.value) for change in changes(outcomes)] == [(3, 5)]
    trend, change, failure, count = summary(plan, outcomes, ["w"])
    assert trend == "As `F` goes from 3 to 8, the objective rises from 1 to 8; `w` rises from 1 to 2."
    assert change == "1. Between 3 and 5, `w.lower` stops binding."
    assert failure.startswith("Infeasible at `F` = 1.") and count.startswith("3 of 4 runs converged")

    figure = what_if_figure(plan, outcomes, ["w"], "")
    go.Figure(figure)
    assert figure["data"][1]["y"][1:] == pytest.approx([1, 1.25, 2])
    assert [(band["x0"], band["x1"]) for band in figure["layout"]["shapes"]] == [(3, 5)]
    rows = list(csv.DictReader(as_csv(plan, outcomes).lstrip("\ufeff").splitlines()))
    assert (rows[0]["status"], rows[0]["objective"], rows[1]["binding"]) == (
        "infeasible",
        "",
        "(fence | w.lower)",
    )
    assert float(rows[3]["x.l"]) == pytest.approx(4)


def test_each_run_starts_from_its_neighbour_and_so_keeps_to_one_minimum(work):
    """The minima are a - 1 and a + 1. From the problem's own start, x = 1, a = 2 would give the first."""
    values = tuple(step / 2 for step in range(-2, 7))
    outcomes = work(
        WhatIf(loads("min ((x - a)^2 - 1)^2 where a = 0 start x = 1"), Options(radius=0.1), "a", values)
    )
    assert [outcome.x["x"] - outcome.value for outcome in outcomes] == pytest.approx([1] * 9, abs=1e-4)


def test_a_parameter_may_be_the_size_of_a_set_within_the_apps_limits(work):
    problem = loads(
        'minimize = "sum((x[i] - i)^2 + 1 for i in 1..N)"\n'
        '[parameters]\nN = 3\n[variables]\nx = {over = "1..N"}'
    )
    two, between, four, huge = in_order(work(WhatIf(problem, Options(), "N", (2.0, 2.5, 4.0, 1e5))))
    assert (two.objective, four.objective, len(four.x)) == pytest.approx((2, 4, 4))
    assert "whole numbers" in between.message and "limit of 5,000" in huge.message
