"""What it takes to repeat a run: the problem and the options, as plain data and back."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from sdtr_core.catalogue import builtin_names, builtin_text
from sdtr_core.errors import ProblemError
from sdtr_core.interfaces.ampl.text import whole_text
from sdtr_core.language.files.writer import write_statement
from sdtr_core.language.reader import read_statement
from sdtr_core.options import SPECS, Options
from sdtr_core.problem.problem import Problem
from sdtr_core.solver.settings import settle

_T = TypeVar("_T")


def has_text(problem: Problem) -> bool:
    """Whether a text can state the problem. None can state Python functions."""
    return bool(problem.statement or problem.nl_text)


def problem_text(problem: Problem) -> str:
    """The text of a problem file, or of an .nl file, that states the problem with its name."""
    if problem.nl_text:
        return whole_text(problem)
    if problem.statement is None:
        raise ProblemError("A problem made of Python functions has no text to pass on. Share its own file.")
    return write_statement(replace(problem.statement, name=problem.name))


def builtin_name(problem: Problem) -> str | None:
    """Which built-in problem this is, if it is one of them unchanged."""
    statement = problem.statement
    if statement is None:
        return None
    name = next((name for name in builtin_names() if builtin_text(name) == statement.text), None)
    return name if name and read_statement(statement.text) == statement else None


def plain_options(problem: Problem, options: Options) -> dict[str, Any]:
    """The options that were given, always with the method and the preset."""
    settings = settle(problem, options)
    return {"method": settings.method, "preset": settings.preset} | options.given()


def read_options(data: Any) -> list[Options]:
    """The options of one or two runs, which differ in their method alone."""
    runs = []
    for one in data:
        field(one, "method", str)
        if unknown := one.keys() - SPECS.keys():
            raise ProblemError(f"This version of sdtr has no option `{min(unknown)[:40]}`. Update sdtr.")
        runs.append(Options(**one))
    methods, rests = {run.method for run in runs}, {replace(run, method=None) for run in runs}
    if len(methods) != len(runs) or len(rests) != 1:
        raise ProblemError("It must hold one run, or one for each method with the same options.")
    return runs


def read_json(content: str | bytes) -> Any:
    try:
        return json.loads(content, parse_int=float)  # No number is then too large for NumPy.
    except (ValueError, RecursionError):
        raise ProblemError("It is not JSON, or it was cut short.") from None


def field(data: Any, name: str, kind: type[_T]) -> _T:
    """One entry of a JSON object that came from outside."""
    value = data.get(name) if isinstance(data, Mapping) else None
    if not isinstance(value, kind):
        raise ProblemError(f"Its entry `{name}` is missing or damaged.")
    return value
