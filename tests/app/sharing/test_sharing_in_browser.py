"""A lecturer sends a link, and a student saves the run and opens it again."""

import sys
from urllib.parse import urlsplit

from playwright.sync_api import expect

from sdtr_core import Options, loads, solve
from sdtr_core.exports import link
from tests.app.browsing import radius

NAME = "<b>x</b> ![](x) =1+1"
FILE = f"""
name = "{NAME}"
minimize = "(x - 2)^4 + (y - x)^2"
variables = {{ x = 0, y = 1 }}
subproblems = {{ own = ["y"] }}
"""


def test_a_link_reproduces_a_run_on_a_fresh_server_and_its_file_opens_again(page, serve):
    problem, options = loads(FILE), Options(method="tr", preset="paper", radius=1 / 3, correction=False)
    value, calls = link.write(problem, [options]), solve(problem, options).total_calls
    top = page.locator(".st-key-top")
    with serve([sys.executable, "-m", "sdtr_core", "app"]) as address:
        page.goto(f"{address}/?run={value}")
        page.get_by_text("No waiting").click()
        expect(page.get_by_text(f"TR in {calls} calls")).to_be_visible()
        expect(page.get_by_role("heading", name=NAME)).to_be_visible()
        top.get_by_role("button", name="Save").click()
        offered = urlsplit(page.locator(".st-key-menu-link code").inner_text())
        assert (f"http://{offered.netloc}{offered.path}", offered.query) == (f"{address}/", f"run={value}")
        with page.expect_download() as saving:
            page.get_by_text("Run (.json)").click()

        page.goto(f"{address}/?run={value[:-10]}")
        expect(page.get_by_role("alert")).to_contain_text("cut short")
        top.get_by_role("button", name="Open").click()
        page.locator("input[type=file]").set_input_files(saving.value.path())
        expect(page.get_by_text(f"TR: Converged, {calls} calls.")).to_be_visible()
        expect(page.locator(".sdtr-chart .js-line").first).to_be_attached()
        expect(radius(page)).to_have_value(repr(1 / 3))
        page.get_by_role("button", name="Run it again").click()
        page.get_by_text("No waiting").click()
        expect(page.get_by_text(f"TR in {calls} calls")).to_be_visible()
        page.goto("about:blank")
