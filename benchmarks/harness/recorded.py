"""Peers' results from a file, in place of running them."""

import csv
from collections.abc import Sequence
from pathlib import Path

from benchmarks.harness.cases import Case
from benchmarks.harness.judging import Verdict, Verdicts
from sdtr_core import ProblemError


def read_peers(path: Path, cases: Sequence[Case], names: Sequence[str]) -> Verdicts:
    """A row has a problem, perhaps its folder, and the whole evaluations of each peer that solved it."""
    verdicts: Verdicts = {}
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = {(row.get("folder"), row["problem"]): row for row in csv.DictReader(file, restval="")}
        for case in cases:
            row = rows.get((case.folder, case.name)) or rows.get((None, case.name), {})
            verdicts[case] = {name: _verdict(row[name].strip(), case) for name in names if name in row}
    except KeyError as error:
        raise ProblemError(f"`{path}` has no column {error}.") from None
    except (OSError, ValueError) as error:
        raise ProblemError(f"`{path}` cannot be read: {error}.") from None
    if not any(verdicts.values()):
        raise ProblemError(f"`{path}` has no figure for these peers on these folders and problems.")
    return verdicts


def _verdict(cell: str, case: Case) -> Verdict:
    return Verdict("recorded", bool(cell), int(cell) * case.whole_calls if cell else None)
