"""The histories of the variables and the constraints, checked against the formulas and the records."""

from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import pytest

from sdtr_core import Options, loads
from sdtr_core.exports.record import iterates
from sdtr_ui.screens.solve import histories
from sdtr_ui.screens.solve.playback import Playback

TR = {"TR": Options(method="tr")}
DISC = """min (x - 3)^2 + (y - 2)^2
s.t. x^2 + y^2 <= 1, x + y <= 50, -5 <= x <= 0.5
start x = -4, y = 6"""
MANY = """min sum(x[i]^2 for i in 1..150) + sum((x[i] - 300)^2 for i in 151..200) + 400*(u - 150)^2
s.t. cap: x[i] <= u for i in 1..200
0 <= u <= 300"""


def tiles(figure):
    go.Figure(figure)  # It refuses any property that Plotly does not know.
    return [trace for trace in figure["data"] if trace.get("type") == "heatmap"]


def test_a_variable_follows_the_steps_up_to_the_clock_beside_its_bound(finish):
    playback = finish(Playback(loads(DISC), TR))
    steps = playback.runs[0].worker.steps
    playback.clock = steps[1].calls
    figure = histories.variables_figure(playback, histories.ALL)
    go.Figure(figure)
    line = next(trace for trace in figure["data"] if trace.get("hovertemplate"))
    assert line["y"] == [-4, steps[0].x[0], steps[1].x[0], steps[1].x[0]]
    assert {band["y1" if band["y0"] < 0 else "y0"] for band in figure["layout"]["shapes"]} == {-5, 0.5}


def test_a_constraint_is_broken_and_then_active_as_its_formula_says(finish):
    playback = finish(Playback(loads(DISC), TR))
    steps = playback.runs[0].worker.steps
    for step, (x, y) in zip(steps, list(map(np.copy, iterates(steps[0].start.x, steps)))[1:], strict=True):
        assert step.constraints == pytest.approx([x**2 + y**2 - 1, x + y - 50])
    (states,) = tiles(histories.constraints_figure(playback, histories.ALL))
    disc, far = ([cell for cell in row if cell is not None] for row in states["z"])
    assert (disc[0], disc[-1], set(far)) == (2, 1, {0})


def test_200_subproblems_get_a_row_each_and_one_can_be_looked_at_alone(finish):
    """Fifty members pull on u, so 800(u - 150) = 100(300 - u), and u is 56% of the way to 300."""
    playback = finish(Playback(loads(MANY), TR))
    (states,) = tiles(histories.constraints_figure(playback, histories.ALL))
    assert [row[-1] for row in states["z"]] == [0] * 150 + [1] * 50
    linking, own = tiles(histories.variables_figure(playback, histories.ALL))
    assert linking["z"][0][-1] == 56 and len(own["z"]) == 200
    choice = histories.choices(playback.problem, constraints=True)[9]
    assert choice.startswith("Subproblem 7:")
    assert tiles(histories.constraints_figure(playback, choice))[0]["y"] == ["cap[7]"]


def test_a_variable_that_never_leaves_its_one_bound_has_that_bounds_colour(finish):
    text = "min sum(x[i] - y[i] for i in 1..9)\ns.t. x[i] >= 0 for i in 1..9\ny[i] <= 0 for i in 1..9"
    drawn = tiles(histories.variables_figure(finish(Playback(loads(text), TR)), histories.ALL))
    colours = {(name[0], row[-1]) for it in drawn for name, row in zip(it["y"], it["z"], strict=True)}
    assert colours == {("x", 0), ("y", 100)}


@pytest.mark.parametrize("text", [DISC, MANY, "min log(x) start x = -1"])
@pytest.mark.parametrize("entries", [TR, {}])
def test_every_choice_can_be_drawn_before_a_run(text, entries):
    playback = Playback(loads(text), entries)
    for draw, constraints in ((histories.variables_figure, False), (histories.constraints_figure, True)):
        for choice in histories.choices(playback.problem, constraints=constraints)[:4]:
            assert all(cell is None for it in tiles(draw(playback, choice)) for cell in it["z"][0][1:])
    playback.close()


def test_the_histories_make_no_call(expensive, finish):
    disc = loads(DISC)
    expensive = replace(disc, oracle=type(expensive.oracle)(disc.oracle))
    playback = finish(Playback(expensive, TR))
    spent = expensive.oracle.calls
    assert histories.variables_figure(playback, histories.ALL)["data"]
    assert tiles(histories.constraints_figure(playback, histories.ALL))
    assert expensive.oracle.calls == spent
