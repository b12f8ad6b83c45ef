"""The files that `sdtr solve --output` writes."""

import os
from pathlib import Path

from sdtr_core.errors import ProblemError
from sdtr_core.exports.files import KINDS
from sdtr_core.exports.inputs import has_text
from sdtr_core.exports.record import Record
from sdtr_core.problem.problem import Problem

HELP = "Also write a report (.html), the trace (.csv), the run (.json) or a script (.py). May be repeated."


def check(path: Path, problem: Problem, source: str) -> None:
    """Refuse before the run, which may be costly, a file that could not be written after it."""
    ending = path.suffix.lower()
    if ending not in KINDS:
        raise ProblemError(f"The name of --output `{path}` must end in one of {', '.join(KINDS)}.")
    if ending == ".py" and not has_text(problem):
        raise ProblemError(f"`{source}` is a script already. Choose another ending for --output `{path}`.")
    try:
        existed = os.path.lexists(path)
        if existed and Path(source).exists() and path.samefile(source):
            raise ProblemError(f"--output `{path}` is the problem's own file. Choose another name.")
        path.open("ab").close()
        if not existed:
            path.unlink()
    except OSError as error:
        raise _unwritable(path, error) from None


def write(path: Path, record: Record) -> None:
    try:
        path.write_bytes(KINDS[path.suffix.lower()].content([record]))
    except OSError as error:
        raise _unwritable(path, error) from None


def _unwritable(path: Path, error: OSError) -> ProblemError:
    return ProblemError(
        f"--output `{path}` cannot be written: {error.strerror}. Check its folder and rights."
    )
