"""Show a problem as a typed statement, and keep what such a statement cannot say."""

from dataclasses import replace
from math import inf

from sdtr_core.expressions.limits import Budget
from sdtr_core.language.compiling.namespace import parse_formula
from sdtr_core.language.files.writer import write_statement
from sdtr_core.language.formulas.cursor import Reading
from sdtr_core.language.formulas.printing import plain
from sdtr_core.language.places import PlacedError
from sdtr_core.language.reader import is_typed, read_statement
from sdtr_core.language.statement import Statement, Variable
from sdtr_ui.runtime.budget import APP_LIMITS
from sdtr_ui.screens.problem.model.lines import number_text, one_line
from sdtr_ui.screens.problem.model.review import Review


def is_statement(text: str) -> bool:
    """Whether a text is not a problem file. An empty box counts as a statement."""
    return not text.strip() or is_typed(text)


def carried_of(statement: Statement) -> Statement:
    """The parts of a problem that no typed statement can say. Its `text` is the file that holds them."""
    if not carried_parts(statement):
        return Statement()
    carried = Statement(
        description=statement.description,
        source=statement.source,
        solver=statement.solver,
        variables={name: Variable() for name in statement.variables},
        subproblems=statement.subproblems,
    )
    return replace(carried, text=write_statement(carried))


def with_carried(typed: Statement, carried: Statement) -> Statement:
    """The typed statement, with the rest of the problem that was in the box before.

    A statement that has lost most of that problem's variables is another problem, and gets none of it.
    A stated hierarchy lasts only while the variables are the same. A known solution never lasts.
    """
    if 2 * len(typed.variables.keys() & carried.variables.keys()) <= len(carried.variables):
        return typed
    return replace(
        typed,
        description=carried.description,
        source=carried.source,
        solver=carried.solver,
        subproblems=carried.subproblems if typed.variables.keys() == carried.variables.keys() else None,
    )


def carried_parts(statement: Statement) -> list[str]:
    """What a problem has that its typed statement does not show."""
    parts = {
        "its description": statement.description,
        "its source": statement.source,
        "its solver settings": statement.solver,
        "its subproblems": statement.subproblems is not None,
    }
    return [part for part, present in parts.items() if present]


def text_of(review: Review) -> str | None:
    """The problem as a typed statement, or None if no statement would be read as the same problem."""
    statement = review.statement
    if statement is None or not (statement.variables or statement.functions() or statement.named_formulas()):
        return None if statement is None or statement.parameters else ""
    if review.preview is None or statement.has_families:
        return None
    statement = review.preview.statement
    if len(statement.objective) > 1:
        total = " + ".join(f"({one_line(formula)})" for formula in statement.objective)
        statement = replace(statement, objective=[total])
    text = _written(statement)
    try:
        is_same = is_typed(text) and _meaning(read_statement(text, APP_LIMITS)) == _meaning(statement)
    except PlacedError:
        return None
    return text if is_same else None


def _written(statement: Statement) -> str:
    constraints = [f"{name}: {one_line(formula)}" for name, formula in statement.constraints.items()]
    starts = []
    for name, variable in statement.variables.items():
        lower, upper, start = map(number_text, (variable.lower, variable.upper, variable.start))
        if variable.upper != inf:
            constraints.append(f"{lower} <= " * (variable.lower != -inf) + f"{name} <= {upper}")
        elif variable.lower != -inf:
            constraints.append(f"{name} >= {lower}")
        starts += [f"{name} = {start}"] * (variable.start != 0)
    givens = [f"{name} = {number_text(value)}" for name, value in statement.parameters.items()]
    givens += [f"{name} = {one_line(formula)}" for name, formula in statement.definitions.items()]
    sense = "maximize" if statement.maximize else "minimize"
    lines = [f"{sense} {one_line(formula)}" for formula in statement.objective]
    for opener, items in (("subject to", constraints), ("where", givens)):
        lines += [opener, *(f"  {item}" for item in items)] * bool(items)
    return "\n".join(lines + [f"start {', '.join(starts)}"] * bool(starts))


def _meaning(statement: Statement) -> object:
    """The mathematics of a statement, whatever the spelling of its formulas."""
    reading = Reading(statement.declared(), Budget(APP_LIMITS))
    formulas = statement.functions() + statement.named_formulas()
    trees = {formula[:2]: plain(parse_formula(formula, reading)) for formula in formulas}
    return statement.maximize, statement.variables, statement.parameters, trees
