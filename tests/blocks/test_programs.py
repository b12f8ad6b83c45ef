"""No program that a function started outlives its worker, or a command that is told to end."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="It sends signals.")
MODEL = """
import os, subprocess
from sdtr_core import Block, Problem

def analysis(x):
    if x[0] < 2.5:
        {start}("sleep 100 & echo $! > starting; mv starting program; wait")
    return x @ x

problem = Problem.from_blocks(Block(analysis, start=[3.0]))
"""


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(program):
    try:
        return psutil.Process(program).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("start", "flags"), [("os.system", []), ("subprocess.getoutput", []), ("os.system", ["--workers", "1"])]
)
def test_sigterm_ends_the_programs_and_prints_the_result(start, flags, tmp_path):
    (tmp_path / "model.py").write_text(MODEL.format(start=start))
    with subprocess.Popen(
        [sys.executable, "-m", "sdtr_core", "solve", "model.py", "--json", *flags],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as command:
        try:
            wait_until((tmp_path / "program").exists)
        finally:
            command.terminate()
        out, err = command.communicate(timeout=60)
    assert (command.returncode, json.loads(out)["status"], err) == (1, "cancelled", b"")
    wait_until(lambda: has_ended(int((tmp_path / "program").read_text())))
