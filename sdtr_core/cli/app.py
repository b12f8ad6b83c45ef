"""Open the app in a browser."""

import argparse
import runpy
import socket
import sys
from pathlib import Path

from sdtr_core.cli import source
from sdtr_core.errors import ProblemError
from sdtr_core.problem.problem import Problem
from sdtr_core.solver.settings import settle

_EVERY_INTERFACE = ("0.0.0.0", "::")

hosted_problem: Problem | None = None
"""The problem of `sdtr app FILE`, for the app, which runs in this process. Only the command line sets it, so
nothing that a browser sends can name a file."""


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "problem", nargs="?", metavar="FILE", help="Open on this problem: a Python file, or a problem file."
    )
    parser.add_argument("--port", type=int, metavar="N", help="Left out, the first free port from 8501.")
    parser.add_argument(
        "--host",
        default="localhost",
        metavar="ADDRESS",
        help="Where to listen. Left out, only this machine can connect. The app has no log-in.",
    )


def run(given: argparse.Namespace) -> int:
    """Become `streamlit run app.py`, which reads the settings in `.streamlit` beside that script."""
    global hosted_problem
    _check(given.host, given.port)
    script = str(_script())
    if given.problem is not None:
        with source.opened(given.problem) as problem:
            settle(problem)  # A problem that the solver would refuse on every screen is refused here.
            hosted_problem = problem
    shown = socket.gethostname() if given.host in _EVERY_INTERFACE else given.host
    sys.argv = ["streamlit", "run", script]
    sys.argv += [f"--server.address={given.host}", f"--browser.serverAddress={shown}"]
    if given.port is not None:
        sys.argv.append(f"--server.port={given.port}")
    runpy.run_module("streamlit", run_name="__main__")
    return 0


def _script() -> Path:
    root = Path(__file__).resolve().parents[2]
    installed = root / "sdtr_ui" / "site" / "app.py"
    return installed if installed.exists() else root / "app.py"


def _check(host: str, port: int | None) -> None:
    """Refuse in one line an address that Streamlit would refuse with a traceback."""
    if port is not None and not 0 < port < 65536:
        raise ProblemError(f"The port must be from 1 to 65535, not {port}.")
    if not host.strip():
        raise ProblemError("The host is empty. Leave --host out, or give an address such as 0.0.0.0.")
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port or 0), family=family).close()
    except (OSError, TypeError, UnicodeError) as error:
        place = host if port is None else f"{host}, port {port}"
        reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise ProblemError(f"Cannot listen on {place}: {reason}. Choose another --port or --host.") from error
