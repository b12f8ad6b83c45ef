"""Fail unless the default options solve enough of each folder, with no false success and no crash.

    python -m benchmarks.check cases/cutest=232 cases/awkward

Runs are ended by the solver's own budget of calls, so a slow machine reaches the same verdict; --seconds
only guards against a hang. `python -m benchmarks.compare --help` defines the measures.
"""

from collections.abc import Sequence
from pathlib import Path

from benchmarks.harness.cases import read_cases
from benchmarks.harness.judging import judge
from benchmarks.reporting.commands import add_limits, command, exit_with
from benchmarks.reporting.figures import faults
from sdtr_core import Options

NAME = "sdtr"


def _demand(text: str) -> tuple[Path, int | None]:
    folder, _, least = text.rpartition("=")
    return (Path(folder), int(least)) if folder and least.isdecimal() else (Path(text), None)


def main(arguments: Sequence[str]) -> int:
    parser = command("check", __doc__)
    parser.add_argument(
        "demands",
        nargs="+",
        type=_demand,
        metavar="FOLDER[=N]",
        help="solve at least N of these (default: all)",
    )
    add_limits(parser, seconds=600)
    given = parser.parse_args(arguments)
    folders = [(folder, read_cases([folder]), least) for folder, least in given.demands]
    everything = [case for _, cases, _ in folders for case in cases]
    verdicts = judge(everything, {NAME: Options()}, given.workers, given.seconds)
    failures = faults(verdicts)
    for folder, cases, least in folders:
        unsolved = [f"{c.name} ({verdicts[c][NAME].status})" for c in cases if not verdicts[c][NAME].solved]
        solved, needed = len(cases) - len(unsolved), len(cases) if least is None else least
        print(f"{folder}: {solved} of {len(cases)} solved, {needed} needed.")
        if unsolved:
            print(f"  Not solved: {', '.join(unsolved)}")
        if solved < needed:
            failures.append(f"Too few solved in {folder}: {solved}, not {needed}")
    for failure in failures:
        print(f"FAILED. {failure}")
    return 1 if failures else 0


if __name__ == "__main__":
    exit_with(main)
