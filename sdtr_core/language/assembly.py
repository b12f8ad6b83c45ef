"""From a `Statement` to a `Problem`."""

from collections import Counter

import numpy as np

from sdtr_core.arrays import Bools, Ints
from sdtr_core.decomposition.hierarchy import Incidence, Subproblems, check_holds, variable_owners
from sdtr_core.decomposition.search import find_subproblems
from sdtr_core.expressions.compiler import Compiled, compile_formulas
from sdtr_core.expressions.oracle import FormulaOracle
from sdtr_core.language.checks import check
from sdtr_core.language.limits import LIMITS, Limits
from sdtr_core.language.places import Place, PlacedError
from sdtr_core.language.statement import Statement
from sdtr_core.options import Options
from sdtr_core.problem.problem import Problem, Solution
from sdtr_core.problem.structure import OBJECTIVE, Structure
from sdtr_core.wording import listed, quoted

UNTITLED = "Untitled problem"
FOUND = "The hierarchy was found automatically; a [subproblems] table overrules it."
NONE_FOUND = "There is no useful hierarchy, so the problem is solved as one block, by TR."


def build(statement: Statement, limits: Limits = LIMITS, default_name: str = UNTITLED) -> Problem:
    """Check and compile a statement. The problem keeps it, so edit a copy afterwards."""
    check(statement, limits)
    compiled = compile_formulas(statement, limits)
    tape = compiled.tape
    element_size = np.bincount(tape.entry_element, minlength=tape.element_slot.size)
    _check_curvature(compiled, element_size, limits)
    constraints, equality, element_row = _rows(compiled)
    incidence = Incidence.of(element_row, tape.entry_element, tape.entry_variable, len(statement.variables))
    subproblems, notes = statement.subproblems, list(statement.notes)
    if subproblems is None:
        subproblems = find_subproblems(incidence, list(statement.variables))
        notes.append(FOUND if subproblems else NONE_FOUND)
    owners = variable_owners(statement, subproblems)
    check_holds(statement, subproblems, owners, incidence, compiled, limits)
    function_owners = incidence.function_owners(owners)
    structure = Structure(
        blocks=len(subproblems) + 1,
        variable_owner=owners,
        constraint_owner=function_owners[: len(constraints)],
        equality=equality,
        element_owner=function_owners[incidence.element_function],
        element_row=element_row,
        element_weight=np.where(
            statement.maximize & (element_row == OBJECTIVE), -tape.element_weight, tape.element_weight
        ),
        element_squared=tape.element_squared,
        element_curved=tape.element_curved,
        element_size=element_size,
        entry_variable=tape.entry_variable[np.argsort(tape.entry_element, kind="stable")],
    )
    variables = statement.variables.values()
    known = statement.solution_objective is not None or statement.solution_x
    return Problem(
        name=statement.name or default_name,
        variables=tuple(statement.variables),
        start=np.array([variable.start for variable in variables], dtype=float),
        lower=np.array([variable.lower for variable in variables], dtype=float),
        upper=np.array([variable.upper for variable in variables], dtype=float),
        constraints=constraints,
        subproblems=tuple(subproblems),
        structure=structure,
        oracle=FormulaOracle(compiled, structure, _traits(statement)),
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


def _rows(compiled: Compiled) -> tuple[tuple[str, ...], Bools, Ints]:
    """The constraints' names, which of them are equalities, and the row of each term."""
    names: list[str] = []
    first_rows = []
    for formula, signs in zip(compiled.formulas, compiled.relations, strict=True):
        first_rows.append(len(names) if signs else OBJECTIVE)
        names += formula.names(len(signs))
    if len(set(names)) < len(names):
        name = Counter(names).most_common(1)[0][0]
        reason = f"the chain {quoted(name[:-2])} gives this name to one of its halves; rename one of the two"
        raise PlacedError(reason, Place("constraints", name))
    equality = np.array([sign == "=" for sign in "".join(compiled.relations)], dtype=bool)
    element_row = (
        np.array(first_rows, dtype=np.intp)[compiled.tape.element_formula] + compiled.tape.element_link
    )
    return tuple(names), equality, element_row


def _check_curvature(compiled: Compiled, element_size: Ints, limits: Limits) -> None:
    sizes = np.where(compiled.tape.element_curved | compiled.tape.element_squared, element_size, 0)
    if (needed := int((sizes**2).sum())) > limits.curvature:
        raise PlacedError(
            f"a nonlinear term reads {sizes.max():,} variables, and all such terms need {needed:,} second "
            f"derivatives, above the limit of {limits.curvature:,}; make a long sum inside a term a variable "
            "of its own, tied to that sum by an equality",
            compiled.formulas[compiled.tape.element_formula[sizes.argmax()]].place,
        )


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
