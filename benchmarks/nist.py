"""Fit NIST's Statistical Reference Datasets for nonlinear regression, from both starts of each.

A fit is right if it says `converged` with four digits of every certified parameter, or the certified sum of
squares to 1e-8.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from scipy.optimize import least_squares

from benchmarks.harness.pool import Lost, isolated
from benchmarks.harness.restating import FORMS, as_blocks
from benchmarks.reporting.commands import add_limits, command, exit_with
from sdtr_core import Block, Options, Problem, ProblemError, loads, solve
from sdtr_core.arrays import Floats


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
    if fit.form == "residuals":
        problem = as_residuals(problem)
    elif fit.form != "formulas":
        problem = as_blocks(problem, jacobians=fit.form == "jacobians")
    return problem, [float(one[3]) for one in parameters], float(squares[1])


def as_residuals(problem: Problem) -> Problem:
    """One least-squares block with no Jacobian."""
    block = Block(
        _residuals(problem),
        residuals=problem.structure.element_size.size,
        start=problem.start,
        names=problem.variables,
    )
    return Problem.from_blocks(block)


def _residuals(problem: Problem) -> Callable[[Floats], Floats]:
    structure = problem.structure
    assert structure.element_squared.all()
    return lambda x: (
        np.sqrt(structure.element_weight)
        * problem.oracle.evaluate("function", x, structure.has_functions).numbers
    )


def peer_outcome(fit: Fit) -> tuple[str, bool, int]:
    """SciPy's `least_squares`, with its three tolerances at 1e-12. Its differences are counted too."""
    problem, certified, squares = read_fit(replace(fit, form="formulas"))
    residuals, calls = _residuals(problem), list[Floats]()

    def counted(x: Floats) -> Floats:
        calls.append(x)
        return residuals(x)

    with np.errstate(all="ignore"):
        found = least_squares(counted, problem.start, xtol=1e-12, ftol=1e-12, gtol=1e-12)
    right = _is_right(found.x, 2 * found.cost, certified, squares)
    return "converged" if found.success else "limit", right, len(calls)


def _is_right(x: Floats, objective: float, certified: list[float], squares: float) -> bool:
    return bool(np.allclose(x, certified, rtol=1e-4, atol=0) or abs(objective / squares - 1) <= 1e-8)


def outcome(fit: Fit) -> tuple[str, bool, int]:
    problem, certified, squares = read_fit(fit)
    result = solve(problem, Options(max_seconds=fit.seconds))
    right = _is_right(np.array(list(result.x.values())), result.objective, certified, squares)
    return str(result.status), right, result.total_calls


def main(arguments: Sequence[str]) -> int:
    parser = command("nist", __doc__)
    parser.add_argument("folder", type=Path, help="where NIST's .dat files are")
    parser.add_argument(
        "--form", choices=(*FORMS, "residuals"), default=FORMS[0], help="what the solver is shown"
    )
    add_limits(parser)
    given = parser.parse_args(arguments)
    paths = sorted(given.folder.glob("*.dat"))
    fits = [Fit(path, start, given.form, given.seconds) for path in paths for start in (1, 2)]
    runs = {"sdtr": outcome} | ({"least_squares": peer_outcome} if given.form == "residuals" else {})
    for name, run in runs.items():
        right, calls = 0, list[int]()
        for index, found in sorted(isolated(run, fits, given.workers, 3 * given.seconds + 120)):
            title = f"{fits[index].path.stem}, start {fits[index].start}"
            if isinstance(found, Lost):
                print(f"{title}: {found.reason}")
                continue
            calls.append(found[2])
            right += found[:2] == ("converged", True)
            if found[:2] != ("converged", True):
                print(f"{title}: {found[0]} {'at' if found[1] else 'off'} the answer")
        print(f"{name}: {right} of {len(fits)} fits are right, in {geometric_mean(calls):.1f} calls each.")
    return 0


if __name__ == "__main__":
    exit_with(main)
