"""Statements and families with known answers, from the file to the solution."""

import csv
import json
from pathlib import Path

import pytest

from sdtr_core import load, loads, solve
from sdtr_core.cli.main import main
from sdtr_core.exports.inputs import problem_text

CASES = Path(__file__).with_name("cases")
ANSWERS = {
    f"{folder}/{row['file']}": float(row["objective"])
    for folder in ("typed", "tables")
    for row in csv.DictReader((CASES / folder / "answers.csv").read_text().splitlines())
}


@pytest.mark.parametrize("name", ANSWERS)
def test_a_case_reaches_its_answer(name):
    result = solve(load(CASES / name))
    assert result.status == "converged"
    assert result.objective == pytest.approx(ANSWERS[name], rel=1e-6)


@pytest.mark.parametrize("name", ANSWERS)
def test_a_case_is_saved_whole_in_the_oldest_format_that_holds_it(name):
    problem = load(CASES / name)
    text = problem_text(problem)
    again = loads(text)
    assert (again.variables, again.constraints) == (problem.variables, problem.constraints)
    assert text.startswith(f"format = {2 if '[' in ''.join(problem.variables) else 1}\n")


def test_the_command_solves_a_typed_statement(capsys):
    assert main(["solve", str(CASES / "typed" / "numbered.txt"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["x"] == pytest.approx({"x": 3, "y": 1})


def test_the_command_prints_a_table_for_each_family(capsys):
    assert main(["solve", str(CASES / "tables" / "decays.toml")]) == 0
    printed = capsys.readouterr().out
    assert "a: 4 members" in printed and "c: 4 members" in printed and "a[well 4]" in printed
