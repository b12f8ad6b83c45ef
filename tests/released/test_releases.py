"""Each folder here holds a program written against a release, and files that it stored. None may be edited."""

import csv
import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from sdtr_core import load, solve
from sdtr_core.exports import link, run_file

ROOT = Path(__file__).parents[2]
METAL = 692.8108
"""The least area of the two cans: 4πr² + 6V/r at r³ = 3V/(4π), with V = 330."""


@pytest.fixture
def release(tmp_path):
    """A copy of the release's folder, since a run adds to its journal."""
    return shutil.copytree(Path(__file__).with_name("ae7a78b"), tmp_path / "release")


def python(*arguments, cwd):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, *arguments], cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def stored_calls(journal):
    with closing(sqlite3.connect(journal)) as store:
        return set(store.execute("SELECT * FROM calls"))


def test_the_program_runs_unchanged_and_resumes_from_its_journal(release):
    before = stored_calls(release / "functions.sqlite")
    assert "start evaluated anew: False" in python("program.py", "functions.sqlite", cwd=release)
    assert before <= stored_calls(release / "functions.sqlite")


def test_the_journal_of_a_problem_file_is_still_read(release):
    journal = release / "formulas.sqlite"
    before = stored_calls(journal)
    result = solve(load(release / "two_cans.toml"), journal=journal)
    assert (result.status, result.objective) == ("converged", pytest.approx(METAL))
    after = stored_calls(journal)
    assert {call[0] for call in after} == {call[0] for call in before}, "Calls are stored in another layout."
    assert len(after - before) < result.total_calls


def test_the_saved_script_runs(release):
    status, objective = python("repeat.py", cwd=release).split()[:2]
    assert (status, float(objective)) == ("converged", pytest.approx(METAL))


def test_the_links_open(release):
    for value in (release / "links.txt").read_text().split():
        problem, runs = link.read(value)
        assert list(problem.variables) == ["r", "h1", "h2"]
        assert runs
        assert all(solve(problem, options).objective == pytest.approx(METAL) for options in runs)


def test_the_saved_run_opens_whole(release):
    content = (release / "run.json").read_bytes()
    saved, stored = run_file.read(content), json.loads(content)["runs"][0]
    (run,) = saved.runs
    assert (saved.name, run.status, run.objective) == ("Two cans, one lid", "converged", pytest.approx(METAL))
    assert list(saved.problem.variables) == ["r", "h1", "h2"]
    assert run.columns["objective"].tolist() == stored["trace"]["objective"]


def test_a_new_trace_has_the_released_columns(release):
    python("-m", "sdtr_core", "solve", "two_cans.toml", "--output", "new.csv", cwd=release)
    old, new = (
        next(csv.reader((release / name).read_text(encoding="utf-8-sig").splitlines()))
        for name in ("trace.csv", "new.csv")
    )
    assert new == old
