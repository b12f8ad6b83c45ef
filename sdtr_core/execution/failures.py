"""Count the calls that raised, since a run that steps around them would otherwise hide them."""

from collections import Counter
from collections.abc import Iterable

from sdtr_core.execution.journal import STORED
from sdtr_core.problem.routine import COMPLEX

DIED = "its worker died"
_MOST_KINDS = 3
"""The note quotes this many kinds of exception, the most frequent first."""


class Failures:
    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._first: dict[str, str] = {}

    @property
    def raised(self) -> dict[str, int]:
        """How many calls raised each type of exception, by its name."""
        return {kind: count for kind, count in self._counts.items() if kind != DIED}

    def add(self, errors: Iterable[str]) -> None:
        """Take the errors of some outcomes. A call that was read from a journal counts like any other."""
        for error in filter(None, errors):
            if (text := error.partition(STORED)[0]) != COMPLEX:
                kind = text.partition(":")[0]
                self._counts[kind] += 1
                self._first.setdefault(kind, text)

    def notes(self) -> list[str]:
        notes = []
        if raised := Counter(self.raised):
            kinds = [
                f"{self._first[kind]} ({count:,} of this type)" if count > 1 else self._first[kind]
                for kind, count in raised.most_common(_MOST_KINDS)
            ]
            more = ["and others"] * (len(raised) > _MOST_KINDS)
            what = "; ".join(kinds + more)
            notes.append(f"{_calls(raised.total())} raised an exception, and counted as failed: {what}.")
        if died := self._counts[DIED]:
            notes.append(f"{_calls(died)} counted as failed because {self._first[DIED]}.")
        return notes


def _calls(count: int) -> str:
    return "One call" if count == 1 else f"{count:,} calls"
