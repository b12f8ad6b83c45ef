"""A click may come while the last run of the page's script is still ending."""

import sys

from playwright.sync_api import expect

SLOW_ENDING = """
from time import monotonic
import streamlit as st
from sdtr_ui import shell

shell.set_up()
clicked, began = st.button("Watch"), monotonic()
shell.SENDING_SECONDS = 0 if clicked else 2

@st.fragment(run_every=0.2)
def live():
    st.text("Still live" if monotonic() > began + 2.5 else "Waiting")

if clicked:
    live()
shell.wait_until_sent()
"""


def test_a_replaced_run_does_not_freeze_its_successors_chart(page, serve, tmp_path):
    (script := tmp_path / "slow_ending.py").write_text(SLOW_ENDING, encoding="utf-8")
    with serve([sys.executable, "-m", "streamlit", "run", script], port_flag="--server.port") as address:
        page.goto(address)
        page.get_by_role("button", name="Watch").click()
        expect(page.get_by_text("Still live")).to_be_visible()
        page.goto("about:blank")
