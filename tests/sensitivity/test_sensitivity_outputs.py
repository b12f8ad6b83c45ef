"""The command, the report and the saved run."""

import json

import pytest
from explaining import explained, near

from sdtr_core import ProblemError, load
from sdtr_core.cli.main import main
from sdtr_core.exports import run_file

MODEL = """
from sdtr_core import Block, Problem
problem = Problem.from_blocks(Block(function=lambda x: [x @ x], start=[3], lower=[1], names=["x"]))
"""


def printed(capsys, *arguments, code=0):
    assert main(["solve", *map(str, arguments)]) == code
    return capsys.readouterr()


def test_the_json_gains_the_report_only_when_asked(capsys):
    assert "sensitivity" not in json.loads(printed(capsys, "two_cans", "--json").out)
    found = json.loads(printed(capsys, "two_cans", "--json", "--sensitivity").out)
    assert found["sensitivity"] == explained(load("two_cans")).to_dict()


def test_the_tables_show_a_dash_and_a_note_for_what_is_missing(capsys, tmp_path):
    path = tmp_path / "weak.txt"
    path.write_text("min (x - p)^2 + 3p s.t. x <= 2 where p = 2", encoding="utf-8")
    text = printed(capsys, path, "--sensitivity").out
    rows = [line.split() for line in text.splitlines()]
    assert all(row in rows for row in (["p", "2", "3", "0.06"], ["x", "–"], ["x.upper", "0"]))
    assert "Note: Weakly active" in text


def test_a_run_that_does_not_converge_is_printed_all_the_same(capsys):
    out, error = printed(capsys, "two_cans", "--json", "--sensitivity", "--max-calls", 8, code=1)
    assert (json.loads(out)["status"], json.loads(out)["sensitivity"]) == ("limit", None)
    assert "needs an answer" in error


def test_the_report_and_the_saved_run_carry_it(capsys, tmp_path):
    page, run = tmp_path / "fit.html", tmp_path / "fit.json"
    printed(capsys, "shared_rate", "--output", page, "--output", run)
    report, saved = explained(load("shared_rate")), run_file.read(run.read_bytes()).runs[0].sensitivity
    assert saved.to_dict() == report.to_dict()
    assert f">{report.standard_errors['rate']:.6g}</td>" in page.read_text(encoding="utf-8")


def test_python_functions_are_called_for_it_only_when_asked(capsys, tmp_path):
    model, run = tmp_path / "model.py", tmp_path / "run.json"
    model.write_text(MODEL, encoding="utf-8")
    printed(capsys, model, "--output", run)
    assert run_file.read(run.read_bytes()).runs[0].sensitivity is None
    assert "took 3 more calls" in printed(capsys, model, "--output", run, "--sensitivity").out
    assert run_file.read(run.read_bytes()).runs[0].sensitivity.shadow_prices == near({"x.lower": 2}, 1e-6)


@pytest.mark.parametrize(
    "damage",
    [{"x": {"V": 1}}, {"covariance": [[1]]}, {"notes": [1]}, {"objective": {"V": "1"}}, {"calls": None}],
)
def test_a_damaged_sensitivity_is_refused(damage, capsys, tmp_path):
    printed(capsys, "two_cans", "--output", tmp_path / "run.json")
    content = json.loads((tmp_path / "run.json").read_bytes())
    content["runs"][0]["sensitivity"] |= damage
    with pytest.raises(ProblemError, match="Its entry"):
        run_file.read(json.dumps(content))
