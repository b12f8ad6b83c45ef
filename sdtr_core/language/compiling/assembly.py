"""From a `Statement` to a `Problem`."""

import numpy as np

from sdtr_core.arrays import Bools
from sdtr_core.decomposition.incidence import Subproblems
from sdtr_core.decomposition.search import find_subproblems
from sdtr_core.expressions.limits import LIMITS, Limits
from sdtr_core.expressions.oracle import FormulaOracle
from sdtr_core.language.compiling.checks import check
from sdtr_core.language.compiling.compiler import compile_formulas
from sdtr_core.language.compiling.hierarchy import check_holds, variable_owners
from sdtr_core.language.statement import Statement
from sdtr_core.options import Options
from sdtr_core.problem.problem import Problem, Solution
from sdtr_core.wording import listed

UNTITLED = "Untitled problem"
FOUND = "The hierarchy was found automatically; a [subproblems] table overrules it."
NONE_FOUND = "There is no useful hierarchy, so the problem is solved as one block, by TR."


def build(statement: Statement, limits: Limits = LIMITS, default_name: str = UNTITLED) -> Problem:
    """Check and compile a statement. The problem keeps it, so edit a copy afterwards."""
    check(statement, limits)
    compiled = compile_formulas(statement, limits)
    incidence = compiled.functions.incidence
    subproblems, notes = statement.subproblems, list(statement.notes)
    if subproblems is None:
        subproblems = find_subproblems(incidence, list(statement.variables))
        notes.append(FOUND if subproblems else NONE_FOUND)
    owners = variable_owners(statement, subproblems)
    check_holds(statement, subproblems, owners, compiled, limits)
    structure = compiled.functions.structure(owners, len(subproblems))
    variables = statement.variables.values()
    known = statement.solution_objective is not None or statement.solution_x
    return Problem(
        name=statement.name or default_name,
        variables=tuple(statement.variables),
        start=np.array([variable.start for variable in variables], dtype=float),
        lower=np.array([variable.lower for variable in variables], dtype=float),
        upper=np.array([variable.upper for variable in variables], dtype=float),
        constraints=compiled.constraints,
        subproblems=tuple(subproblems),
        structure=structure,
        oracle=FormulaOracle(compiled.functions.tape, structure, _traits(statement), compiled.describe),
        maximize=statement.maximize,
        description=statement.description,
        source=statement.source,
        options=Options(**statement.solver),
        solution=Solution(statement.solution_objective, dict(statement.solution_x)) if known else None,
        notes=(*notes, *_idle_notes(statement, subproblems, incidence.is_read)),
        statement=statement,
    )


def _traits(statement: Statement) -> dict[str, object]:
    """What a journal stores to recognise the problem. Released journals hold these, so they never change."""
    return {
        "kind": "formulas",
        "variables": list(statement.variables),
        "formulas": [statement.maximize, statement.objective, statement.definitions],
        "constraints": statement.constraints,
        "parameters": {name: float(value) for name, value in statement.parameters.items()},
        "subproblems": statement.subproblems,
    }


def _idle_notes(statement: Statement, subproblems: Subproblems, is_read: Bools) -> list[str]:
    unread = {
        name: one for (name, one), read in zip(statement.variables.items(), is_read, strict=True) if not read
    }
    notes = []
    if free := [name for name, variable in unread.items() if variable.lower != variable.upper]:
        stay = "it stays at its start" if len(free) == 1 else "they stay at their starts"
        notes.append(f"Nothing reads {listed(free)}, so {stay}.")
    if idle := [title for title, names in subproblems.items() if all(name in unread for name in names)]:
        skipped = "it is" if len(idle) == 1 else "they are"
        notes.append(f"There is nothing to vary in subproblem {listed(idle)}, so {skipped} skipped.")
    return notes
