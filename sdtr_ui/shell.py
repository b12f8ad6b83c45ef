"""What surrounds every screen: the tab's title and icon, and the style sheet."""

from pathlib import Path
from time import sleep
from urllib.parse import urlsplit

import streamlit as st

ASSETS = Path(__file__).with_name("assets")
SENDING_SECONDS = 0.04
"""Seconds in which Streamlit, even when busy, has nearly always sent what a script drew."""
_READY = "shell.ready"


def set_up() -> None:
    """Set the page's title, icon and style. `app.py` calls this before any screen runs."""
    st.session_state[_READY] = True
    # The icon is a file of ours, since Streamlit fetches Material icons for the tab from the web.
    st.set_page_config("SDTR", str(ASSETS / "icon.svg"), layout="wide", initial_sidebar_state=300)
    st.html(ASSETS / "style.css")


def wait_until_sent() -> None:
    """Let the page reach the browser before its script ends. `app.py` calls this last.

    A fragment's tick that follows at once makes Streamlit drop what it has not yet sent. The end of the page
    is then lost, or the fragment's elements are taken away as stale and mounted anew.
    """
    sleep(SENDING_SECONDS)
    # A click may have replaced this run meanwhile, and reading the session then stops it. Were it to end
    # as usual, it would delete the new run's fragments, whose charts would stand still.
    st.session_state.get(_READY)


def go_home() -> None:
    st.switch_page("pages/solve.py", query_params=st.query_params.to_dict())


def enter() -> None:
    """Make sure that `app.py` has run. Every screen calls this first.

    Until `st.navigation` has run once, a server answers a link to a screen with that script alone.
    """
    if _READY not in st.session_state:
        # An empty page at the requested address lets the rerun go there without a "Page not found" dialog.
        asked = urlsplit(st.context.url or "").path.rstrip("/").rpartition("/")[2]
        empty = [st.Page(lambda: None, title="SDTR", url_path=path) for path in ("sdtr", asked) if path]
        st.navigation(empty, position="hidden")
        st.rerun()
