"""Read the text of a problem file."""

from sdtr_core.errors import ProblemError
from sdtr_core.expressions.limits import LIMITS, Limits
from sdtr_core.language.compiling.assembly import build
from sdtr_core.language.files.decoding import decoded
from sdtr_core.language.files.schema import read_file
from sdtr_core.language.statement import Statement
from sdtr_core.problem.problem import Problem


def loads(text: str | bytes) -> Problem:
    """Read a problem from the text, or the bytes, of a problem file. Bad input raises `ProblemError`."""
    return build(read_statement(text))


def read_statement(content: str | bytes, limits: Limits = LIMITS) -> Statement:
    """Read a file's tables, without looking into its formulas: `build` does that."""
    if not isinstance(content, str | bytes | bytearray):
        raise ProblemError(
            f"`loads` takes a problem file's text, not a {type(content).__name__}; try `load`."
        )
    text, notes = decoded(content, limits)
    statement = read_file(text)
    statement.notes = notes
    return statement
