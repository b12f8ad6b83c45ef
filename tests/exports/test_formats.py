"""Links and files: the stored samples stay readable, and what is written can be read back."""

import base64
import csv
import io
import json
import re
import zlib
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from sdtr_core import Options, ProblemError, iterate, load, loads, solve
from sdtr_core.analysis.variants import with_parameters, with_start
from sdtr_core.cli.main import main
from sdtr_core.cli.progress import follow
from sdtr_core.exports import link, report_file, run_file, script, trace_file
from sdtr_core.exports.files import KINDS
from sdtr_core.exports.record import Record

SAMPLES = Path(__file__).with_name("samples")
OWN_LINK, BUILTIN_LINK = (SAMPLES / "links-1.txt").read_text().split()
RUN = (SAMPLES / "run-1.json").read_text()
AWKWARD = """
name = "<b>x</b> ![](x)"
description = "''' \\\\ \\"\\"\\" </pre><script>alert(1)</script>"
maximize = "-(x - 2)^2 - (y - 1)^2"  # a comment with a quote' and a backslash \\
[variables]
x = 0
y = 0
[constraints]
"=1+1" = "x + y <= 1"
[subproblems]
"<img src=x>" = ["y"]
"""


def record(problem, **given):
    options, steps = Options(**given), []
    return Record(problem, options, steps, follow(iterate(problem, options), io.StringIO(), steps))


def rows(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def packed(content):
    return "1." + base64.urlsafe_b64encode(zlib.compress(json.dumps(content).encode())).decode()


def test_stored_links_still_open():
    problem, runs = link.read(OWN_LINK)
    assert runs == [Options(method="sdtr", preset="paper", radius=0.5)]
    assert solve(problem, runs[0]).x == pytest.approx({"x": 1, "σ": 0}, abs=1e-5)
    problem, runs = link.read(BUILTIN_LINK + ").")
    assert problem.name == load("propane").name
    assert [(run.method, run.penalty, run.scaling) for run in runs] == [("sdtr", 3, False), ("tr", 3, False)]


def test_the_stored_run_still_opens_and_new_files_keep_its_entries():
    saved = run_file.read(RUN)
    (run,) = saved.runs
    assert (saved.name, run.status, run.options.radius) == ("Sample", "converged", 0.5)
    assert (run.columns["objective"][0], run.objective) == pytest.approx((5, 2))
    old, new = json.loads(RUN), json.loads(run_file.write([record(saved.problem)]))
    assert old.keys() <= new.keys()
    assert all(old["runs"][0][part].keys() <= new["runs"][0][part].keys() for part in ("result", "trace"))


def test_a_trace_keeps_the_stored_columns_and_first_row():
    problem, (options,) = link.read(OWN_LINK)
    old = rows((SAMPLES / "trace-1.csv").read_text(encoding="utf-8"))[0]
    new = rows(trace_file.write([record(problem, **options.given())]))[0]
    assert list(new) == list(old)
    assert float(new.pop("distance")) == pytest.approx(float(old.pop("distance")), rel=1e-4)
    assert new == old


def test_a_trace_has_a_row_for_each_step_that_agrees_with_the_formulas():
    run = record(loads(AWKWARD), preset="paper")
    table = rows(trace_file.write([run]))
    assert [int(row["calls"]) for row in table[1:]] == [step.calls for step in run.steps]
    assert {row["subproblem"] for row in table} == {"", "1"}
    for row in table:
        x, y = float(row["x.x"]), float(row["x.y"])
        assert float(row["objective"]) == pytest.approx(-((x - 2) ** 2) - (y - 1) ** 2)
        assert float(row["distance"]) == pytest.approx(np.hypot(x - 1, y), abs=1e-4)


def test_a_name_cannot_become_a_spreadsheets_formula():
    run = record(replace(loads(AWKWARD), variables=("=1+1", "@a,\nb"), statement=None))
    assert list(rows(trace_file.write([run]))[0])[-2:] == ["x.=1+1", "x.@a,\nb"]


@pytest.mark.parametrize(
    "problem",
    [
        loads(AWKWARD),
        load("two_cans"),
        with_parameters(load("two_cans"), {"V": 500.5}),
        with_start(load("two_cans"), np.array([7 / 3, 1, 2]), "Moved"),
    ],
    ids=["own", "built-in", "parameter", "start"],
)
def test_a_link_a_run_file_and_a_script_each_repeat_the_run(problem):
    run = record(problem, method="tr", radius=1 / 3, correction=False)
    again, (options,) = link.read(link.write(problem, [run.options]))
    assert (again.name, solve(again, options)) == (problem.name, run.result)
    saved = run_file.read(run_file.write([run]))
    assert solve(saved.problem, saved.runs[0].options) == run.result
    assert (saved.runs[0].calls, saved.runs[0].x) == (run.result.total_calls, run.result.x)
    names = {}
    exec(script.write(problem, [run.options]), names)
    assert names["result"] == run.result
    assert names["problem"].description == problem.description


def test_every_cut_of_a_link_and_every_slip_in_it_is_noticed():
    slips = [OWN_LINK[:i] + "AB"[OWN_LINK[i] == "A"] + OWN_LINK[i + 1 :] for i in range(len(OWN_LINK) - 8)]
    for damaged in [OWN_LINK[:i] for i in range(len(OWN_LINK))] + slips:
        with pytest.raises(ProblemError, match="damaged"):
            link.read(damaged)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("2" + OWN_LINK[1:], "format 2"),
        ("1." + "A" * 9000, "longer than"),
        (packed({"text": " " * 1_000_000}), "too large"),
        (packed([]), "`runs`"),
        (packed({"builtin": "propane", "runs": []}), "one run"),
        (packed({"builtin": "propane", "runs": [{"method": "tr"}] * 2}), "one run"),
        (packed({"builtin": "propane", "runs": [{"method": "tr", "speed": 1}]}), "no option `speed`"),
        (packed({"builtin": "propane", "runs": [{"method": "tr", "radius": 10**400}]}), "`radius`"),
        (packed({"builtin": "problems/propane.toml", "runs": [{"method": "tr"}]}), "no built-in"),
    ],
    ids=lambda value: value[:16],
)
def test_a_link_that_cannot_be_used_says_why(value, message):
    with pytest.raises(ProblemError, match=message):
        link.read(value)


def test_a_problem_too_large_for_a_link_is_pointed_to_the_run_file():
    noise = np.random.default_rng(0).bytes(8000).hex()
    with pytest.raises(ProblemError, match="run file"):
        link.write(loads(f'source = "{noise}"' + AWKWARD), [Options()])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (RUN[:-40], "cut short"),
        (b"\xff\x00\x01", "not JSON"),
        ("[" * 100_000, "not JSON"),
        (json.dumps(json.loads(RUN)["runs"][0]["result"]), "not a run file"),
        (RUN.replace('"format": 1', '"format": 2', 1), "format 2"),
        (RUN.replace('"radius": [', '"radius": [1, '), "differ in length"),
        (RUN.replace('"radius": [', '"radius": ["a", '), "`radius`"),
        (RUN.replace('"status": "converged"', '"status": "fine"'), "status `fine`"),
        (RUN.replace('"trace"', '"track"'), "`trace`"),
    ],
    ids=range(9),
)
def test_a_run_file_that_cannot_be_used_says_why(content, message):
    with pytest.raises(ProblemError, match=message):
        run_file.read(content)


def test_the_report_stands_alone_and_names_stay_text():
    tags, words, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.extend([tag, *dict(attributes)])
    parser.handle_data = words.append
    parser.feed(report_file.write([record(loads(AWKWARD), method=method) for method in ("sdtr", "tr")]))
    assert not {"script", "img", "link", "src", "href"} & set(tags)
    assert tags.count("polyline") == 8
    assert {"<b>x</b> ![](x)", "=1+1", "1 (<img src=x>)"} <= set(words)


def test_the_report_gives_one_answer_once_with_its_constraints_as_typed():
    """The best field is F/4 by F/2, so its area F²/8 grows by F/4 for each unit of fence."""
    field = loads("max w*l - z s.t. fence: 2w + l + z <= F\nw >= 1, l >= 0, z^3 + z >= 0 where F = 5")
    page = report_file.write([record(field, method=method) for method in ("sdtr", "tr")])
    table = [re.findall(r"<td.*?>(.*?)</td>", row) for row in re.findall(r"<tr>.*?</tr>", page)]
    meaning = "One more unit on the right would gain 1.25"
    assert table.count(["fence", "2*w + l + z &lt;= F", "5", "≤", "5", "binding", meaning, "1.25"]) == 1
    assert ["w.lower", "w &gt;= 1", "1.25", "≥", "1", "slack", "0.25 to spare", "–"] in table
    assert [row[-1] for row in table if "z" in row[:2]] == ["0", "0"]  # Its value, and its derivative by F.
    assert ["Violation", "0", "0"] in table


def test_the_report_spreads_a_small_change_over_its_plot():
    run = record(loads('minimize = "(x - 1)^2 + 16"\n[variables]\nx = 0'))
    heights = re.findall(r",([\d.]+)", re.search(r'points="(.*?)"', report_file.write([run]))[1])
    assert float(heights[-1]) - float(heights[0]) > 60


def test_a_run_that_fails_at_its_start_can_be_saved():
    run = record(loads('minimize = "log(-1 - x^2)"\n[variables]\nx = -1'))
    files = {ending: kind.write([run]) for ending, kind in KINDS.items()}
    assert run_file.read(files[".json"]).runs[0].status == "evaluation_error"
    assert "Evaluation failed" in files[".html"]
    assert rows(files[".csv"])[0]["objective"] == ""


def test_the_command_line_writes_the_same_files(tmp_path):
    outputs = [f"--output={tmp_path / 'run'}{ending}" for ending in KINDS]
    assert main(["solve", "two_cans", "--radius", "2", *outputs]) == 0
    run = record(load("two_cans"), radius=2)
    for ending, kind in KINDS.items():
        assert (tmp_path / f"run{ending}").read_bytes() == kind.content([run])


@pytest.mark.parametrize(
    ("name", "message"),
    [("run.pdf", "must end in"), ("none/run.csv", "cannot be written"), ("mine.json", "own file")],
)
def test_a_bad_output_is_refused_before_the_run(name, message, tmp_path, capsys):
    source = tmp_path / "mine.json"
    source.write_text(AWKWARD)
    outputs = [f"--output={tmp_path / one}" for one in ("good.csv", name)]
    assert main(["solve", str(source), *outputs]) == 2
    out, err = capsys.readouterr()
    assert not out and message in err
    assert (list(tmp_path.iterdir()), source.read_text()) == ([source], AWKWARD)
