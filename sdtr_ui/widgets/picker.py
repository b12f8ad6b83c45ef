"""The problem that the screens work on: a built-in, or one that this user has added."""

import tomllib
from collections import Counter
from dataclasses import dataclass
from functools import cache

import streamlit as st

from sdtr_core import Problem, ProblemError, loads
from sdtr_core.catalogue import builtin_names, builtin_text, read_problem
from sdtr_core.cli import app as command
from sdtr_core.exports import inputs
from sdtr_core.interfaces.ampl.segments import is_nl
from sdtr_ui.runtime.budget import APP_LIMITS
from sdtr_ui.widgets import text

_CHOICE, _OWN = "picker.choice", "picker.own"
_HOSTED = "hosted"


@dataclass
class Own:
    """A problem that the user has added. One that comes back from the browser is built when it is chosen."""

    name: str
    origin: str
    """Where it came from, such as a draft or a link. It replaces one of the same name and origin."""
    text: str | None
    """Its problem file. This is None for a problem that is not to be stored."""
    problem: Problem | None = None

    @property
    def key(self) -> str:
        return f"{self.origin}/{self.name}"


def pick(first: str | None = None) -> Problem:
    """Draw the picker, and return the chosen problem: the same object on every rerun.

    `first` names a built-in problem to begin with, for a user who has not seen the picker yet.
    """
    if first and chosen() is None and not command.hosted_problem:
        choose(first)
    failure = _build_chosen()
    key = st.selectbox(
        "Problem",
        (options := titles()),
        format_func=options.__getitem__,
        key=_CHOICE,
        persist_state="session",
    )
    with st.container(key="picker-failure"):
        if failure:
            text.banner("That stored problem cannot be read.", failure, "bad")
    return _built(key) or builtin(key)


def _build_chosen() -> str:
    """Build the chosen problem if it is only text so far. If that fails, drop the choice and say why."""
    entry = own().get(chosen() or "")
    if entry and entry.problem is None:
        try:
            entry.problem = read_problem(entry.text or "", APP_LIMITS)
        except ProblemError as error:
            choose(next(iter(titles())))
            return f"{error} To fix it, open it under “Start from” on the Problem screen."
    return ""


def titles() -> dict[str, str]:
    """All the choices. The problem of `sdtr app FILE` comes first, so that the app opens on it."""
    return hosted_title() | builtin_titles() | own_titles()


def hosted_title() -> dict[str, str]:
    return {_HOSTED: f"{command.hosted_problem.name} (yours)"} if command.hosted_problem else {}


def own() -> dict[str, Own]:
    return st.session_state.setdefault(_OWN, {})


def own_titles() -> dict[str, str]:
    """Problems of one name are numbered, since Streamlit tells a menu's options apart by their titles."""
    seen = Counter([command.hosted_problem.name] if command.hosted_problem else [])
    numbered = {}
    for key, entry in own().items():
        seen[entry.name] += 1
        numbered[key] = f"{entry.name} (yours{f', {seen[entry.name]}' * (seen[entry.name] > 1)})"
    return numbered


def has_text(key: str) -> bool:
    """Whether one of the user's problems has a problem file. Python functions and .nl files have none."""
    problem = _built(key)
    return problem.statement is not None if problem else not is_nl(own()[key].text)


def text_of(key: str) -> str:
    """The problem file behind a choice that has one."""
    if problem := _built(key):
        return inputs.problem_text(problem)
    return own()[key].text or "" if key in own() else builtin_text(key)


def _built(key: str) -> Problem | None:
    if key == _HOSTED:
        return command.hosted_problem
    return own()[key].problem if key in own() else None


def chosen() -> str | None:
    return st.session_state.get(_CHOICE)


def choose(key: str) -> None:
    """Choose one of the `titles`. Call it before `pick`, or from a callback."""
    st.session_state[_CHOICE] = key


def offer(problem: Problem, origin: str, *, stored: bool = True) -> None:
    """Add a problem to this user's picker, and choose it. Call it before `pick`, or from a callback."""
    entry = Own(problem.name, origin, inputs.problem_text(problem) if stored else None, problem)
    own()[entry.key] = entry
    choose(entry.key)


def remove(key: str) -> None:
    """Take one of the user's problems out of the picker. Call it from a callback."""
    was = chosen()
    own().pop(key, None)
    if was:  # It is chosen again even if it stays, since its title may have lost its number.
        choose(was if was != key else next(iter(titles())))


def select(problem: Problem, origin: str, *, stored: bool = True) -> Problem:
    """Choose a problem, adding it unless the picker has it already. Return the object that `pick` will."""
    if name := inputs.builtin_name(problem):
        choose(name)
        return builtin(name)
    if problem is command.hosted_problem:
        choose(_HOSTED)
        return problem
    file = inputs.problem_text(problem) if stored else None
    for key, entry in own().items():
        if entry.problem is problem or (file and entry.text == file):
            choose(key)
            entry.problem = entry.problem or problem
            return entry.problem
    offer(problem, origin, stored=stored)
    return problem


@cache
def builtin_titles() -> dict[str, str]:
    return {name: tomllib.loads(builtin_text(name)).get("name", name) for name in builtin_names()}


@st.cache_resource(show_spinner=False)
def builtin(name: str) -> Problem:
    return loads(builtin_text(name))
