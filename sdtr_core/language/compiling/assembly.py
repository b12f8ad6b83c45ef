"""From a `Statement` to a `Problem`."""

from hashlib import sha256

import numpy as np

from sdtr_core.arrays import Bools, Ints
from sdtr_core.decomposition.search import find_subproblems, titled
from sdtr_core.expressions.limits import LIMITS, Budget, Limits
from sdtr_core.expressions.oracle import FormulaOracle
from sdtr_core.language.compiling.checks import check
from sdtr_core.language.compiling.compiler import compile_formulas
from sdtr_core.language.compiling.hierarchy import check_holds, variable_owners
from sdtr_core.language.compiling.namespace import Namespace
from sdtr_core.language.compiling.variables import Variables, expand_variables
from sdtr_core.language.places import Place
from sdtr_core.language.statement import Statement
from sdtr_core.language.tables.data import Data
from sdtr_core.options import Options
from sdtr_core.problem.problem import Problem, Solution
from sdtr_core.wording import listed

UNTITLED = "Untitled problem"
FOUND = "The hierarchy was found automatically; a [subproblems] table overrules it."
NONE_FOUND = "There is no useful hierarchy, so the problem is solved as one block, by TR."
_MOST_NOTES = 20
"""A large file may earn the same kind of note thousands of times, and only this many are shown."""


def build(statement: Statement, limits: Limits = LIMITS, default_name: str = UNTITLED) -> Problem:
    """Check and compile a statement. The problem keeps it, so edit a copy afterwards."""
    check(statement)
    with np.errstate(all="ignore"):
        data = Data(statement, Budget(limits))
        variables = expand_variables(statement, data)
        namespace = Namespace(statement, data, variables)
        compiled = compile_formulas(statement, namespace)
    incidence, subproblems = compiled.functions.incidence, statement.subproblems
    notes = [*statement.notes, *data.notes()]
    notes += list(dict.fromkeys(namespace.reading.notes))[:_MOST_NOTES]
    if subproblems is None:
        subproblems = titled(find_subproblems(incidence, variables.names))
        notes.append(FOUND if subproblems else NONE_FOUND)
    owners = variable_owners(variables, subproblems)
    check_holds(statement, variables.names, subproblems, owners, compiled, limits)
    structure = compiled.functions.structure(owners, len(subproblems))
    traits = _traits(statement, variables)
    return Problem(
        name=statement.name or default_name,
        variables=tuple(variables.names),
        start=variables.start,
        lower=variables.lower,
        upper=variables.upper,
        constraints=compiled.constraints,
        subproblems=tuple(subproblems),
        structure=structure,
        oracle=FormulaOracle(compiled.functions.tape, structure, traits, compiled.describe),
        maximize=statement.maximize,
        limit_slopes=compiled.limit_slopes,
        description=statement.description,
        source=statement.source,
        options=Options(**statement.solver),
        solution=_solution(statement, variables),
        notes=(*notes, *_idle_notes(variables, list(subproblems), owners, incidence.is_read)),
        statement=statement,
    )


def _solution(statement: Statement, variables: Variables) -> Solution | None:
    x = {variables.known_as(name, Place("solution", "x")): it for name, it in statement.solution_x.items()}
    return (
        Solution(statement.solution_objective, x) if x or statement.solution_objective is not None else None
    )


def _traits(statement: Statement, variables: Variables) -> dict[str, object]:
    """What a journal stores to recognise the problem. Released journals hold these, so they never change."""
    tables = {name: it.text.strip().encode(errors="replace") for name, it in statement.tables.items()}
    return {
        "kind": "formulas",
        "variables": variables.names,
        "formulas": [statement.maximize, statement.objective, statement.definitions],
        "constraints": statement.constraints,
        "parameters": {name: float(value) for name, value in statement.parameters.items()},
        "subproblems": statement.subproblems,
        **({"tables": {name: sha256(text).hexdigest() for name, text in tables.items()}} if tables else {}),
    }


def _idle_notes(variables: Variables, titles: list[str], owners: Ints, is_read: Bools) -> list[str]:
    notes = []
    if free := [
        variables.names[at] for at in np.flatnonzero(~is_read & (variables.lower != variables.upper))
    ]:
        stay = "it stays at its start" if len(free) == 1 else "they stay at their starts"
        notes.append(f"Nothing reads {listed(free)}, so {stay}.")
    varying = np.bincount(owners[is_read], minlength=len(titles) + 1)[1:]
    if idle := [titles[at] for at in np.flatnonzero(varying == 0)]:
        skipped = "it is" if len(idle) == 1 else "they are"
        notes.append(f"There is nothing to vary in subproblem {listed(idle)}, so {skipped} skipped.")
    return notes
