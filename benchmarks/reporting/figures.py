"""Figures over many verdicts."""

from collections.abc import Iterable, Sequence
from statistics import geometric_mean

from benchmarks.harness.judging import CRASHED, Verdict, Verdicts


def column(verdicts: Verdicts, name: str) -> list[Verdict]:
    return [row[name] for row in verdicts.values() if name in row]


def ratio(
    row: dict[str, Verdict], name: str, rivals: Iterable[str], to_the_end: bool = False
) -> float | None:
    """A solver's calls over the best rival's, where it and at least one of them reached the answer."""

    def calls(solver: str) -> int | None:
        verdict = row.get(solver)
        if verdict is None or verdict.first_calls is None:
            return None
        return verdict.calls if to_the_end else verdict.first_calls

    own, best = calls(name), min(filter(None, map(calls, rivals)), default=None)
    return own / best if own and best else None


def mean_ratio(verdicts: Verdicts, name: str, rivals: Sequence[str], to_the_end: bool = False) -> str:
    """The geometric mean of `ratio`, and in brackets the number of problems behind it."""
    ratios = [value for row in verdicts.values() if (value := ratio(row, name, rivals, to_the_end))]
    return f"{geometric_mean(ratios):.3f} ({len(ratios)})" if ratios else ""


def by_folder(verdicts: Verdicts) -> dict[str, Verdicts]:
    folders: dict[str, Verdicts] = {}
    for case, row in verdicts.items():
        folders.setdefault(case.folder, {})[case] = row
    return folders


def faults(verdicts: Verdicts) -> list[str]:
    """A line for each false success and each crash."""
    lines = []
    for case, row in verdicts.items():
        for name, verdict in row.items():
            where = f"{name} on {case.folder}/{case.name}"
            if verdict.false_success:
                lines.append(f"False success of {where}: {verdict.false_success}")
            if verdict.status == CRASHED:
                lines.append(f"Crash of {where}: {' '.join(verdict.message.split())[:300]}")
    return lines
