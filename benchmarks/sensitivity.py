"""Measure `sensitivity`: its time beside the solve's, and its standard errors beside NIST's certified ones.

The times are processor seconds. They include the derivatives of every variable by every parameter, and the
standard errors, but not the dense covariance. With --nist, a fit is right if it has three digits of every
certified standard deviation. Exits with 1 if the sensitivity of a family takes longer than its solve.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from time import process_time

import numpy as np

from benchmarks.harness.families import FAMILIES, problem_text
from benchmarks.nist import Fit, read_fit
from benchmarks.reporting.commands import command, count, exit_with, markdown
from sdtr_core import Options, Problem, loads, sensitivity, solve

ENTRANTS = {"tr_exact": Options(method="tr", hessian="exact"), "default": Options()}
PARAMETERS = {
    "vessels": {"0.6224*": "shell_cost", "1.7781*": "head_cost", "3.1661*": "weld_cost"},
    "kinetics": {"0.2*": "second_time", "0.5*": "third_time"},
    "valleys": {"0.1*": "widening", "100*": "steepness"},
}
"""The factors in each family's file that become parameters."""
DIGITS = 3


def with_named_factors(family: str, size: int) -> Problem:
    text, values = problem_text(family, size), ""
    for factor, name in PARAMETERS[family].items():
        text = re.sub(rf"(?<![\d.]){re.escape(factor)}", f"{name}*", text)
        values += f"{name} = {factor[:-1]}\n"
    return loads(f"{text}\n[parameters]\n{values}")


def seconds(problem: Problem, options: Options) -> tuple[float, float]:
    """Those of the solve, and of the sensitivity."""
    began = process_time()
    result = solve(problem, options)
    solved = process_time()
    sensitivity(problem, result).to_dict()
    return solved - began, process_time() - solved


def digits(fit: Fit) -> float:
    """The correct digits of the worst standard error. It is 0 if the run fails, or one is not given."""
    problem = read_fit(fit)[0]
    text = fit.path.read_text(encoding="ascii")
    certified = np.array(re.findall(r"^\s*b\d+ =\s+\S+\s+\S+\s+\S+\s+(\S+)", text, re.M), dtype=float)
    result = solve(problem, Options(max_seconds=fit.seconds))
    errors = sensitivity(problem, result).standard_errors if result.status == "converged" else {}
    found = np.array([errors.get(name) or 0.0 for name in problem.variables])
    return float(-np.log10(np.clip(np.abs(found / certified - 1).max(), 1e-11, 1.0))) + 0.0


def main(arguments: Sequence[str]) -> int:
    parser = command("sensitivity", __doc__)
    parser.add_argument("--size", type=count, default=10_000, metavar="P", help="default: 10000")
    parser.add_argument("--families", nargs="+", choices=list(FAMILIES), help="default: all")
    parser.add_argument("--solvers", nargs="+", choices=list(ENTRANTS), help="default: both")
    parser.add_argument("--nist", type=Path, metavar="FOLDER", help="fit NIST's .dat files instead")
    parser.add_argument(
        "--form", choices=("formulas", "residuals"), default="formulas", help="how NIST's fits are stated"
    )
    given = parser.parse_args(arguments)
    if given.nist:
        paths = sorted(given.nist.glob("*.dat"))
        found = np.array([[digits(Fit(path, start, given.form)) for start in (1, 2)] for path in paths])
        rows = [[path.stem, *(f"{it:.1f}" for it in own)] for path, own in zip(paths, found, strict=True)]
        print(markdown(["fit", "digits from start 1", "from start 2"], rows), end="\n\n")
        first, second = (found.reshape(-1, 2) >= DIGITS).sum(axis=0)
        print(f"Of {len(paths)} fits, {first} are right from start 1, and {second} from start 2.")
        return 0
    times: dict[tuple[str, str], tuple[float, float]] = {}
    for family in given.families or FAMILIES:
        problem = with_named_factors(family, given.size)
        times |= {(family, name): seconds(problem, ENTRANTS[name]) for name in given.solvers or ENTRANTS}
    rows = [
        [*key, f"{solving:.2f}", f"{own:.2f}", f"{own / solving:.2f}"]
        for key, (solving, own) in times.items()
    ]
    print(markdown(["family", "solver", "solve, s", "sensitivity, s", "ratio"], rows))
    return int(any(own > solving for solving, own in times.values()))


if __name__ == "__main__":
    exit_with(main)
