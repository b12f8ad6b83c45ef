"""Nothing typed is lost in a reload, and all of it can be cleared."""

import json

from playwright.sync_api import expect

from sdtr_core import Options, loads
from sdtr_core.exports import link
from tests.app.browsing import box, choose, is_stored, press, radius

HOMEWORK = 'minimize = "(x - 7)^2"\n[variables]\nx = 1'


def type_file(page, text):
    choose(page, "File text")
    box(page, "The problem file").fill(text)


def test_the_draft_the_problems_and_the_settings_come_back_until_they_are_cleared(page):
    page.goto("/problem")
    type_file(page, HOMEWORK)
    page.locator(".st-key-editor-solve button").click()
    radius(page).fill("0,25")
    page.keyboard.press("Enter")
    is_stored(page, "0,25")
    page.reload()
    expect(page.get_by_role("heading", name="My problem")).to_be_visible()
    expect(radius(page)).to_have_value("0,25")

    # Another student's problem of the same name takes nothing away.
    namesake = loads('name = "My problem"\n' + HOMEWORK.replace("7", "8"))
    page.goto(f"/?run={link.write(namesake, [Options()])}")
    expect(page.get_by_role("combobox", name="Problem")).to_have_value("My problem (yours, 2)")
    radius(page).fill("0.75")
    page.keyboard.press("Enter")
    is_stored(page, "0.75")
    page.reload()
    expect(radius(page)).to_have_value("0.75")

    page.get_by_role("link", name="Problem").click()
    expect(box(page, "The problem file")).to_have_value(HOMEWORK)
    box(page, "The problem file").fill("[half typ")
    page.reload()  # The server has not heard of this yet.
    expect(box(page, "The problem file")).to_have_value("[half typ")

    press(page, "Stored")
    press(page, "Clear everything")
    expect(page.get_by_text("Enter your own problem")).to_be_visible()
    assert "half typ" not in page.evaluate("JSON.stringify([localStorage, sessionStorage])")
    assert "My problem" not in page.evaluate("JSON.stringify([localStorage, sessionStorage])")


def test_two_tabs_each_get_their_own_draft_back(page):
    other = page.context.new_page()
    for tab in (page, other):
        tab.goto("/problem")
        expect(tab.get_by_text("Enter your own problem")).to_be_visible()
    for tab, text in ((page, "# first"), (other, "# second")):
        type_file(tab, text)
        is_stored(tab, text)
    page.reload()
    expect(box(page, "The problem file")).to_have_value("# first")


def test_damaged_storage_gets_a_message_and_the_rest_comes_back(page):
    settings = {"format": 1, "problem": "Propane combustion", "values": {"radius": "0.3"}}
    items = {"sdtr/draft": '{"format":1,"te', "sdtr/settings/Propane combustion": json.dumps(settings)}
    page.goto("/_stcore/health")
    page.evaluate("items => Object.assign(localStorage, items)", items)
    page.goto("/")
    alert = page.get_by_role("alert")
    expect(alert).to_contain_text("could not be brought back: draft")
    expect(radius(page)).to_have_value("0.3")
    with page.expect_download() as saving:
        press(page, "Save a copy")
    assert json.loads(saving.value.path().read_text()) == {"draft": items["sdtr/draft"]}
    press(page, "Discard it")
    page.wait_for_function("item => localStorage['sdtr/draft'] !== item", arg=items["sdtr/draft"])
    expect(alert).to_have_count(0)


def test_a_browser_that_cannot_store_says_so(page):
    page.add_init_script(
        """const set = Storage.prototype.setItem;
        Storage.prototype.setItem = function (name, text) {
            if (name.startsWith('sdtr/')) throw new DOMException('full', 'QuotaExceededError');
            set.call(this, name, text);
        };"""
    )
    page.goto("/problem")
    type_file(page, HOMEWORK)
    expect(page.get_by_text("Ready to solve")).to_be_visible()
    expect(page.get_by_text("This browser cannot keep your latest changes")).to_be_in_viewport()
