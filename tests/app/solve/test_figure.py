"""What the plots show, checked against the solver's own records."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import plotly.graph_objects as go
import pytest

from sdtr_core import Block, Options, Problem, iterate, load, loads, solve
from sdtr_core.analysis.reference import reference
from sdtr_core.exports.scale import Scale
from sdtr_ui.charts.history import thinned
from sdtr_ui.charts.layout import axis
from sdtr_ui.charts.stack import TITLES
from sdtr_ui.screens.solve.figure import MOST_POINTS, View, live_figure
from sdtr_ui.screens.solve.playback import Playback

SDTR = {"SDTR": Options(method="sdtr", preset="paper")}
WELLS = 'minimize = "(x^2 - 1)^2"\n[variables]\nx = {start}\n[subproblems]\n[solution]\nx = {{ x = 1 }}'


def trace(figure, name):
    return next(trace for trace in figure["data"] if trace.get("name") == name)


def notes(figure):
    return " ".join(note["text"] for note in figure["layout"]["annotations"])


def test_every_step_is_marked_by_its_subproblem_and_its_verdict(finish):
    playback = finish(Playback(load("propane"), SDTR))
    steps, figure = playback.runs[0].worker.steps, live_figure(playback, View(tuple(TITLES)))
    steps = [steps[number] for number in thinned(steps, MOST_POINTS)]
    go.Figure(figure)  # Refuses any property that Plotly does not know.
    marks = trace(figure, "SDTR objective steps")
    symbols = {None: "circle", 1: "x-thin-open", 2: "circle-open"}
    assert marks["x"] == [step.calls for step in steps]
    assert marks["marker"]["symbol"] == [symbols[step.subproblem] for step in steps]
    assert trace(figure, "SDTR radius steps")["y"] == [step.radius for step in steps]
    assert trace(figure, "SDTR objective rejected")["x"] == [s.calls for s in steps if not s.accepted]
    assert f"{steps[0].objective:.7g}" in marks["text"][0]


def test_no_line_on_the_radius_plot_joins_two_subproblems(finish):
    playback = finish(Playback(load("propane"), SDTR))
    owner = {step.calls: step.subproblem for step in playback.runs[0].worker.steps}
    figure = live_figure(playback, View())
    joined = [pair for pair in pairwise(trace(figure, "SDTR radius branches")["x"]) if None not in pair]
    assert joined
    assert all(owner[first] == owner[second] for first, second in joined)
    assert not any(owner[calls] for calls in trace(figure, "SDTR radius line")["x"][1:-1])


def test_between_steps_the_line_heads_for_the_next_one_unmarked(finish):
    playback = finish(Playback(load("propane"), {"TR": Options(method="tr")}))
    first, second = playback.runs[0].worker.steps[:2]
    playback.clock = (first.calls + second.calls) / 2
    figure = live_figure(playback, View())
    line = trace(figure, "TR objective line")
    assert line["x"] == [0, first.calls, playback.clock]
    assert line["y"][-1] == pytest.approx((first.objective * second.objective) ** 0.5)
    assert trace(figure, "TR objective steps")["x"] == [first.calls]


def test_a_start_that_a_pilot_found_is_not_drawn_before_its_calls_were_made(finish):
    blocks = [
        Block(lambda u, y, a=a: np.cosh(y - a * u) + (u - 2) ** 2, start=[0]) for a in np.linspace(1, 2, 8)
    ]
    playback = finish(Playback(Problem.from_blocks(Block(start=[0.5]), blocks), {"SDTR": Options()}))
    found = playback.runs[0].worker.steps[0].start.calls
    assert found > 40 and trace(live_figure(playback, View()), "SDTR objective line")["x"][0] == found
    playback.clock = found - 1
    assert trace(live_figure(playback, View()), "SDTR objective line")["x"] == []


@pytest.mark.parametrize("relative", [False, True])
def test_distance_starts_at_the_distance_from_the_start(relative, finish):
    problem = load("two_cans")
    known = np.array([problem.solution.x[name] for name in problem.variables])
    figure = live_figure(finish(Playback(problem, SDTR)), View(relative=relative))
    expected = np.linalg.norm((problem.start - known) / (known if relative else 1))
    assert trace(figure, "SDTR distance line")["y"][0] == pytest.approx(expected)
    assert "known solution" in notes(figure)


def test_the_brake_has_a_linear_objective_a_logarithmic_gap_and_a_scaled_radius(finish):
    playback = finish(Playback(load("parking_brake"), {"SDTR": Options()}))
    figure = live_figure(playback, View(("objective", "gap", "radius"), gap_if_flat=False))
    assert [figure["layout"][name]["type"] for name in ("yaxis", "yaxis2")] == ["linear", "log"]
    worker = playback.runs[0].worker
    fall = worker.steps[0].start.objective - worker.result.objective
    assert trace(figure, "SDTR gap line")["y"][0] == pytest.approx(abs(fall))
    assert "scaled units" in notes(figure)


def test_an_objective_that_looks_flat_is_drawn_as_its_gap(finish):
    figure = live_figure(finish(Playback(load("parking_brake"), {"SDTR": Options()})), View())
    assert "Objective gap" in notes(figure) and figure["layout"]["yaxis"]["type"] == "log"
    assert "Objective gap" not in notes(live_figure(finish(Playback(load("propane"), SDTR)), View()))


def test_the_reference_says_where_it_came_from():
    right, left = loads(WELLS.format(start=1.3)), loads(WELLS.format(start=-1.3))
    assert reference(right, solve(right)).name == "the known solution"
    other = reference(left, solve(left))
    assert other.x == pytest.approx([-1], abs=1e-4)
    assert "not the known one" in other.name
    assert reference(left, solve(left, Options(max_calls=2))).name == "the known solution"
    unknown = replace(left, solution=None)
    assert reference(unknown, solve(unknown)).name == "the solution that we computed"
    assert "not a solution" in reference(unknown, solve(unknown, Options(max_calls=2))).name


def test_distance_is_live_without_a_known_solution(expensive, wait_until):
    playback = Playback(expensive, SDTR)
    playback.step()
    wait_until(lambda: playback.tick(0, 1) or not playback.moving)
    figure = live_figure(playback, View())
    assert "latest iterate" in notes(figure)
    assert len(trace(figure, "SDTR distance steps")["y"]) == 1


def test_a_run_without_steps_has_a_figure(finish):
    playback = finish(Playback(loads('minimize = "log(-1 - x^2)"\n[variables]\nx = -1\n[subproblems]'), SDTR))
    assert not playback.runs[0].worker.steps
    go.Figure(live_figure(playback, View()))


def test_axes_are_logarithmic_where_the_values_allow():
    assert Scale.of(np.array([100.0, 0.01, np.inf])) == Scale(True, 0.01, 100)
    assert Scale.of(np.array([100.0, -3.0])) == Scale(False, -3, 100)
    assert axis(Scale.of(np.zeros(3)))["type"] == "linear"
    values = np.array([10.0, 1.0, 0.0])
    assert Scale.of(values).place(values).tolist() == [10, 1, 0.1]


def test_thinning_keeps_every_subproblem_and_the_coordination_in_view():
    step = next(iterate(load("two_cans")))
    steps = [replace(step, subproblem=1 + n % 2 if n % 1000 else None) for n in range(20_000)]
    kept = thinned(steps, MOST_POINTS)
    owners = [steps[number].subproblem for number in kept]
    assert len(kept) < 2 * MOST_POINTS
    assert owners.count(None) == 20
    assert min(owners.count(1), owners.count(2)) > len(kept) / 3
    assert set(kept[kept < 5000]) <= set(thinned(steps[:5000], MOST_POINTS))


def test_many_subproblems_share_one_entry_in_the_legend(finish):
    names = [f"y{j}" for j in range(12)]
    lines = [f"minimize = {[f'({name} - x)^2 + ({name} - 1)^4' for name in names]}", "[variables]", "x = 3"]
    lines += [*(f"{name} = 0" for name in names), "[subproblems]", *(f"'<i>{n}' = ['{n}']" for n in names)]
    figure = live_figure(finish(Playback(loads("\n".join(lines)), SDTR)), View())
    legend = [trace["name"] for trace in figure["data"] if trace.get("showlegend", True)]
    assert legend == ["SDTR", "coordination", "subproblems 1 to 12", "rejected"]
    hover = "".join(trace(figure, "SDTR objective steps")["text"])
    assert "&lt;i&gt;y0" in hover and "<i>" not in hover


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([2.5, 2.5 + 1e-12], ["2.5"]),
        ([-7, -7], ["−7"]),
        ([0, 0], ["0"]),
        ([63, 35, 0], ["0", "63"]),
        ([500, 2, 0], ["0", "10<sup>2</sup>"]),
    ],
)
def test_an_axis_labels_a_flat_run_once_and_zero_as_zero(values, labels):
    assert axis(Scale.of(np.array(values, dtype=float)), "a remark")["ticktext"] == labels
