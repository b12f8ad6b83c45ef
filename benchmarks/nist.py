"""Fit NIST's Statistical Reference Datasets for nonlinear regression, from both starts of each.

A fit is right if it says `converged` with four digits of every certified parameter, or the certified sum of
squares to 1e-8.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.harness.pool import Lost, isolated
from benchmarks.harness.restating import FORMS, as_blocks
from benchmarks.reporting.commands import add_limits, command, exit_with
from sdtr_core import Options, Problem, ProblemError, loads, solve


@dataclass(frozen=True)
class Fit:
    path: Path
    start: int
    form: str = "formulas"
    seconds: float = 20


def read_fit(fit: Fit) -> tuple[Problem, list[float], float]:
    """The problem, the certified parameters, and the certified sum of squares."""
    text = fit.path.read_text(encoding="ascii")
    model = re.search(r"^\s*((?:log\[y\]|y)\s*=.*?)\+\s*e\s*$", text.partition("Model:")[2], re.M | re.S)
    squares = re.search(r"Residual Sum of Squares:\s*(\S+)", text)
    if not model or not squares:
        raise ProblemError(f"`{fit.path}` is not one of NIST's files for nonlinear regression.")
    plain = " ".join(model[1].split()).translate(str.maketrans("[]", "()")).replace("arctan", "atan")
    left, right = plain.split("=")
    parameters = re.findall(r"^\s*(b\d+) =\s+(\S+)\s+(\S+)\s+(\S+)", text, re.M)
    header, *rows = (line.split() for line in text.rpartition("Data:")[2].splitlines() if line.strip())
    terms = []
    for row in rows:
        term = f"({left} - ({right}))^2"
        for name, value in zip(header, row, strict=True):
            term = re.sub(rf"\b{name}\b", f"({value})", term)
        terms.append(term)
    starts = "\n".join(f"{one[0]} = {float(one[fit.start])}" for one in parameters)
    problem = loads(f"minimize = {terms!r}\n[variables]\n{starts}")
    if fit.form != "formulas":
        problem = as_blocks(problem, jacobians=fit.form == "jacobians")
    return problem, [float(one[3]) for one in parameters], float(squares[1])


def outcome(fit: Fit) -> tuple[str, bool, int]:
    problem, certified, squares = read_fit(fit)
    result = solve(problem, Options(max_seconds=fit.seconds))
    close = np.allclose([result.x[f"b{i + 1}"] for i in range(len(certified))], certified, rtol=1e-4, atol=0)
    return str(result.status), bool(close or abs(result.objective / squares - 1) <= 1e-8), result.total_calls


def main(arguments: Sequence[str]) -> int:
    parser = command("nist", __doc__)
    parser.add_argument("folder", type=Path, help="where NIST's .dat files are")
    parser.add_argument("--form", choices=FORMS, default=FORMS[0], help="what the solver is shown")
    add_limits(parser)
    given = parser.parse_args(arguments)
    paths = sorted(given.folder.glob("*.dat"))
    fits = [Fit(path, start, given.form, given.seconds) for path in paths for start in (1, 2)]
    right = 0
    for index, found in sorted(isolated(outcome, fits, given.workers, 3 * given.seconds + 120)):
        if not isinstance(found, Lost) and found[:2] == ("converged", True):
            right += 1
        else:
            said = (
                found.reason
                if isinstance(found, Lost)
                else f"{found[0]} {'at' if found[1] else 'off'} the answer"
            )
            print(f"{fits[index].path.stem}, start {fits[index].start}: {said}")
    print(f"{right} of {len(fits)} fits are right.")
    return 0


if __name__ == "__main__":
    exit_with(main)
