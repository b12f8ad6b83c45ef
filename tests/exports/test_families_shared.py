"""Whatever is shared or stored carries its tables with it, keeps cells as text, and reads no file."""

import csv
import io
import json
from html import unescape

import numpy as np
import pytest
from test_formats import packed, record

from sdtr_core import Options, ProblemError, load, loads, solve
from sdtr_core.analysis.variants import with_start
from sdtr_core.exports import link, report_file, run_file, script, trace_file
from sdtr_core.language.typeset.latex import latex_name

TEXT = """minimize = "sum((x[i] - y[i])^2 + (x[i] - w)^2 for i in rows)"
[tables]
rows = { file = "rows.csv" }
[variables]
w = 0
x = { over = "rows" }
[constraints]
cap = "x[i] <= 10 for i in rows"
"""
LABELS = ["=1+1", "<b>", "''' \\ $a_1$", "a, b]"]
TABLE = "name;y\n" + "".join(f"{label};{row},5\n" for row, label in enumerate(LABELS))
ANSWER = {"w": 2} | {f"x[{label}]": (2 + row + 0.5) / 2 for row, label in enumerate(LABELS)}


@pytest.fixture
def problem(tmp_path, monkeypatch):
    """A problem whose table lies in the working folder, where a careless reader would find it."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rows.csv").write_text(TABLE)
    (tmp_path / "fit.toml").write_text(TEXT)
    return load("fit.toml")


def test_links_runs_and_scripts_work_without_the_file(problem, tmp_path):
    run = record(problem)
    (tmp_path / "rows.csv").unlink()
    assert solve(link.read(link.write(problem, [Options()]))[0]).x == pytest.approx(ANSWER, abs=1e-5)
    saved = run_file.read(run_file.write([run]))
    assert solve(saved.problem).x == saved.runs[0].x == pytest.approx(ANSWER, abs=1e-5)
    names = {}
    exec(script.write(problem, [Options()]), names)
    assert names["result"].x == run.result.x


def test_another_start_is_saved_for_each_member(problem):
    moved = with_start(problem, np.arange(1.0, 6), "Moved")
    assert link.read(link.write(moved, [Options()]))[0].start.tolist() == [1, 2, 3, 4, 5]


def test_only_load_reads_a_tables_file(problem):
    run = json.loads(run_file.write([record(problem)])) | {"text": TEXT}
    for reader, content in (
        (loads, TEXT),
        (link.read, packed({"text": TEXT, "runs": [{"method": "sdtr"}]})),
        (run_file.read, json.dumps(run)),
    ):
        with pytest.raises(ProblemError, match="only `load`"):
            reader(content)


def test_cells_stay_text(problem):
    run = record(problem)
    page = report_file.write([run])
    assert "<h3>x</h3>" in page and "<h3>cap: " in page
    assert "[<b>]" not in page and "(<b>)" not in page and all(name in unescape(page) for name in ANSWER)
    header = next(csv.reader(io.StringIO(trace_file.write([run]))))
    assert header[-4:] == [f"x.x[{label}]" for label in LABELS]
    assert latex_name("$<b>") == r"\text{\textdollar{}<b>}"


def test_a_journal_resumes_with_the_same_table_and_refuses_another(problem, tmp_path):
    first = solve(problem, journal="calls")
    size = (tmp_path / "calls").stat().st_size
    assert solve(load("fit.toml"), journal="calls").x == first.x
    assert (tmp_path / "calls").stat().st_size == size
    (tmp_path / "rows.csv").write_text(TABLE.replace("3,5", "4,5"))
    with pytest.raises(ProblemError, match="journal"):
        solve(load("fit.toml"), journal="calls")
