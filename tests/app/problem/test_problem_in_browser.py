"""The Problem screen as a student uses it."""

import re

import pytest
from playwright.sync_api import expect

from sdtr_core import loads
from sdtr_core.catalogue import builtin_text

MARKUP = "<b>x</b> ![](http://localhost/x) $a$ *b* \\href{x}"


@pytest.fixture
def editor(page):
    page.goto("/problem")
    expect(page.get_by_text("Enter your own problem")).to_be_visible()
    expect(page.locator(".st-key-editor-typing")).to_be_attached()
    return page


def says(page, words):
    expect(page.locator(".st-key-editor-preview")).to_contain_text(words)


def box(page, label):
    return page.get_by_role("textbox", name=label)


def enter(page, label, text):
    box(page, label).fill(text)
    box(page, label).blur()


def press(page, name):
    page.get_by_role("button", name=name).click()


def choose(page, name):
    page.get_by_text(name, exact=True).click()


def start_from(page, name):
    page.get_by_role("combobox", name="Start from").click()
    page.get_by_role("option", name=name).click()


def upload(page, content):
    file = {"name": "sheet.toml", "mimeType": "text/plain", "buffer": content}
    page.locator("input[type=file]").set_input_files(file)


def test_homework_is_typed_typeset_and_solved(editor):
    """On x + y = 3 and with z = x, (x - 2)² + (3 - 2x)² is least at x = 1.6, where it is 0.2."""
    enter(editor, "Objective", "(x − 2)² + (y - x)^2 + 2(z - x)^2")
    says(editor, "3 variables · 1 linking · 2 subproblems")
    box(editor, "Constraints").fill("x + y ≤ 3")  # The cursor stays in the box.
    expect(editor.locator(".katex", has_text="x+y≤3")).to_be_visible()
    press(editor, "Add as variables")
    says(editor, "Ready to solve")
    expect(editor.get_by_role("checkbox", name="x is linking")).to_be_checked()

    editor.locator(".st-key-editor-solve button").click()
    expect(editor.get_by_role("heading", name="My problem")).to_be_visible()
    choose(editor, "No waiting")
    expect(editor.locator(".sdtr-banner", has_text="Converged").first).to_be_visible()
    expect(editor.locator("td", has_text=re.compile(r"^1\.(6$|6000|5999)")).first).to_be_attached()


def test_an_error_stands_beside_its_field_and_nothing_typed_is_lost(editor):
    start_from(editor, "Two cans")
    says(editor, "Ready to solve")
    enter(editor, "Constraints", "tall: 2*h_1 >= r")
    fault = editor.locator(".st-key-editor-box-constraints [role=alert]")
    expect(fault).to_contain_text("unknown name h_1; did you mean h1?")
    expect(fault.locator("mark")).to_have_text("h_1")
    box(editor, "Start of r").fill("1,")
    expect(editor.locator(".st-key-editor-table [role=alert]")).to_be_visible()
    editor.keyboard.type("5")  # The error must not have taken the cursor away.
    expect(editor.locator(".st-key-editor-table [role=alert]")).to_contain_text("write 15 or 1.5")

    editor.get_by_role("link", name="Solve").click()
    expect(editor.get_by_role("heading", name="Propane")).to_be_visible()
    editor.get_by_role("link", name="Problem").click()
    expect(box(editor, "Start of r")).to_have_value("1,5")
    start_from(editor, "A blank problem")
    says(editor, "Enter your own problem")
    start_from(editor, "What I typed before")
    expect(box(editor, "Constraints")).to_have_value("tall: 2*h_1 >= r")


def test_a_file_is_uploaded_edited_in_both_views_and_downloaded(editor):
    text = "# Week 3\n" + builtin_text("two_cans")
    upload(editor, text.encode("utf-16"))
    says(editor, "1 linking · 2 subproblems")
    editor.locator(".st-key-editor-table label:has([aria-label='h1 is linking'])").click()
    says(editor, "2 linking · 1 subproblem")

    choose(editor, "File text")
    text = text.replace('small_can = ["h1"]\n', "")
    expect(box(editor, "The problem file")).to_have_value(text)
    text = text.replace("V = 330.0", "V = 500.0")
    box(editor, "The problem file").fill(text)  # The click alone must send it.
    with editor.expect_download() as download:
        press(editor, "Download")
    assert download.value.suggested_filename == "two_cans_one_lid.toml"
    assert download.value.path().read_text(encoding="utf-8") == text
    choose(editor, "Form")
    expect(box(editor, "Parameters")).to_have_value("V = 500")


def test_200_subproblems_are_pictured_and_names_stay_text(editor):
    lines = [f"minimize = {[f'(a{j} - u)^2' for j in range(200)]}", "[variables]", "u = 0"]
    lines += [f"a{j} = 1" for j in range(200)]
    lines += ["[constraints]", f"'{MARKUP}' = 'a0 <= 1'", "[subproblems]", f"'{MARKUP}' = ['a0']"]
    lines += [f"s{j} = ['a{j}']" for j in range(1, 200)]
    assert MARKUP in loads("\n".join(lines)).subproblems
    upload(editor, "\n".join(lines).encode())
    says(editor, f"Subproblem 1: {MARKUP}")
    preview = editor.locator(".st-key-editor-preview")
    expect(preview.locator(".katex-html", has_text="<b>x</b>")).to_be_visible()
    expect(preview.locator("img, a, .katex-error")).to_have_count(0)

    choose(editor, "Structure")
    expect(editor.locator(".sdtr-tree")).to_contain_text("195 more")
    expect(editor.locator(".sdtr-chart .hm image")).to_have_count(2)
    expect(editor.locator(".sdtr-chart .ytick", has_text="<b>x</b>")).to_be_attached()
    editor.get_by_role("combobox", name="Subproblems").click()
    editor.get_by_role("option", name="Subproblems 6 to 10").click()
    expect(editor.locator(".sdtr-tree")).to_contain_text("190 more")
