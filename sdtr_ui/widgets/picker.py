"""The problem that the screens work on: a built-in, or one that this user has added."""

import tomllib
from functools import cache

import streamlit as st

from sdtr_core import Problem, loads
from sdtr_core.catalogue import builtin_names, builtin_text
from sdtr_core.cli import app as command
from sdtr_core.exports.inputs import builtin_name

_CHOICE, _OWN = "picker.choice", "picker.own"
_HOSTED = "hosted"


def pick(first: str | None = None) -> Problem:
    """Draw the picker, and return the chosen problem: the same object on every rerun.

    `first` names a built-in problem to begin with, for a user who has not seen the picker yet.
    """
    if first and _CHOICE not in st.session_state and not command.hosted_problem:
        choose(first)
    problems = own()
    # The hosted problem comes first, so that the app opens on it.
    titles = {key: "" for key in problems if key == _HOSTED} | builtin_titles() | own_titles()
    key = st.selectbox(
        "Problem", titles, format_func=titles.__getitem__, key=_CHOICE, persist_state="session"
    )
    return problems[key] if key in problems else builtin(key)


def own() -> dict[str, Problem]:
    """The problem of `sdtr app FILE`, and those that this user has added."""
    added: dict[str, Problem] = st.session_state.get(_OWN, {})
    return ({_HOSTED: command.hosted_problem} if command.hosted_problem else {}) | added


def own_titles() -> dict[str, str]:
    return {key: f"{problem.name} (yours)" for key, problem in own().items()}


def offer(problem: Problem) -> None:
    """Add a problem to this user's picker, in place of one of the same name, and choose it.

    Call it before `pick`, or from a callback.
    """
    key = f"own:{problem.name}"
    st.session_state.setdefault(_OWN, {})[key] = problem
    st.session_state[_CHOICE] = key


def choose(name: str) -> None:
    """Choose a built-in problem. Call it before `pick`, or from a callback."""
    st.session_state[_CHOICE] = name


def select(problem: Problem) -> Problem:
    """Choose a problem, adding it unless the picker has it already. Return the object that `pick` will."""
    if name := builtin_name(problem):
        choose(name)
        return builtin(name)
    if problem is command.hosted_problem:
        choose(_HOSTED)
    else:
        offer(problem)
    return problem


@cache
def builtin_titles() -> dict[str, str]:
    return {name: tomllib.loads(builtin_text(name)).get("name", name) for name in builtin_names()}


@st.cache_resource(show_spinner=False)
def builtin(name: str) -> Problem:
    return loads(builtin_text(name))
