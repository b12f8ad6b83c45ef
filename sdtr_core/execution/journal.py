"""Every call of a problem, kept in an SQLite file. docs/python-functions.md states the format."""

import json
import sqlite3
from collections.abc import Iterable
from hashlib import sha256
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.errors import ExecutionError, ProblemError
from sdtr_core.problem.calls import Call, Kind, Outcome
from sdtr_core.problem.problem import Problem

FORMAT = 1
APPLICATION = int.from_bytes(b"sdtr", "big")
STORED = ", as stored in the journal "
"""What follows the error of a call that failed in an earlier run."""
_TABLES = (
    "CREATE TABLE problem (trait TEXT PRIMARY KEY, value TEXT NOT NULL)",
    """CREATE TABLE calls (
        arrangement TEXT NOT NULL, kind TEXT NOT NULL, block INTEGER NOT NULL, x BLOB NOT NULL,
        numbers BLOB NOT NULL, error TEXT NOT NULL, PRIMARY KEY (arrangement, kind, block, x))""",
)


class Journal:
    def __init__(self, path: str | PathLike[str], problem: Problem) -> None:
        """Open or begin the journal. A file that is not this problem's journal is refused, and left alone."""
        if not isinstance(path, str | PathLike):
            raise ProblemError(f"`journal` must be the path of a file, not {path!r:.60}.")
        self._name, self._arrangement = fspath(path), _arrangement(problem)
        try:
            # A run's generator may be resumed from any thread, though from one at a time.
            self._store = sqlite3.connect(Path(path).absolute(), timeout=30, check_same_thread=False)
            try:
                with self._store:
                    self._begin_or_check(_identity(problem))
                    (self._last_row,) = self._store.execute("SELECT max(rowid) FROM calls").fetchone()
            except BaseException:
                self.close()
                raise
        except ProblemError:
            raise
        except (sqlite3.Error, ValueError) as error:
            raise ProblemError(
                f"The journal `{self._name}` cannot be used: {error}. Check its folder, or name a new file."
            ) from None

    def close(self) -> None:
        self._store.close()

    def recall(self, call: Call, size: int) -> Outcome | None:
        """The stored outcome, which must have `size` numbers."""
        rows = self._rows("numbers, error", "x = ?", *call.key)
        if not rows:
            return None
        numbers, failure = rows[0]
        if not isinstance(numbers, bytes) or len(numbers) != 8 * size:
            raise ExecutionError(f"The journal `{self._name}` holds a damaged call.")
        failure = failure and f"{failure}{STORED}`{self._name}`"
        return Outcome(np.frombuffer(numbers, "<f8").astype(np.float64), failure)

    def earlier_points(self, kind: Kind, block: int, size: int) -> Floats:
        """The points of the calls that were stored before this run, a row each, in their order."""
        rows = (
            self._rows("x", "rowid <= ? ORDER BY rowid", kind, block, self._last_row)
            if self._last_row
            else []
        )
        points = [x for (x,) in rows if isinstance(x, bytes) and len(x) == 8 * size]
        return np.frombuffer(b"".join(points), "<f8").astype(np.float64).reshape(len(points), size)

    def _rows(self, columns: str, condition: str, *values: object) -> list[Any]:
        """`values` are the kind, the block, and what the condition asks for."""
        query = f"SELECT {columns} FROM calls WHERE (arrangement, kind, block) = (?, ?, ?) AND {condition}"
        try:
            return self._store.execute(query, (self._arrangement, *values)).fetchall()
        except sqlite3.Error as error:
            raise ExecutionError(f"The journal `{self._name}` cannot be read: {error}.") from error

    def keep(self, answered: Iterable[tuple[Call, Outcome]]) -> None:
        """The calls are on disk when this returns."""
        rows = [
            (self._arrangement, *call.key, outcome.numbers.astype("<f8").tobytes(), outcome.error)
            for call, outcome in answered
        ]
        try:
            with self._store:
                self._store.executemany("INSERT OR IGNORE INTO calls VALUES (?, ?, ?, ?, ?, ?)", rows)
        except sqlite3.Error as error:
            raise ExecutionError(f"The journal `{self._name}` cannot be written: {error}.") from error

    def _begin_or_check(self, traits: dict[str, str]) -> None:
        run = self._store.execute
        run("BEGIN IMMEDIATE")
        application, version, tables = run(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        if not (application or version or tables):
            for statement in (
                *_TABLES,
                f"PRAGMA application_id={APPLICATION}",
                f"PRAGMA user_version={FORMAT}",
            ):
                run(statement)
            self._store.executemany("INSERT INTO problem VALUES (?, ?)", traits.items())
        elif application != APPLICATION:
            raise ProblemError(f"`{self._name}` is a database, but not a journal. Name a new file.")
        elif version != FORMAT:
            raise ProblemError(
                f"The journal `{self._name}` has format {version}, and this sdtr reads {FORMAT}. Update sdtr."
            )
        stored = dict(run("SELECT trait, value FROM problem"))
        if other := [trait for trait, value in traits.items() if stored.get(trait) != value]:
            raise ProblemError(
                f"The journal `{self._name}` belongs to a different problem: it differs in its "
                f"{'kind' if 'kind' in other else ' and '.join(other)}. Name a new file, or undo the change."
            )


def _identity(problem: Problem) -> dict[str, str]:
    """What makes a problem the same one, as JSON. These texts are stored, so they may never change."""
    traits = {
        **problem.oracle.traits(),
        "starts": (problem.start + 0.0).tolist(),
        "bounds": [(problem.lower + 0.0).tolist(), (problem.upper + 0.0).tolist()],
    }
    return {name: json.dumps(value, sort_keys=True) for name, value in traits.items()}


def _arrangement(problem: Problem) -> str:
    """A name for the order of a call's numbers. It is empty where they are what the user's code returned.

    Otherwise they follow the elements that the functions were split into. Calls that were stored under
    another split are passed over, so that they are not misread.
    """
    if problem.oracle.capabilities.black_box:
        return ""
    structure, digest = problem.structure, sha256()
    for name in ("owner", "row", "weight", "squared", "curved", "size"):
        digest.update(np.asarray(getattr(structure, f"element_{name}"), dtype="<f8").tobytes())
    digest.update(structure.entry_variable.astype("<f8").tobytes())
    return digest.hexdigest()[:16]
