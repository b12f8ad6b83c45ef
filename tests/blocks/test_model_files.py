"""The commands on a Python file, as real processes that can be interrupted and killed."""

import json
import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect

from sdtr_core import ProblemError, load
from sdtr_core.cli.main import main

MODEL = str(Path(__file__).with_name("slow_model.py"))
SDTR = [sys.executable, "-m", "sdtr_core"]
ENVIRONMENT = {"PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[2]), "."])}
POSIX = pytest.mark.skipif(os.name != "posix", reason="It sends signals to a process group.")


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())


def wait_for_a_call():
    deadline = time.monotonic() + 90
    while not Path("waiting").exists():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def calls():
    return Path("calls").read_text().splitlines() if Path("calls").exists() else []


@contextmanager
def held_in_a_call(*flags, model=MODEL):
    Path("hold").touch()
    process = subprocess.Popen(
        [*SDTR, "solve", model, "--json", *flags],
        env=os.environ | ENVIRONMENT,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background shell ignores it.
    )
    try:
        wait_for_a_call()
        yield process
    finally:
        process.kill()
        Path("hold").unlink()


def solved(capfd, *flags):
    assert main(["solve", MODEL, "--json", *flags]) == 0
    return json.loads(capfd.readouterr().out)


def test_a_model_is_solved_and_what_it_prints_stays_out_of_the_json(capfd):
    result = solved(capfd)
    assert list(result["x"].values()) == pytest.approx([1, 2, 3], abs=1e-5)
    assert sum(result["calls"]["function"]) == len(calls())


@POSIX
@pytest.mark.parametrize("flags", [[], ["--workers", "2"]])
def test_ctrl_c_ends_with_the_best_point_while_a_call_is_under_way(flags):
    with held_in_a_call(*flags) as process:
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate(timeout=90)
    result = json.loads(out)
    assert (process.returncode, result["status"]) == (1, "cancelled")
    assert result["objective"] <= 4 + 25 + 4 + 64 and b"Traceback" not in err


@POSIX
def test_ctrl_c_shows_no_traceback_while_workers_start_and_calls_wait():
    """Twelve calls are more than two workers' queue holds, and the workers never finish starting."""
    Path("sitecustomize.py").write_text(
        "import sys, time\n"
        "if any('loky' in word and 'popen' in word for word in sys.orig_argv):\n"
        "    open('waiting', 'w').close()\n"
        "    time.sleep(60)\n"
    )
    Path("many.py").write_text(
        "from sdtr_core import Block, Problem\n"
        "parts = [Block(lambda x0, x: [x @ x], start=[1]) for _ in range(12)]\n"
        "problem = Problem.from_blocks(Block(start=[1]), parts)\n"
    )
    with held_in_a_call("--workers", "2", model="many.py") as process:
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate(timeout=90)
    assert json.loads(out)["status"] == "cancelled"
    assert b"Traceback" not in err, err.decode()


@POSIX
def test_a_killed_run_leaves_no_worker_and_goes_on_from_its_journal(capfd):
    with held_in_a_call("--journal", "run.db", "--workers", "2") as process:
        process.kill()
        process.communicate(timeout=90)  # The pipes close only when the workers have gone too.
    with closing(sqlite3.connect("run.db")) as store:
        (stored,) = store.execute("SELECT count(*) FROM calls").fetchone()
    assert stored == len(calls()) > 0
    resumed, made = solved(capfd, "--journal", "run.db"), calls()
    assert len(made) == len(set(made)) == sum(resumed["calls"]["function"])
    assert resumed == solved(capfd)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x = 1\nx / 0", "`model.py`, line 2: ZeroDivisionError"),
        ("\n\ndef f(:", "`model.py`, line 3: SyntaxError"),
        ("raise SystemExit(0)", "`model.py`, line 1: SystemExit"),
        ("x = 1", "defines no `problem`"),
        ("problem = 1", "makes `problem` a int"),
        ("from sdtr_core import *\nProblem.from_blocks(Block(sum, start='a'))", "line 2: Block `linking`"),
    ],
)
def test_a_faulty_file_is_bad_input(text, words, capfd):
    Path("model.py").write_text(text)
    assert main(["solve", "model.py"]) == 2
    assert words in capfd.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "absent.py"], "no Python file"),
        (["app", "absent.py"], "no Python file"),
        (["solve", "two_cans", "--workers", "0"], "--workers must be"),
        (["solve", "two_cans", "--scheduler", "nonsense://127.0.0.1"], "No Dask scheduler"),
        (["solve", "two_cans", "--journal", "a.json", "--output", "a.json"], "would replace the journal"),
    ],
)
def test_bad_flags_are_bad_input(arguments, words, capfd):
    assert main(arguments) == 2
    assert words in capfd.readouterr().err


def test_the_library_never_runs_a_file():
    Path("model.py").write_text("open('ran', 'w').close()")
    with pytest.raises(ProblemError):
        load("model.py")
    assert not Path("ran").exists()


@pytest.mark.parametrize(("slope", "code", "words"), [(2, 0, "No Jacobian"), (3, 1, "is 3, but finite")])
def test_check_compares_derivatives(slope, code, words, capfd):
    block = f"Block(lambda x: x @ x, jacobian=lambda x: {slope} * x, start=[1])"
    Path("model.py").write_text(f"from sdtr_core import *\nproblem = Problem.from_blocks({block})")
    assert main(["check", "model.py", "--derivatives"]) == code
    assert words in capfd.readouterr().out


def test_the_app_spends_nothing_unasked_and_responds_during_a_call(serve, page, tmp_path):
    def button(name):
        return page.get_by_role("button", name=name, exact=True)

    Path("hold").touch()
    with serve([*SDTR, "app", MODEL], cwd=tmp_path, env=ENVIRONMENT) as address:
        page.goto(address)
        expect(page.locator(".sdtr-chart .main-svg").first).to_be_visible()
        expect(page.get_by_text("slow_model").first).to_be_visible()
        assert calls() == []
        button("Run").click()
        wait_for_a_call()
        expect(page.get_by_text("latest iterate").first).to_be_visible()
        button("Pause").click()
        expect(button("Pause")).to_be_disabled()
        button("Reset").click()
        expect(button("Reset")).to_be_disabled()
        Path("hold").unlink()
        page.get_by_text("No waiting").click()
        button("Run").click()
        expect(page.get_by_text("Converged").first).to_be_visible()
        page.goto("about:blank")
