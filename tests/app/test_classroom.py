"""What the Step through, Experiment and Paper screens work out, without a browser."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from plotly.io.json import to_json_plotly
from streamlit.testing.v1 import AppTest

from sdtr_core import Block, Options, Problem, iterate, load, loads, solve
from sdtr_core.records import Status
from sdtr_core.solver.reporting.insight import sample
from sdtr_ui.charts.curves import Curve, curves_figure
from sdtr_ui.charts.stack import USUAL
from sdtr_ui.charts.traces import STYLES
from sdtr_ui.runtime.batch import Batch, Runs, Score
from sdtr_ui.runtime.many_starts import Starts, minima
from sdtr_ui.screens.experiment.labels import labels
from sdtr_ui.screens.experiment.race import Contest, Finish, Judge
from sdtr_ui.screens.experiment.sweep import Knob, Sweep
from sdtr_ui.screens.experiment.sweep_figure import sweep_figure
from sdtr_ui.screens.paper import findings
from sdtr_ui.screens.paper.published import EXAMPLES
from sdtr_ui.screens.step_through import narration
from sdtr_ui.screens.step_through import sampling as ground
from sdtr_ui.screens.step_through.hessian_figure import arrowhead
from sdtr_ui.screens.step_through.slice_figure import picture
from sdtr_ui.screens.step_through.stepper import Tour
from sdtr_ui.screens.step_through.window import axes, window

APP = Path(__file__).parents[2] / "app.py"
BOTH = {name: Options(method=name) for name in ("SDTR", "TR")}
TR = {"TR": BOTH["TR"]}
ROOT_OF = 'minimize = "(x - sqrt(a))^2 + b"\n[parameters]\na = 4\nb = 0\n[variables]\nx = 1'


@pytest.fixture
def work(wait_until):
    def to_the_end(plan):
        batch = Batch(plan.work, plan.size)
        wait_until(lambda: batch.renew() or not batch.running)
        assert not batch.error
        return batch.done

    return to_the_end


@pytest.fixture
def frames(wait_until):
    def each(problem, **given):
        tour = Tour(problem, Options(**given))
        wait_until(lambda: tour.renew() or tour.complete)
        assert not tour.error
        for place in range(tour.last + 1):
            tour.go(place)
            yield tour, tour.frame()

    return each


def view(tour, frame):
    return window(tour, frame, axes(tour, frame, None, None), np.array([tour.path[0]]), magnify=True)


def drawn(tour, frame):
    seen = view(tour, frame)
    return json.loads(
        to_json_plotly(picture(tour, frame, seen, ground.survey(tour.problem, seen, frame.x), True))
    )


def test_the_words_and_the_lit_steps_give_each_decision(frames):
    told = [(narration.told(*pair), narration.listing(*pair)) for pair in frames(load("lesson_3_penalty"))]
    # From (-0.5, 0) to (0.5, 1), Φ goes from 16.25 to 7.25 + 0.25 * 0.25, and φ falls by 7 + 4 - 1.5.
    (_, words, _), listing = told[1]
    assert "fall by 9.5; it fell by 8.94, so r = 0.941. As r > 0.9, (7) widens Δ from 1 to 4." in words
    assert listing.count("aria-current") == 6
    assert "(7) keeps Δ at 4. Test (9) leaves σ at 0.25." in told[2][0][1]
    assert "σ doubles to 0.5" in told[3][0][1]
    (_, words, _), listing = next(one for one in told if "rejected" in one[0][0])
    assert "it rose by" in words and listing.count("aria-current") == 2
    assert told[-1][0][0].startswith("Converged")


def test_a_corrected_step_gives_the_ratio_that_its_first_trial_had(frames):
    problem = load("lesson_4_maratos")
    plain = next(iterate(problem, Options(correction=False)))
    words = next(narration.told(tour, frame)[1] for tour, frame in frames(problem) if frame.step)
    assert plain.ratio < 0
    assert f"The first trial had r = −{-plain.ratio:.3g}, so a correction step" in words


def test_the_region_is_a_bar_in_step_2_and_a_box_in_coordination(frames):
    shapes = set()
    for tour, frame in frames(load("lesson_1_hierarchy")):
        if frame.step:
            figure = picture(tour, frame, view(tour, frame), None, False)
            (region,) = (trace for trace in figure["data"] if trace["name"] == "region Δ")
            shapes.add((frame.step.subproblem, len(set(region["x"])), len(set(region["y"]))))
    assert shapes == {(1, 1, 2), (2, 1, 2), (None, 2, 2)}


def test_interpolated_contours_match_the_functions(frames):
    tour, frame = next(frames(load("two_cans")))
    land = ground.survey(tour.problem, view(tour, frame), frame.x)
    exact = sample(tour.problem, land.grid.points[::97])
    assert land.samples.constraints[::97] == pytest.approx(exact.constraints, abs=1e-6)
    assert (land.grid.points >= tour.problem.lower).all()
    assert tour.result == solve(tour.problem)


@pytest.mark.parametrize(
    "file",
    [
        'minimize = "(x - 2)^2"\n[variables]\nx = 0\n[constraints]\nc = "x <= 1"',
        'minimize = "x^2 + y^2"\n[variables]\nx = 0\ny = 0',
        'minimize = "log(x) + y"\n[variables]\nx = -1\ny = 0',
        'maximize = "log(x) - 9*x - y^2"\n[variables]\nx = 0.9\ny = { start = 1, lower = 1, upper = 1 }',
        'minimize = "-x - y^2"\n[variables]\nx = 1\ny = 1\n[solver]\nradius = 1e9',
    ],
    ids=["one variable", "no steps", "no start", "undefined, fixed", "unbounded"],
)
@pytest.mark.filterwarnings("error")
def test_awkward_problems_are_drawn_on_finite_axes(file, frames):
    for tour, frame in frames(loads(file)):
        if tour.place in (0, 1, tour.last - 1, tour.last):
            low, high = drawn(tour, frame)["layout"]["xaxis"]["range"]
            assert low < frame.x[0] < high
            assert narration.told(tour, frame)[0] and arrowhead(tour.problem, frame.insight)["data"]


def test_names_stay_text_in_the_picture(frames):
    problem = replace(load("lesson_3_penalty"), variables=("<b>x", "<a>y"), constraints=("<i>c",))
    tour, frame = next(frames(problem))
    shown = json.dumps([drawn(tour, frame), arrowhead(problem, frame.insight)])
    assert all(f"&lt;{name}" in shown for name in ("b&gt;x", "a&gt;y", "i&gt;c"))
    assert not any(name in shown for name in (*problem.variables, *problem.constraints))


def test_a_sweep_finds_what_single_runs_find_and_marks_failures(work):
    ranges = {Knob("a", False): (-1.0, 4.0, 9.0), Knob("b", False): (0.0, 5.0)}
    sweep = Sweep(loads(ROOT_OF), TR, ranges)
    scores = work(sweep)
    assert [score.x[0] for score in scores[2:]] == pytest.approx([2, 2, 3, 3])
    problem, (options,) = sweep.case((2, 1))
    assert solve(problem, options).total_calls == scores[-1].calls
    tiles, crosses, _ = sweep_figure(sweep, scores, "objective", "")["data"]
    assert tiles["z"] == [[None, *[pytest.approx(b, abs=1e-9)] * 2] for b in (0, 5)]
    assert (tiles["customdata"], crosses["x"], crosses["y"]) == ([[0, 2, 4], [1, 3, 5]], [0, 0], [0, 1])


def test_swept_values_are_round_and_distinct():
    assert Knob("radius", True).values(100, 0.01, 5) == (0.01, 0.1, 1, 10, 100)
    assert Knob("a", False).values(-0.3, 0.6, 4) == (-0.3, 0, 0.3, 0.6)
    assert len(Knob("a", False).values(1, 1 + 1e-9, 41)) == 41


def test_runs_are_labelled_by_what_differs(work):
    problem = load("lesson_2_radius")
    entries = {"a": Options(radius=1), "b": Options(radius=2), "c": Options(radius=2, correction=False)}
    records = work(Runs(problem, entries))
    assert labels(records[:1]) == ["TR"]
    assert labels(records[:2]) == ["Δ = 1", "Δ = 2"]
    assert labels(records[1:]) == ["Correction step: on", "Correction step: off"]


def test_a_race_is_judged_by_end_points_not_by_claims():
    def finish(objective, violation, claim):
        columns = {
            "calls": [0, 7, 9],
            "objective": [0, objective, objective],
            "violation": [0, violation, violation],
        }
        return Finish("", {k: np.array(v) for k, v in columns.items()}, 9, objective, violation, claim, False)

    finishes = [finish(-9, 0.1, "Success"), finish(3, 0, "Failure"), finish(5, 0, "Success")]
    judge = Judge(loads(ROOT_OF), finishes)
    assert list(map(judge.verdict, finishes)) == [
        "✗ Not feasible",
        "✓ Best objective seen",
        "Feasible, 2 worse",
    ]
    assert list(map(judge.arrival, finishes)) == [None, 7, 7]


def test_peers_sit_out_where_they_would_have_no_gradients(work):
    problem = Problem.from_blocks(Block(function=lambda x: [(x[0] - 1) ** 2], start=[3]), [])
    assert [(finish.name, finish.checked) for finish in work(Contest(problem, Options()))] == [("TR", True)]


def test_every_solver_in_a_race_keeps_to_the_budget_of_calls(expensive, work):
    finishes = work(Contest(expensive, Options(max_calls=20)))
    assert [finish.claim for finish in finishes[2:]] == ["It ran out of calls"] * 2
    assert max(finish.calls for finish in finishes) <= 20
    assert expensive.oracle.calls == sum(finish.calls for finish in finishes)


def test_a_finished_runs_lines_end_at_the_calls_that_its_table_gives(work):
    (record,) = work(Runs(load("two_cans"), {"SDTR": BOTH["SDTR"]}))
    figure = curves_figure([Curve.of(record, "SDTR", STYLES["SDTR"])], USUAL, "")
    assert record.steps[-1].calls < record.result.total_calls
    assert {trace["x"][-1] for trace in figure["data"] if "yaxis" in trace} == {record.result.total_calls}


def test_a_peer_stops_calling_once_nobody_watches(expensive, wait_until):
    plan = Contest(expensive, Options(max_calls=12))
    batch, inner = Batch(plan.work, plan.size), expensive.oracle.evaluate

    def close_the_tab_in_the_first_peer(*given):
        if len(batch.done) == 2:
            batch.rest()
        return inner(*given)

    expensive.oracle.evaluate = close_the_tab_in_the_first_peer
    batch.renew(60)
    wait_until(lambda: not batch.busy)
    assert [finish.name for finish in batch.done] == ["SDTR", "TR"]
    assert expensive.oracle.calls == sum(finish.calls for finish in batch.done) + 3
    assert batch.running


def test_many_starts_find_both_minima_of_the_brake(work):
    plan = Starts(load("parking_brake"), TR, 12, 0.5, seed=1)
    assert plan.points.tolist() == replace(plan, count=20).points[:12].tolist()
    assert ((plan.problem.lower <= plan.points) & (plan.points <= plan.problem.upper)).all()
    scores = work(plan)
    found = [scores[group[0]].objective for group in minima(scores, maximize=False)]
    assert found[:2] == pytest.approx([-16242705.538, -16241955.343], abs=20)


def test_minima_with_one_objective_are_told_apart_and_failures_left_out():
    ends = [(Status.CONVERGED, 1), (Status.CONVERGED, -1), (Status.STALLED, 5), (Status.CONVERGED, 1.001)]
    assert minima([Score(status, 9, 1, 0.0, np.array([x])) for status, x in ends], False) == [[0, 3], [1]]


def test_the_papers_totals_add_up_and_the_finding_follows_the_runs():
    totals = [counts.total for example in EXAMPLES.values() for counts in example.counts.values()]
    assert totals == [336, 558, 229, 672]
    runs = [Score(Status.CONVERGED, calls, 1, 0.0, np.zeros(1)) for calls in (50, 100, 120, 100, 1, 100)]
    runs[4] = replace(runs[4], status=Status.STALLED)
    lead, words = findings.nearby(EXAMPLES["Propane"], runs)
    assert "1 of the 2 starts" in lead and "50% to 120%" in words


def opened(page, problem):
    app = AppTest.from_file(APP, default_timeout=60)
    app.session_state["picker.own"], app.session_state["picker.choice"] = {"own": problem}, "own"
    return app.run().switch_page(f"pages/{page}.py").run()


def words(app):
    assert not app.exception
    return " ".join(element.proto.body for element in app.get("html"))


def test_no_screen_spends_costly_calls_unasked(expensive, wait_until):
    app = opened("experiment", expensive)
    for name in ("Sweep", "Compare", "Race", "Many starts"):
        app.session_state["experiment.view"] = name
        assert "nothing starts unasked" in words(app.run())
    assert "The start" in words(app.switch_page("pages/step_through.py").run())
    assert expensive.oracle.calls == 0
    app.button(key="tour.next").click().run()
    wait_until(lambda: "Trial 1," in words(app.run()))
    spent = expensive.oracle.calls
    assert spent < 30
    next(button for button in app.button if "121 evaluations" in button.label).click().run()
    assert expensive.oracle.calls == spent + 3 * 121


def test_step_through_keeps_the_problem_that_solve_showed():
    app = AppTest.from_file(APP, default_timeout=60).run().switch_page("pages/problem.py").run()
    assert load("propane").name in words(app.switch_page("pages/step_through.py").run())


def test_a_press_of_next_counts_although_the_browsers_slider_lags_behind(wait_until):
    app = opened("step_through", load("lesson_4_maratos"))
    wait_until(lambda: app.run().slider(key="tour.place").max > 2)
    app.button(key="tour.next").click().run()
    app.slider(key="tour.place").set_value(0)
    assert "Trial 2," in words(app.button(key="tour.next").click().run())


def test_a_problem_that_came_in_a_link_can_be_read_and_edited():
    app = opened("problem", loads(ROOT_OF))
    app.selectbox(key="editor.start").select("own").run()
    assert "Ready to solve" in words(app)
    assert app.text_area[0].value == "(x - sqrt(a))^2 + b"


def test_careless_ranges_get_a_message():
    app = opened("experiment", loads(ROOT_OF))
    for label, typed, message in [
        ("from", "0,5", "point for decimals"),
        ("from", "0", "“from” must be a number from 1e-12"),
        ("to", "nan", "“to” must be a number"),
        ("from", "100", "is empty"),
        ("Points", "2.5", "a whole number from 2 to 41"),
    ]:
        field = next(field for field in app.text_input if field.label == label)
        assert message in words(field.set_value(typed).run())
        app.text_input(key=field.key).set_value("")
