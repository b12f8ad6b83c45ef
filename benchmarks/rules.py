"""What it costs to turn off each rule of the default preset, as a Markdown table for each folder.

Calls are those without the rule over those with it: a geometric mean over the problems that both solve,
whose number is in brackets. A rule that others need is measured with those others off on both sides, so
that their worth is not counted as its own. `python -m benchmarks.compare --help` defines the measures.
"""

from collections.abc import Sequence

from benchmarks.harness.cases import read_cases
from benchmarks.harness.judging import Verdicts, judge
from benchmarks.harness.restating import FORMS, Restated
from benchmarks.reporting.commands import add_limits, add_sources, command, exit_with, markdown
from benchmarks.reporting.figures import by_folder, column, faults, mean_ratio
from sdtr_core.options import NEEDS, RULES, Options

DEFAULT = "(none)"
HEADER = (
    "rule turned off",
    "solved",
    "false successes",
    "calls to solved",
    "calls to the end",
    "lost",
    "won",
)


def _dependants(rule: str) -> tuple[str, ...]:
    return tuple(other for other, needed in NEEDS.items() if needed == rule)


def _name(without: Sequence[str]) -> str:
    return ", ".join(without) or DEFAULT


def _row(verdicts: Verdicts, rule: str) -> list[object]:
    others = _dependants(rule)
    base, title = _name(others), f"{rule}, after {' and '.join(others)}" if others else rule
    rule = _name((*others, rule))
    changes = {case.name: row[rule].solved - row[base].solved for case, row in verdicts.items()}
    return [
        title,
        sum(verdict.solved for verdict in column(verdicts, rule)),
        sum(bool(verdict.false_success) for verdict in column(verdicts, rule)),
        *(mean_ratio(verdicts, rule, [base], to_the_end) for to_the_end in (False, True)),
        *(", ".join(name for name, change in changes.items() if change == way) for way in (-1, 1)),
    ]


def main(arguments: Sequence[str]) -> int:
    parser = command("rules", __doc__)
    add_sources(parser)
    parser.add_argument(
        "--rule",
        action="append",
        choices=list(RULES),
        metavar="NAME",
        help=f"one of {', '.join(RULES)}; may be repeated (default: all)",
    )
    parser.add_argument("--form", choices=FORMS, default=FORMS[0], help="what the solver is shown")
    add_limits(parser)
    given = parser.parse_args(arguments)
    rules = given.rule or list(RULES)
    sides = [side for rule in rules for side in (_dependants(rule), (*_dependants(rule), rule))]
    entrants = {_name(off): Restated(form=given.form, options=Options(without=off)) for off in [(), *sides]}
    verdicts = judge(read_cases(given.sources), entrants, given.workers, given.seconds)
    for folder, group in by_folder(verdicts).items():
        table = markdown(HEADER, [_row(group, rule) for rule in [DEFAULT, *rules]])
        print(f"## {folder}: {len(group)} problems\n\n{table}\n")
    for line in faults(verdicts):
        print(f"- {line}")
    return 0


if __name__ == "__main__":
    exit_with(main)
