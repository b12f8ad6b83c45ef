"""Check a problem file, and print its hierarchy."""

import argparse
from textwrap import fill

from sdtr_core import report
from sdtr_core.cli import source
from sdtr_core.cli.summary import WIDTH, printable
from sdtr_core.problem.problem import Problem

MOST_SUBPROBLEMS = 100
"""A table can state thousands of subproblems in one line, and listing them all would help nobody."""


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "problem",
        metavar="FILE_OR_NAME",
        help="A problem file, a typed statement, an .nl file, a Python file or a built-in.",
    )
    parser.add_argument(
        "--derivatives",
        action="store_true",
        help="Compare a Python file's Jacobians with finite differences. This calls its functions.",
    )


def run(given: argparse.Namespace) -> int:
    with source.opened(given.problem) as problem:
        faults = problem.check_derivatives() if given.derivatives else []
    lines = _lines(problem)
    if faults:
        lines[-1:] = faults
    elif given.derivatives:
        lines.append("No Jacobian that was given disagrees with finite differences at the start.")
    print(printable("\n".join(lines)))
    return 1 if faults else 0


def _lines(problem: Problem) -> list[str]:
    """The lines to print. The verdict comes last, where a terminal leaves it in view."""
    linking, subproblems = problem.hierarchy()
    blocks = [("linking" if subproblems else "the whole problem", linking), *subproblems.items()]
    constraints: list[list[str]] = [[] for _ in blocks]
    for name, owner in zip(problem.constraints, problem.structure.constraint_owner, strict=True):
        constraints[owner].append(name)
    lines = []
    for number, (title, variables) in enumerate(blocks[: MOST_SUBPROBLEMS + 1]):
        lines += [f"Subproblem {number} ({title})", _listing("variables", variables)]
        lines += [_listing("constraints", constraints[number]), ""] if constraints[number] else [""]
    if len(subproblems) > MOST_SUBPROBLEMS:
        lines += [f"and {report.counted(len(subproblems) - MOST_SUBPROBLEMS, 'more subproblem')}", ""]
    lines += [fill(f"Note: {note}", WIDTH) for note in problem.notes]
    return [*lines, f"{problem.name} is valid: {', '.join(report.outline(problem))}."]


def _listing(label: str, names: list[str]) -> str:
    return fill(", ".join(names) or "none", WIDTH, initial_indent=f"  {label:13}", subsequent_indent=" " * 15)
