"""One server and one browser, shared by every test that asks for `page`."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest

ROOT = Path(__file__).resolve().parents[1]
PATIENCE = 90
"""Seconds to wait for anything. Only a failing test waits this long."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep the browser tests in one process, so that there is one browser."""
    for item in items:
        if "browser" in item.fixturenames and not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group("browser"))


def _answers(port):
    connection = HTTPConnection("localhost", port, timeout=5)
    try:
        connection.request("GET", "/_stcore/health")
        return connection.getresponse().status == 200
    except OSError:
        return False
    finally:
        connection.close()


@pytest.fixture(scope="session")
def serve(tmp_path_factory):
    """`with serve(command) as address` runs a command that takes `--port`, until the block ends."""

    @contextmanager
    def running(command, *, cwd=ROOT, env=None, port_flag="--port"):
        with socket.create_server(("localhost", 0)) as probe:
            port = probe.getsockname()[1]
        log = tmp_path_factory.mktemp("server") / "log"
        env = os.environ | {"STREAMLIT_SERVER_HEADLESS": "true"} | (env or {})
        with log.open("wb") as output:
            process = subprocess.Popen(
                [*command, port_flag, str(port)], cwd=cwd, env=env, stdout=output, stderr=output
            )
        try:
            deadline = time.monotonic() + PATIENCE
            while not _answers(port):
                assert process.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.1)
            yield f"http://localhost:{port}"
        finally:
            process.kill()
            process.wait()
        assert "Traceback" not in log.read_text(), log.read_text()

    return running


@pytest.fixture(scope="session")
def server(serve):
    """The address of the app, started as the README tells Windows users to."""
    with serve([sys.executable, "-m", "streamlit", "run", "app.py"], port_flag="--server.port") as address:
        yield address


@pytest.fixture(scope="session")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Browser tests need Chromium on the PATH.")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def page(browser, server):
    """A new user at a projector, for `page.goto("/")`. Script errors and outside requests fail the test."""
    context = browser.new_context(base_url=server, viewport={"width": 1280, "height": 720})
    context.set_default_timeout(PATIENCE * 1000)
    faults = []

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    context.route(lambda url: urlsplit(url).hostname not in ("localhost", None), refuse)
    page = context.new_page()
    page.on("pageerror", lambda error: faults.append(error))
    yield page
    context.close()
    assert not faults


@pytest.fixture(autouse=True)
def main_module_kept(monkeypatch):
    """Streamlit's AppTest leaves its script as `__main__`, which every process spawned later would run."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])


@pytest.fixture
def command_on_path(tmp_path_factory, monkeypatch):
    """Put this checkout's `sdtr` on the PATH, where Pyomo looks for it."""
    from pyomo.common import Executable

    folder = tmp_path_factory.mktemp("bin")
    command = folder / ("sdtr.bat" if os.name == "nt" else "sdtr")
    launch = f'"{sys.executable}" -m sdtr_core'
    command.write_text(f"@{launch} %*\n" if os.name == "nt" else f'#!/bin/sh\nexec {launch} "$@"\n')
    command.chmod(0o755)
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    Executable("sdtr").rehash()
