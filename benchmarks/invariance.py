"""Restate each small problem in other units, with its origin moved, and with a large constant added.

A run counts if it says `converged`, and the end point is feasible in the original problem, with no better
point within 1% of it. It need not be the minimum that the file names. The command fails on a false success,
or if fewer than 95% count in some way of stating the problems.
"""

from collections.abc import Sequence

from benchmarks.harness.cases import read_cases
from benchmarks.harness.judging import judge
from benchmarks.harness.restating import FORMS, WAYS, Restated
from benchmarks.reporting.commands import add_limits, add_sources, command, count, exit_with, markdown
from benchmarks.reporting.figures import faults
from sdtr_core import load

NEEDED = 0.95


def main(arguments: Sequence[str]) -> int:
    parser = command("invariance", __doc__)
    add_sources(parser)
    parser.add_argument("--variables", type=count, default=12, metavar="N", help="at most N (default: 12)")
    parser.add_argument("--form", choices=FORMS, default=FORMS[0], help="what the solver is shown")
    parser.add_argument("--seed", type=count, default=1, help="of the new units")
    add_limits(parser)
    given = parser.parse_args(arguments)
    cases = [case for case in read_cases(given.sources) if len(load(case.path).variables) <= given.variables]
    entrants = {way: Restated(way, given.form, given.seed) for way in WAYS}
    verdicts = judge(cases, entrants, given.workers, given.seconds)
    missed = {
        way: [
            case.name
            for case, row in verdicts.items()
            if row[way].status != (case.ending or "converged") or row[way].false_success
        ]
        for way in WAYS
    }
    rows = [(way, len(cases) - len(names), ", ".join(names)) for way, names in missed.items()]
    print(markdown(("stated", f"converged at a minimum, of {len(cases)}", "missed"), rows))
    for line in faults(verdicts):
        print(f"- {line}")
    return int(
        bool(faults(verdicts)) or any(len(names) > (1 - NEEDED) * len(cases) for names in missed.values())
    )


if __name__ == "__main__":
    exit_with(main)
