"""Write a statement as a problem file. What the statement was read from keeps its comments and layout."""

import json
from collections.abc import MutableMapping
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import String, StringType, Trivia

from sdtr_core.language.files.schema import plain_key, read_file
from sdtr_core.language.statement import FORMAT, SETTINGS, Setting, Statement, Table, Variable

_DEFAULTS = Variable()
_OBJECTIVES = ("minimize", "maximize")


def write_statement(statement: Statement) -> str:
    """A text that `read_file` reads as this statement, even if the problem is half finished."""
    wanted = _document(statement)
    with suppress(TOMLKitError, ValueError, LookupError):  # There may be no text, or tomlkit may refuse it.
        before = _document(read_file(statement.text))
        if _same(before, wanted):
            return statement.text
        edited = tomlkit.parse(statement.text)
        _update(edited, before, wanted, ())
        if statement.has_families:
            edited[next((key for key in edited if plain_key(key) == "format"), "format")] = FORMAT
        text = tomlkit.dumps(edited)
        if _same(_document(read_file(text)), wanted):  # Some layouts cannot take some edits.
            return text
    fresh = tomlkit.document()
    _update(fresh, {}, {"format": FORMAT if statement.has_families else 1} | wanted, ())
    return tomlkit.dumps(fresh)


def _document(statement: Statement) -> dict[str, Any]:
    """The statement as plain tables, without what may be left out."""
    objective = statement.objective
    known: dict[str, Any] = (
        {} if statement.solution_objective is None else {"objective": _short(statement.solution_objective)}
    )
    if statement.solution_x:
        known["x"] = {name: _short(value) for name, value in statement.solution_x.items()}
    document = {
        "name": statement.name,
        "description": statement.description,
        "source": statement.source,
        _OBJECTIVES[statement.maximize]: objective[0] if len(objective) == 1 else objective,
        "parameters": {name: _short(value) for name, value in statement.parameters.items()},
        "tables": {name: _table(table) for name, table in statement.tables.items()},
        "variables": {name: _variable(name, variable) for name, variable in statement.variables.items()},
        "definitions": statement.definitions,
        "constraints": statement.constraints,
        "subproblems": statement.subproblems,
        "solver": {key: list(v) if isinstance(v, tuple) else v for key, v in statement.solver.items()},
        "solution": known,
    }
    meaningful = {
        "subproblems": statement.subproblems is not None,
        "maximize": True,
        "minimize": bool(objective),
    }
    return {key: value for key, value in document.items() if meaningful.get(key, value)}


def _short(value: Setting) -> Setting:
    """A whole number is written without a point, unless it is long enough to be clearer with an exponent."""
    if isinstance(value, str):
        return value
    return int(value) if abs(value) < 1e6 and value == int(value) else float(value)


def _table(table: Table) -> Any:
    return {"file": table.file} if table.file else table.text


def _variable(name: str, variable: Variable) -> Any:
    given = {key: value for key in SETTINGS if (value := getattr(variable, key)) != ""}
    if "[" not in name:
        given = {key: it for key, it in given.items() if key == "start" or it != getattr(_DEFAULTS, key)}
    table: dict[str, Any] = {key: _short(value) for key, value in given.items()}
    if variable.over:
        return {"over": variable.over[0] if len(variable.over) == 1 else list(variable.over)} | table
    return table["start"] if list(table) == ["start"] else table


def _same(one: Any, other: Any) -> bool:
    """Whether two values are equal, with their tables in the same order, which sets the order of x."""
    return repr(one) == repr(other)


def _update(
    table: MutableMapping[str, Any], before: dict[str, Any], wanted: dict[str, Any], path: tuple[str, ...]
) -> None:
    """Make a TOML table that means `before` mean `wanted`, touching only what differs."""
    own_keys = path in ((), ("solver",), ("solution",))
    typed = {plain_key(key) if own_keys else key: key for key in table}
    for key in before.keys() - wanted.keys():
        del table[typed[key]]
    staying = [key for key in before if key in wanted]
    moved = {} if own_keys or staying == list(wanted)[: len(staying)] else {k: table.pop(k) for k in staying}
    for key, value in wanted.items():
        unchanged = key in before and _same(before[key], value)
        if key in moved and unchanged:
            table[key] = moved[key]
        elif isinstance(value, dict) and (not path or (*path, key) == ("solution", "x")):
            if key not in typed:
                table[key] = tomlkit.table()
            _update(table[typed.get(key, key)], before.get(key, {}), value, (*path, key))
        elif not unchanged:
            table[typed.get(key, key)] = _item(value, one_to_a_line=key in _OBJECTIVES and not path)


def _item(value: Any, *, one_to_a_line: bool) -> Any:
    if isinstance(value, dict):
        inline = tomlkit.inline_table()
        inline.update(value)
        return inline
    if isinstance(value, str):
        return _string(value)
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(_item(item, one_to_a_line=False) for item in value)
        return array.multiline(one_to_a_line)
    return value


def _string(text: str) -> String:
    """Text with its lines kept as lines. tomlkit would write ESC in TOML 1.1, which few readers know."""
    lines = [
        json.dumps(line, ensure_ascii=False)[1:-1].replace("\x7f", "\\u007f") for line in text.split("\n")
    ]
    if len(lines) == 1:
        return String(StringType.SLB, text, lines[0], Trivia())
    return String(StringType.MLB, text, "\n" + "\n".join(lines), Trivia())
