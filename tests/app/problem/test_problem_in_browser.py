"""The Problem screen as a student uses it."""

from io import BytesIO

import pytest
from openpyxl import Workbook
from playwright.sync_api import expect

from sdtr_core import loads
from sdtr_core.catalogue import builtin_text
from tests.app.browsing import box, choose, is_stored, press

MARKUP = "<b>x</b> ![](http://localhost/x) $a$ *b* \\href{x}"


@pytest.fixture
def editor(page):
    page.goto("/problem")
    expect(page.get_by_text("Enter your own problem")).to_be_visible()
    expect(page.locator(".st-key-editor-typing")).to_be_attached()
    return page


def says(page, words):
    expect(page.locator(".st-key-editor-preview")).to_contain_text(words)


def enter(page, label, text):
    box(page, label).fill(text)
    box(page, label).blur()


def start_from(page, name):
    page.get_by_role("combobox", name="Start from").click()
    page.get_by_role("option", name=name).click()


def upload(page, content, name="sheet.toml"):
    file = {"name": name, "mimeType": "text/plain", "buffer": content}
    # Each upload replaces the widget, and the style sheet hides the old one until Streamlit removes it.
    page.locator(".st-key-editor-uploader > :first-child input[type=file]").set_input_files(file)


def solve(page):
    page.locator(".st-key-editor-solve button").click()
    choose(page, "No waiting")
    return page.locator(".sdtr-banner", has_text="Converged").first


def test_a_statement_is_pasted_and_solved_in_two_actions(editor):
    """The corners are (0, 0), (3, 0), (3, 1) and (0, 4), and 3x + 2y is greatest at (3, 1)."""
    expect(box(editor, "The problem")).to_be_focused()
    editor.keyboard.insert_text("max 3x + 2y   (1)\nsubject to\n x + y ≤ 4   (2)\n x ≤ 3\n x, y ≥ 0")
    expect(solve(editor)).to_contain_text("Objective 11.")


def test_one_click_applies_a_fix(editor):
    enter(editor, "The problem", "max x  # Week 3\ns.t. 2x <= 1,500")
    press(editor, "Write 1500")
    expect(box(editor, "The problem")).to_have_value("max x  # Week 3\ns.t. 2x <= 1500")
    says(editor, "Ready to solve")


def test_a_table_is_pasted_fixed_in_the_grid_kept_and_solved(editor):
    """Each x[i] meets its own a[i], and u their mean, 3. That leaves (1 - 3)² + (2 - 3)² + (6 - 3)²."""
    enter(editor, "The problem", "min sum((x[i] - a[i])^2 + (u - a[i])^2 + 0*u*x[i] for i in rows)")
    press(editor, "Go to Tables")
    expect(box(editor, "Name of the table")).to_have_value("rows")
    enter(editor, "Cells of the table", "name\ta\n=1+1\t1,0\n<b>x</b>\ttwo\n$a$ *b*\t6\n")
    alert = editor.locator(".st-key-editor-input [role=alert]")
    expect(alert).to_contain_text("row 2, column a: for <b>x</b>, two is not a number")
    grid = editor.locator(".st-key-editor-input .dvn-scroller")
    expect(editor.get_by_test_id("glide-cell-2-1")).to_have_text("two")
    grid.dblclick(position={"x": grid.bounding_box()["width"] - 60, "y": 78})
    editor.locator("#portal textarea").fill("2")
    editor.keyboard.press("Enter")
    says(editor, "Ready to solve: 4 variables")
    expect(editor.locator(".katex", has_text="∑i∈rows").first).to_be_visible()
    expect(editor.get_by_label("Download as CSV")).to_be_hidden()
    is_stored(editor, "</b>\\t2")

    editor.reload()
    expect(box(editor, "Cells of the table")).to_have_value("name\ta\n=1+1\t1,0\n<b>x</b>\t2\n$a$ *b*\t6\n")
    expect(solve(editor)).to_contain_text("Objective 14.")
    expect(editor.locator(".sdtr-values")).to_contain_text("x[=1+1] = 1 x[<b>x</b>] = 2 x[$a$ *b*] = 6")
    for label in ("=1+1", "<b>x</b>", "$a$ *b*"):
        expect(editor.locator("td").get_by_text(f"x[{label}]", exact=True)).to_be_attached()


def test_a_workbook_fills_the_table_that_a_file_names_and_the_server_reads_no_file(editor, tmp_path):
    (beside := tmp_path / "loads.csv").write_text("a\n1\n")
    file = f"""minimize = "sum((x[i] - u*a[i])^2 for i in t)"
        [tables]\nt = {{ file = '{beside}' }}\n[variables]\nu = 1\nx = {{ over = "t" }}"""
    upload(editor, file.encode())
    expect(editor.locator(".sdtr-fault")).to_contain_text("Upload that file too")
    book, content = Workbook(), BytesIO()
    for row in (["a"], *([number] for number in range(1, 1001))):
        book.active.append(row)
    book.save(content)
    upload(editor, content.getvalue(), "loads.xlsx")
    says(editor, "1,001 variables · 1 linking · 1,000 subproblems")
    expect(editor.locator(".sdtr-share")).to_have_count(2)


def test_homework_is_typed_into_the_form_typeset_and_solved(editor):
    """On x + y = 3 and with z = x, (x - 2)² + (3 - 2x)² is least at x = 1.6, where it is 0.2."""
    choose(editor, "Form")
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
    expect(editor.locator(".sdtr-good .sdtr-values")).to_contain_text("x = 1.6 ")


def test_an_error_stands_beside_its_field_and_nothing_typed_is_lost(editor):
    start_from(editor, "Two cans")
    says(editor, "Ready to solve")
    choose(editor, "Form")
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
    choose(editor, "Form")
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
