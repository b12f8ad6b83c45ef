"""A journal keeps every call, for its own problem alone."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from restated import Spy, cans

from sdtr_core import Block, Options, Problem, ProblemError, load, loads, solve
from sdtr_core.catalogue import builtin_text
from sdtr_core.expressions.oracle import FormulaOracle
from sdtr_core.solver.step.dense import conditions


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "calls.sqlite"


def execute(journal, script):
    with closing(sqlite3.connect(journal)) as store:
        store.executescript(script)


@pytest.mark.parametrize("jacobians", [True, False])
@pytest.mark.parametrize("at", [2, 7, 16])
def test_a_broken_run_goes_on_to_the_same_result_and_repeats_no_stored_call(journal, jacobians, at):
    whole, first, second = Spy(), Spy(at), Spy()
    expected = solve(cans(jacobians, whole))
    assert solve(cans(jacobians, first), journal=journal).status == "cancelled"
    assert solve(cans(jacobians, second), journal=journal) == expected
    assert first.seen[:-1] + second.seen == whole.seen


def test_calls_made_by_workers_are_stored_too(journal):
    spy = Spy()
    with ThreadPoolExecutor(2) as pool:
        result = solve(cans(False), executor=pool, journal=journal)
    assert solve(cans(False, spy), journal=journal) == result
    assert spy.seen == []


def test_a_stored_failure_says_where_it_is_from(journal):
    solve(cans(around=Spy(1, OSError("no licence"))), journal=journal)
    assert "no licence, as stored in the journal" in solve(cans(), journal=journal).message


def test_formulas_are_stored_and_told_apart(journal, monkeypatch):
    problem = load("two_cans")
    expected = solve(problem)
    assert solve(problem, journal=journal) == expected
    monkeypatch.delattr(FormulaOracle, "evaluate")
    assert solve(loads("# A comment\n" + builtin_text("two_cans")), journal=journal) == expected
    with pytest.raises(ProblemError, match="different problem"):
        solve(loads(builtin_text("two_cans").replace("2*pi", "3*pi")), journal=journal)


@pytest.mark.parametrize(
    ("other", "trait"),
    [
        (cans(start=4.0), "starts"),
        (cans(upper=21.0), "bounds"),
        (cans(version="finer mesh"), "version"),
        (Problem.from_blocks(Block(sum, start=[3, 10, 10], lower=1, upper=[20, None, None])), "shapes"),
        (load("two_cans"), "kind"),
    ],
)
def test_another_problems_journal_is_refused_and_left_alone(journal, other, trait):
    solve(cans(), Options(max_calls=4), journal=journal)
    before = journal.read_bytes()
    with pytest.raises(ProblemError, match=rf"different problem: it differs in its {trait}\."):
        solve(other, journal=journal)
    assert journal.read_bytes() == before


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda path: path.write_text("My notes, which are not a database."), "not a database"),
        (lambda path: execute(path, "CREATE TABLE parts (name)"), "not a journal"),
        (lambda path: solve(cans(), journal=path) and execute(path, "PRAGMA user_version=2"), "format 2"),
        (Path.mkdir, "cannot be used"),
    ],
)
def test_other_files_are_refused(journal, make, words):
    make(journal)
    with pytest.raises(ProblemError, match=words):
        solve(cans(), journal=journal)


def test_a_journal_that_cannot_be_written_ends_the_run_with_its_best_point(journal):
    solve(cans(), Options(max_calls=4), journal=journal)
    execute(journal, "CREATE TRIGGER no BEFORE INSERT ON calls BEGIN SELECT RAISE(ABORT, 'disk full'); END")
    result = solve(cans(), journal=journal)
    assert result.status == "evaluation_error" and "cannot be written: disk full" in result.message
    assert list(result.x.values()) == [3, 10, 10]


def test_format_1_is_still_read(journal):
    """Written out from the manual: f(2) = 7 and f'(2) = 0."""
    execute(
        journal,
        """
        PRAGMA application_id=1935963250; PRAGMA user_version=1;
        CREATE TABLE problem (trait, value);
        CREATE TABLE calls (arrangement, kind, block, x, numbers, error);
        INSERT INTO problem VALUES ('kind', '"functions"'), ('version', '"a"'), ('shapes', '[[1, 1, 0, 0]]'),
            ('starts', '[2.0]'), ('bounds', '[[0.0], [Infinity]]');
        INSERT INTO calls VALUES ('', 'function', 0, x'0000000000000040', x'0000000000001c40', ''),
            ('', 'gradient', 0, x'0000000000000040', x'0000000000000000', '');
        """,
    )
    never = Block(lambda x: 1 / 0, jacobian=lambda x: 1 / 0, start=[2], lower=0)
    result = solve(Problem.from_blocks(never, version="a"), journal=journal)
    assert (result.status, result.objective) == ("converged", 7)


@pytest.mark.parametrize("jacobians", [True, False])
@pytest.mark.parametrize("error", [4e-16, 1e-11])
def test_a_run_resumed_with_other_last_digits_repeats_no_stored_call(journal, monkeypatch, jacobians, error):
    whole, second = Spy(), Spy()
    expected = solve(cans(jacobians, whole))
    stored = len(whole.seen) - 4
    solve(cans(jacobians, Spy(stored + 1)), journal=journal)
    random, exact = np.random.default_rng(0), conditions.Solution

    def from_another_build(*parts):
        return exact(*(part * (1 + error * random.normal(size=part.size)) for part in parts[:3]), *parts[3:])

    monkeypatch.setattr(conditions, "Solution", from_another_build)
    solve(cans(jacobians, unjournalled := Spy()))
    assert unjournalled.seen != whole.seen
    resumed = solve(cans(jacobians, second), journal=journal)
    assert resumed.status == "converged" and resumed.x == pytest.approx(expected.x)
    assert len(second.seen) == resumed.total_calls - stored <= 4


def test_another_runs_points_do_not_change_the_answer(journal):
    solve(cans(False), journal=journal)
    options = Options(method="tr", radius=0.3)
    assert solve(cans(False), options, journal=journal).x == pytest.approx(solve(cans(False), options).x)


def test_an_error_that_names_an_undecodable_file_is_stored(journal):
    error = RuntimeError("no file " + b"mesh\xff".decode(errors="surrogateescape"))
    first = solve(cans(around=Spy(5, error)), journal=journal)
    assert first.status == "converged" and "no file mesh\\udcff" in first.notes[-1]
    assert solve(cans(), journal=journal) == first
