"""Read a text, which may be a problem file or a typed statement."""

import re
from collections.abc import Mapping

from sdtr_core.errors import ProblemError
from sdtr_core.expressions.limits import LIMITS, Limits
from sdtr_core.language.files.decoding import decoded
from sdtr_core.language.files.document import has_variables
from sdtr_core.language.files.schema import read_file
from sdtr_core.language.statement import Statement, Table
from sdtr_core.language.typed.reader import read_typed

_FILE_LINE = re.compile(
    r"""^[^\S\n]*+(?:\[++[^\S\n]*+["']?[A-Za-z][\w. ]{3,}+["']?\][^\n]?[^\S\n]*+(?:\#.*)?$"""
    r"""|(?:format|m(?:in|ax)imi[sz]e)[^\S\n]*+=|[\w-]++[^\S\n]*+=[^\S\n]*+(?:["'“”„«‘’]|\{[^\n=]*+=))""",
    re.MULTILINE | re.IGNORECASE,
)
"""A line that only a problem file has: a `[table]`, one of its own keys, or a value in quotes or braces."""


def read_statement(
    content: str | bytes, limits: Limits = LIMITS, tables: Mapping[str, Table] | None = None
) -> Statement:
    """Read a text without compiling it, which `build` does. A typed statement may loop over `tables`."""
    if not isinstance(content, str | bytes | bytearray):
        raise ProblemError(f"`loads` takes a problem's text, not a {type(content).__name__}; try `load`.")
    text, notes = decoded(content, limits)
    statement = read_typed(text, limits, tables or {}) if is_typed(text) else read_file(text)
    statement.notes = (*notes, *statement.notes)
    return statement


def is_typed(text: str) -> bool:
    """Whether a decoded text is a typed statement, rather than a problem file or nothing at all."""
    is_empty = not re.search(r"^[^\S\n]*+[^\s#]", text, re.MULTILINE)
    return not (is_empty or _FILE_LINE.search(text) or has_variables(text))
