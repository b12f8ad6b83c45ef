"""The problems of a benchmark, and what counts as the right answer to each."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from pathlib import Path

import numpy as np

from sdtr_core import Problem, ProblemError, load
from sdtr_core.analysis.peers import Whole
from sdtr_core.arrays import Floats

BUILT_IN = Path(__file__).resolve().parents[2] / "problems"
FEASIBLE = 1e-6
OBJECTIVE_TOLERANCE = 1e-5
X_TOLERANCE = 1e-3
STRICT_FOLDERS = ("awkward", "paper")
"""Here a good end point is not enough: our solver must also say that it converged."""


@dataclass(frozen=True, eq=False)
class Case:
    path: Path
    whole_calls: int
    """What one evaluation of the whole problem costs."""
    cost: float | None
    """The known objective, signed so that lower is better."""
    x: Floats | None = None
    """The known point, where the objective cannot tell right from wrong. NaN stands for any value."""
    ending: str | None = None
    """For a problem with no answer: infeasible or unbounded."""
    must_converge: bool = False

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def folder(self) -> str:
        return self.path.parent.name

    def admits(self, x: Floats, violation: float) -> bool:
        """Whether a point is an answer, provided that its objective is good enough."""
        astray = self.x is not None and (abs(x - self.x) > X_TOLERANCE * abs(_or_one(self.x))).any()
        return violation <= FEASIBLE and not astray


def _or_one(x: Floats) -> Floats:
    return np.where(x == 0, 1.0, x)


def cost_of(problem: Problem, objective: float) -> float:
    return -objective if problem.maximize else objective


def no_worse(cost: float, target: float, tolerance: float = OBJECTIVE_TOLERANCE) -> bool:
    return cost <= target + tolerance * max(1.0, abs(target))


def problem_files(sources: Sequence[Path]) -> list[Path]:
    """The files named, and those in the folders named; with neither, the built-in problems."""
    files: list[Path] = []
    for source in sources or [BUILT_IN]:
        found = sorted(source.rglob("*.toml")) if source.is_dir() else [source]
        if not found or not source.exists():
            raise ProblemError(f"There is no problem file at `{source}`.")
        files += [file.resolve() for file in found]
    return list(dict.fromkeys(files))


def read_cases(sources: Sequence[Path]) -> list[Case]:
    return [read_case(path) for path in problem_files(sources)]


def read_case(path: Path) -> Case:
    try:
        problem = load(path)
    except ProblemError as error:
        raise ProblemError(f"{path}: {error}") from None
    whole_calls = int(problem.structure.has_functions.sum())
    must_converge = path.parent.name in STRICT_FOLDERS and not _has_kinks(problem)
    solution = problem.solution
    if solution is None:
        ending = _stated_ending(f"{path.stem} {problem.description}")
        return Case(path, whole_calls, None, ending=ending, must_converge=must_converge)
    cost = None if solution.objective is None else cost_of(problem, solution.objective)
    x = None
    if solution.x and (cost is None or _starts_at(problem, cost)):
        x = np.array([solution.x.get(name, np.nan) for name in problem.variables])
    return Case(path, whole_calls, cost, x, must_converge=must_converge)


def _starts_at(problem: Problem, cost: float) -> bool:
    """Whether the start would pass for the answer, by its objective and feasibility."""
    whole = Whole(problem, inf)
    with np.errstate(all="ignore"):
        start = whole.point(whole.start)
        return start.violation <= FEASIBLE and no_worse(start.objective, cost)


def _has_kinks(problem: Problem) -> bool:
    statement = problem.statement
    formulas = statement.functions() + statement.named_formulas() if statement else []
    return any(re.search(r"\b(abs|min|max)\s*\(", formula.text, re.IGNORECASE) for formula in formulas)


def _stated_ending(words: str) -> str | None:
    if re.search(r"infeasible|\bno (\w+ is )?feasible", words, re.IGNORECASE):
        return "infeasible"
    return "unbounded" if "unbounded" in words.lower() else None
