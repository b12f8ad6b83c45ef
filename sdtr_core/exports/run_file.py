"""Runs as JSON. The file holds what happened, so opening it solves nothing."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sdtr_core.analysis.sensitivity.record import Sensitivity, named
from sdtr_core.arrays import Floats
from sdtr_core.catalogue import read_problem
from sdtr_core.errors import ProblemError
from sdtr_core.exports import inputs
from sdtr_core.exports.inputs import field
from sdtr_core.exports.record import COLUMNS, Columns, Record, cells
from sdtr_core.expressions.limits import LIMITS, Limits
from sdtr_core.options import Options
from sdtr_core.problem.problem import Problem
from sdtr_core.records import Status

KIND, FORMAT = "sdtr run", 1


@dataclass(frozen=True, eq=False)
class SavedRun:
    options: Options
    status: Status
    message: str
    objective: float
    violation: float
    calls: float
    x: Mapping[str, float]
    distance_to: str
    columns: Columns
    sensitivity: Sensitivity | None = None
    """It is None in an older file, and for a run that had none. Its `x` is empty if that was left out."""


@dataclass(frozen=True, eq=False)
class Saved:
    name: str
    problem: Problem | None
    """It is None for a problem made of Python functions."""
    runs: list[SavedRun]


def write(records: Sequence[Record]) -> str:
    problem = records[0].problem
    runs = [
        {
            "options": inputs.plain_options(problem, record.options),
            "result": record.result.to_dict(),
            "distance_to": record.reference.name,
            "trace": {name: cells(name, column) for name, column in record.columns.items()},
            "sensitivity": record.sensitivity and record.sensitivity.to_dict(),
        }
        for record in records
    ]
    text = inputs.problem_text(problem) if inputs.has_text(problem) else None
    content = {"kind": KIND, "format": FORMAT, "name": problem.name, "text": text, "runs": runs}
    return json.dumps(content, allow_nan=False) + "\n"


def read(content: str | bytes, limits: Limits = LIMITS) -> Saved:
    data = inputs.read_json(content)
    if not isinstance(data, dict) or data.get("kind") != KIND:
        raise ProblemError("It is not a run file. Make one with Save, or `sdtr solve … --output run.json`.")
    if (version := field(data, "format", float)) != FORMAT:
        raise ProblemError(f"It has format {version:g}, which this version cannot read. Update sdtr.")
    runs = field(data, "runs", list)
    options = inputs.read_options([field(run, "options", dict) for run in runs])
    problem = None if data.get("text") is None else read_problem(field(data, "text", str), limits)
    return Saved(_words(data, "name"), problem, list(map(_run, runs, options)))


def _run(data: Any, options: Options) -> SavedRun:
    result, trace = field(data, "result", dict), field(data, "trace", dict)
    columns = {name: _numbers(name, field(trace, name, list)) for name in COLUMNS}
    if len({column.size for column in columns.values()}) > 1 or not columns["calls"].size:
        raise ProblemError("The columns of its `trace` are empty or differ in length.")
    if (status := field(result, "status", str)) not in list(Status):
        raise ProblemError(f"This version of sdtr has no status `{status[:40]}`. Update sdtr.")
    counts, x = field(result, "calls", dict), field(result, "x", dict)
    return SavedRun(
        options=options,
        status=Status(status),
        message=_words(result, "message"),
        objective=_numbers("objective", [result.get("objective")]).item(),
        violation=_numbers("violation", [result.get("violation")]).item(),
        calls=sum(sum(_numbers("calls", field(counts, kind, list)).tolist()) for kind in counts),
        x=dict(zip(map(_encodable, x), _numbers("x", list(x.values())).tolist(), strict=True)),
        distance_to=_words(data, "distance_to"),
        columns=columns,
        sensitivity=None
        if data.get("sensitivity") is None
        else _sensitivity(field(data, "sensitivity", dict), len(x)),
    )


def _sensitivity(data: Any, variables: int) -> Sensitivity:
    def by_name(within: Any, name: str) -> dict[str, float | None]:
        entries = field(within, name, dict)
        return named(list(map(_encodable, entries)), _numbers(name, list(entries.values())))

    x = {} if data.get("x") is None else field(data, "x", dict)
    rows = [] if data.get("covariance") is None else field(data, "covariance", list)
    notes = field(data, "notes", list)
    is_square = len(rows) in (0, variables) and all(
        isinstance(it, list) and len(it) == variables for it in rows
    )
    calls = field(data, "calls", float)
    if not (is_square and calls.is_integer() and all(isinstance(note, str) for note in notes)):
        raise ProblemError("Its entry `sensitivity` is damaged.")
    covariance = np.array([_numbers("covariance", row) for row in rows])
    return Sensitivity(
        objective=by_name(data, "objective"),
        x={_encodable(parameter): by_name(x, parameter) for parameter in x},
        shadow_prices=by_name(data, "shadow_prices"),
        standard_errors=by_name(data, "standard_errors"),
        notes=tuple(map(_encodable, notes)),
        calls=int(calls),
        variables=variables,
        make_covariance=covariance.copy if rows else None,
    )


def _numbers(name: str, values: list[Any]) -> Floats:
    if not all(value is None or isinstance(value, float) for value in values):
        raise ProblemError(f"Its entry `{name}` holds something other than numbers.")
    return np.array(values, dtype=float)


def _words(data: Any, name: str) -> str:
    return _encodable(field(data, name, str))


def _encodable(text: str) -> str:
    """The text without lone surrogates, which JSON can spell but no page can show."""
    return text.encode(errors="replace").decode()
