"""What the Step through screen computes and says, without a browser."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from plotly.io.json import to_json_plotly
from streamlit.testing.v1 import AppTest

from sdtr_core import Options, iterate, load, loads, solve
from sdtr_core.catalogue import builtin_names
from sdtr_core.solver.reporting.insight import sample
from sdtr_ui.screens.step_through import narration, sampling
from sdtr_ui.screens.step_through.hessian_figure import hessian_figure
from sdtr_ui.screens.step_through.slice_figure import slice_figure
from sdtr_ui.screens.step_through.stepper import Stepper
from sdtr_ui.screens.step_through.window import axes, window
from tests.app.headless import APP, opened, words


@pytest.fixture
def snapshots(wait_until):
    def each(problem, **given):
        stepper = Stepper(problem, Options(**given))
        wait_until(lambda: stepper.renew() or stepper.complete)
        assert not stepper.error
        for place in range(stepper.last + 1):
            stepper.go(place)
            yield stepper, stepper.snapshot()

    return each


def view(stepper, snapshot):
    return window(
        stepper, snapshot, axes(stepper, snapshot, None, None), np.array([stepper.path[0]]), magnify=True
    )


def drawn(stepper, snapshot):
    seen = view(stepper, snapshot)
    return json.loads(
        to_json_plotly(
            slice_figure(
                stepper, snapshot, seen, sampling.sample_slice(stepper.problem, seen, snapshot.x), True
            )
        )
    )


def test_the_words_and_the_lit_steps_give_each_decision(snapshots):
    told = [
        (narration.describe(*pair), narration.listing(*pair)) for pair in snapshots(load("lesson_3_penalty"))
    ]
    # From (-0.5, 0) to (0.5, 1), Φ goes from 16.25 to 7.25 + 0.25 * 0.25, and φ falls by 7 + 4 - 1.5.
    (_, words, _), listing = told[1]
    assert "fall by 9.5; it fell by 8.94, so r = 0.941. As r > 0.9, (7) widens Δ from 1 to 4." in words
    assert listing.count("aria-current") == 6
    assert "(7) keeps Δ at 4. Test (9) leaves σ at 0.25." in told[2][0][1]
    assert "σ doubles to 0.5" in told[3][0][1]
    (_, words, _), listing = next(one for one in told if "rejected" in one[0][0])
    assert "it rose by" in words and listing.count("aria-current") == 2
    assert told[-1][0][0].startswith("Converged")


def test_a_corrected_step_gives_the_ratio_that_its_first_trial_had(snapshots):
    problem = load("lesson_4_maratos")
    plain = next(iterate(problem, Options(correction=False)))
    words = next(
        narration.describe(stepper, snapshot)[1] for stepper, snapshot in snapshots(problem) if snapshot.step
    )
    assert plain.ratio < 0
    assert f"The first trial had r = −{-plain.ratio:.3g}, so a correction step" in words


def test_the_region_is_a_bar_in_step_2_and_a_box_in_coordination(snapshots):
    shapes = set()
    for stepper, snapshot in snapshots(load("lesson_1_hierarchy")):
        if snapshot.step:
            figure = slice_figure(stepper, snapshot, view(stepper, snapshot), None, False)
            (region,) = (trace for trace in figure["data"] if trace["name"] == "region Δ")
            shapes.add((snapshot.step.subproblem, len(set(region["x"])), len(set(region["y"]))))
    assert shapes == {(1, 1, 2), (2, 1, 2), (None, 2, 2)}


def test_interpolated_contours_match_the_functions(snapshots):
    stepper, snapshot = next(snapshots(load("two_cans")))
    sampled = sampling.sample_slice(stepper.problem, view(stepper, snapshot), snapshot.x)
    exact = sample(stepper.problem, sampled.grid.points[::97])
    assert sampled.samples.constraints[::97] == pytest.approx(exact.constraints, abs=1e-6)
    assert (sampled.grid.points >= stepper.problem.lower).all()
    assert stepper.result == solve(stepper.problem)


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
def test_awkward_problems_are_drawn_on_finite_axes(file, snapshots):
    for stepper, snapshot in snapshots(loads(file)):
        if stepper.position in (0, 1, stepper.last - 1, stepper.last):
            low, high = drawn(stepper, snapshot)["layout"]["xaxis"]["range"]
            assert low < snapshot.x[0] < high
            assert (
                narration.describe(stepper, snapshot)[0]
                and hessian_figure(stepper.problem, snapshot.insight)["data"]
            )


def test_names_stay_text_in_the_picture(snapshots):
    problem = replace(load("lesson_3_penalty"), variables=("<b>x", "<a>y"), constraints=("<i>c",))
    stepper, snapshot = next(snapshots(problem))
    shown = json.dumps([drawn(stepper, snapshot), hessian_figure(problem, snapshot.insight)])
    assert all(f"&lt;{name}" in shown for name in ("b&gt;x", "a&gt;y", "i&gt;c"))
    assert not any(name in shown for name in (*problem.variables, *problem.constraints))


def test_step_through_keeps_the_problem_that_solve_showed():
    app = AppTest.from_file(APP, default_timeout=60).run().switch_page("pages/problem.py").run()
    assert load("propane").name in words(app.switch_page("pages/step_through.py").run())


def test_a_press_of_next_counts_although_the_browsers_slider_lags_behind(wait_until):
    app = opened("step_through", load("lesson_4_maratos"))
    wait_until(lambda: app.run().slider(key="stepper.position").max > 2)
    app.button(key="stepper.next").click().run()
    app.slider(key="stepper.position").set_value(0)
    assert "Trial 2," in words(app.button(key="stepper.next").click().run())


def test_equation_7_is_credited_only_where_the_run_uses_it(snapshots):
    """The default preset widens Δ from r = 0.6, where (7) would keep it."""
    told = [narration.describe(*pair)[1] for pair in snapshots(load("propane"), preset="default")]
    assert any("Δ widens from" in words for words in told)
    assert not any("(7)" in words for words in told)


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("name", builtin_names())
def test_each_sentence_agrees_with_its_steps_numbers(name, preset):
    for step in iterate(load(name), Options(preset=preset, max_calls=600)):
        r, before, after = step.ratio, step.radius, step.next_radius
        claims = {
            r"so r =": r * step.predicted == pytest.approx(step.actual, rel=1e-2, abs=0),
            r"it fell": step.actual >= 0,
            r"it rose": step.actual < 0,
            r"Δ widens": after > before,
            r"Δ (narrows|shrinks)": after < before,
            r"Δ stays": after == before,
            r"\(7\) widens": r > 0.9 and after == pytest.approx(max(2 * before, 4 * step.length)),
            r"\(7\) keeps": 0.1 <= r <= 0.9 and after == before,
            r"\(7\) narrows": r < 0.1 and after == pytest.approx(min(before / 4, step.length / 2)),
            r"a quarter of the step": after == pytest.approx(step.length / 4),
            r"σ doubles": step.next_penalty == 2 * step.penalty,
            r"leaves σ": step.next_penalty == step.penalty,
        }
        told = narration.account(replace(step, reasons=()), preset)
        made = {claim: holds for claim, holds in claims.items() if re.search(claim, told)}
        assert made and all(made.values()), told
