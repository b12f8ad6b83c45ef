"""The Paper screen as a lecturer uses it."""

from playwright.sync_api import expect

from sdtr_core import Options, load, solve
from tests.app.browsing import choose, has_trace


def test_the_papers_table_stands_beside_todays_runs(page, wait_until):
    held = []
    page.route("**/plotly.min.js*", lambda route: held.append(route))  # It comes after the last figure.
    page.goto("/paper")
    sdtr, tr = (solve(load("propane"), Options(preset="paper", method=m)).total_calls for m in ("sdtr", "tr"))
    totals = page.get_by_role("row", name="All calls").get_by_role("cell")
    expect(totals).to_have_text(["All calls", "336", str(sdtr), "558", str(tr)])
    expect(page.locator(".st-key-progress")).to_have_count(0)
    wait_until(lambda: page.wait_for_timeout(20) or held)
    held[0].continue_()
    expect(page.get_by_text("Figure 2")).to_be_in_viewport()
    expect(page.get_by_text("Why the counts differ")).to_be_in_viewport()
    choose(page, "Nearby starts")
    expect(page.get_by_text("where both converge")).to_be_visible()
    has_trace(page, "nearby", "TR")
