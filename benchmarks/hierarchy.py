"""Compare the hierarchy that is found automatically with the one that a file states.

    python -m benchmarks.hierarchy [FILE_OR_FOLDER ...]     # the built-in problems if none is named

The width of a hierarchy is its linking variables plus its largest subproblem, fixed and unread ones aside.
"""

import sys
from dataclasses import replace
from pathlib import Path
from time import perf_counter

import numpy as np

from benchmarks.harness.cases import problem_files
from sdtr_core.catalogue import load
from sdtr_core.language.compiling.assembly import build
from sdtr_core.problem.problem import Problem


def width(problem: Problem) -> int:
    structure = problem.structure
    sizes = np.bincount(structure.variable_owner[np.unique(structure.entry_variable)], minlength=1)
    return int(sizes[0] + sizes[1:].max(initial=0))


def main(arguments: list[str]) -> None:
    files = problem_files([Path(argument) for argument in arguments])
    verdicts = []
    print(f"{'problem':28}{'variables':>10}{'stated':>8}{'found':>8}{'load, s':>9}{'build and find, s':>19}")
    for file in files:
        began = perf_counter()
        stated = load(file)
        loaded = perf_counter()
        if stated.statement is None or not stated.statement.subproblems:
            continue
        found = build(replace(stated.statement, subproblems=None))
        verdicts.append(np.sign(width(found) - width(stated)))
        print(
            f"{file.stem:28}{len(stated.variables):10}{width(stated):8}{width(found):8}"
            f"{loaded - began:9.2f}{perf_counter() - loaded:19.2f}"
        )
    narrower, equal, wider = map(verdicts.count, (-1, 0, 1))
    print(f"Of {len(verdicts)}: {narrower} narrower, {equal} equal, {wider} wider.")


if __name__ == "__main__":
    main(sys.argv[1:])
