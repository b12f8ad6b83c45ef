"""A Pyomo user watches their model in the app."""

from math import isnan

import pytest
from playwright.sync_api import expect

from sdtr_core import loads, solve
from sdtr_core.analysis.answers.answer import Answer
from sdtr_core.analysis.answers.constraints import constraint_rows
from sdtr_ui.screens.problem.model.draft import Draft
from tests.ampl.nl_texts import COLUMNS, EVERY_SEGMENT, ROWS
from tests.app.browsing import choose, is_stored, press
from tests.app.headless import opened, words


def upload(page, **texts):
    files = [
        {"name": f"plan.{ending}", "mimeType": "text/plain", "buffer": text.encode()}
        for ending, text in texts.items()
    ]
    # After an upload the old widget stays, hidden, until the script ends. The user sees the first.
    page.locator(".st-key-editor-uploader > :first-child input[type=file]").set_input_files(files)


def test_a_model_is_uploaded_with_its_names_solved_and_kept(page):
    page.goto("/problem")
    expect(page.locator(".st-key-editor-typing")).to_be_attached()
    upload(page, row=ROWS)
    expect(page.get_by_text("it holds only names")).to_be_visible()
    upload(page, nl=EVERY_SEGMENT[:-30])
    expect(page.get_by_text("cut off")).to_be_visible()
    upload(page, col=COLUMNS, nl=EVERY_SEGMENT, row=ROWS)
    choose(page, "No waiting")
    verdict = page.locator(".sdtr-banner", has_text="Converged").first
    expect(verdict).to_contain_text("15.75")
    is_stored(page, "#total")
    page.reload()
    expect(page.get_by_role("heading", name="plan")).to_be_visible()
    press(page, "Run")
    expect(verdict).to_contain_text("15.75")


def test_constraints_are_shown_with_the_sides_that_the_file_gives():
    problem = loads(EVERY_SEGMENT)
    rows = {row.typed: row.left for row in constraint_rows(Answer(problem, solve(problem)), {})[""]}
    assert [rows[typed] for typed in ("c0 ≥ 0.5", "c1.1 ≥ 1", "c1.2 ≤ 4")] == pytest.approx([3, 4, 4])


def test_a_left_side_that_a_huge_limit_has_rounded_away_is_not_shown():
    problem = loads(EVERY_SEGMENT.replace("0 1 4", "0 -1e20 4"))
    rows = {row.name: row.left for row in constraint_rows(Answer(problem, solve(problem)), {})[""]}
    assert isnan(rows["c1.1"]) and rows["c1.2"] == pytest.approx(4)


def test_a_pasted_file_is_sent_to_the_upload_button():
    assert "Upload it" in Draft(EVERY_SEGMENT).review.faults[0].message


@pytest.mark.parametrize("screen", ["problem", "step_through", "experiment"])
def test_the_other_screens_open_with_such_a_model_chosen(screen):
    app = opened(screen, loads(EVERY_SEGMENT))
    assert words(app)
    offered = any("Untitled problem (yours)" in menu.options for menu in app.selectbox)
    assert offered == (screen != "problem")  # The editor cannot start from it.
