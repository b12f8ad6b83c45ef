"""Every call of a problem, kept in an SQLite file. docs/python-functions.md states the format."""

import sqlite3
from collections.abc import Iterable
from os import PathLike, fspath
from pathlib import Path

import numpy as np

from sdtr_core.errors import ProblemError
from sdtr_core.execution.halt import Halted
from sdtr_core.execution.identity import arrangement, identity
from sdtr_core.problem.calls import Call, Outcome
from sdtr_core.problem.problem import Problem

FORMAT = 1
APPLICATION = int.from_bytes(b"sdtr", "big")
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
        self._name, self._arrangement = fspath(path), arrangement(problem)
        try:
            # A run's generator may be resumed from any thread, though from one at a time.
            self._store = sqlite3.connect(Path(path).absolute(), timeout=30, check_same_thread=False)
            try:
                with self._store:
                    self._begin_or_check(identity(problem))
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
        try:
            row = self._store.execute(
                "SELECT numbers, error FROM calls WHERE (arrangement, kind, block, x) = (?, ?, ?, ?)",
                (self._arrangement, *call.key),
            ).fetchone()
        except sqlite3.Error as error:
            raise Halted(f"The journal `{self._name}` cannot be read: {error}.") from error
        if row is None:
            return None
        numbers, failure = row
        if not isinstance(numbers, bytes) or len(numbers) != 8 * size:
            raise Halted(f"The journal `{self._name}` holds a damaged call.")
        failure = failure and f"{failure}, as stored in the journal `{self._name}`"
        return Outcome(np.frombuffer(numbers, "<f8").astype(np.float64), failure)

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
            raise Halted(f"The journal `{self._name}` cannot be written: {error}.") from error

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
