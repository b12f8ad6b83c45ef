"""The built-in problems, and the examples in the manual's pages on input."""

import re
from pathlib import Path

import numpy as np
import pytest
from problem_texts import values

from sdtr_core import load, loads, solve
from sdtr_core.catalogue import builtin_names

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("name", builtin_names())
def test_a_built_in_is_described_and_its_known_solution_fits_its_formulas(name):
    problem = load(name)
    assert problem.description and problem.source
    if problem.solution and problem.solution.x:
        x = np.array([problem.solution.x[variable] for variable in problem.variables])
        objective, *constraints = values(problem, x)
        sign = -1 if problem.maximize else 1
        assert sign * objective == pytest.approx(problem.solution.objective, rel=1e-6, abs=1e-9)
        assert np.where(problem.structure.equality, np.abs(constraints), constraints).max(initial=0) < 1e-3
        assert np.all((problem.lower <= x) & (x <= problem.upper))


@pytest.mark.parametrize(
    ("name", "linking", "objective"),
    [
        ("product_family", ["R"], 2620.1624 + 3708.5525 + 4796.9426 + 5885.3328),
        ("shared_rate", ["rate", "half"], 1845.383145),
        ("farmer", ["acres[wheat]", "acres[corn]", "beets"], 108_390),
    ],
)
def test_a_built_in_family_has_its_hierarchy_found_and_reaches_its_known_answer(name, linking, objective):
    problem = load(name)
    result = solve(problem)
    assert problem.hierarchy()[0] == linking
    assert result.status == "converged" and result.objective == pytest.approx(objective, rel=1e-6)
    assert result.x == pytest.approx(problem.solution.x, rel=1e-4, abs=1e-3)


def test_the_brakes_start_meets_h2_only_as_corrected():
    for name, met in (("parking_brake", True), ("parking_brake_as_printed", False)):
        problem = load(name)
        assert (abs(values(problem)[1 + problem.constraints.index("h2")]) < 1) == met


@pytest.mark.parametrize(
    ("page", "variables"),
    [
        ("problem-file.md", [("width", "sheep", "goats")]),
        ("families.md", [("w", "h[short]", "h[long]")]),
        ("statements.md", [("x", "y"), ("x[1]", "x[2]", "x[3]")]),
    ],
)
def test_the_manuals_examples_load(page, variables):
    examples = re.findall(r"```(?:toml|text)\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.S)
    assert [loads(example).variables for example in examples] == variables
