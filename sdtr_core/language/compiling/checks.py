"""What must hold of a statement's names and numbers, whether it came from a file or from a form."""

import re
from math import inf, isfinite, isnan

from sdtr_core.errors import ProblemError
from sdtr_core.expressions.limits import Limits
from sdtr_core.language.formulas.hints import nearest
from sdtr_core.language.formulas.tokens import NAME
from sdtr_core.language.places import Place, PlacedError
from sdtr_core.language.statement import Statement, Variable
from sdtr_core.options import SPECS, Options
from sdtr_core.wording import quoted, suggestion

_NAME = re.compile(NAME)


def check(statement: Statement, limits: Limits) -> None:
    if not statement.variables:
        raise PlacedError(
            "there are no variables; add `[variables]`, then a line such as `x = 1`", Place("variables")
        )
    if len(statement.variables) > limits.variables:
        reason = f"there are more than the limit of {limits.variables:,} variables; state a smaller problem"
        raise PlacedError(reason, Place("variables"))
    _check_names(statement)
    for name, value in statement.parameters.items():
        _check_finite(value, Place("parameters", name))
    for name, variable in statement.variables.items():
        _check_variable(name, variable)
    for key, value in statement.solver.items():
        _check_option(key, value)
    if statement.solution_objective is not None:
        _check_finite(statement.solution_objective, Place("solution", "objective"))
    for name, value in statement.solution_x.items():
        check_is_variable(name, statement, Place("solution", "x"))
        _check_finite(value, Place("solution", "x", name))


def check_is_variable(name: str, statement: Statement, place: Place) -> None:
    if name not in statement.variables:
        advice = nearest(name, statement.variables) or "; use only names from [variables]"
        raise PlacedError(f"{quoted(name)} is not a variable{advice}", place)


def _check_names(statement: Statement) -> None:
    seen: dict[str, str] = {}
    for table in ("parameters", "variables", "definitions"):
        for name in getattr(statement, table):
            if not _NAME.fullmatch(name):
                reason = "a name is a letter or `_`, then letters, digits or `_`, as in `x_1`; rename it"
                raise PlacedError(reason, Place(table, name))
            if seen.setdefault(name, table) != table:
                reason = (
                    f"{quoted(name)} is declared twice, here and under [{seen[name]}]; rename or remove one"
                )
                raise PlacedError(reason, Place(table, name))


def _check_finite(value: float, place: Place) -> None:
    if not isfinite(value):
        raise PlacedError(f"this must be a finite number, not {value}", place)


def _check_variable(name: str, variable: Variable) -> None:
    lower, upper = variable.lower, variable.upper
    if not isfinite(variable.start):
        _check_finite(variable.start, Place("variables", name, "start"))
    for side, bound, wrong in (("lower", lower, inf), ("upper", upper, -inf)):
        if isnan(bound) or bound == wrong:
            reason = f"no number lies within a bound of {bound}; give a number, or leave the bound out"
            raise PlacedError(reason, Place("variables", name, side))
    if lower > upper:
        reason = (
            f"the bounds are crossed: lower = {lower:.15g} is above upper = {upper:.15g}; swap or change them"
        )
        raise PlacedError(reason, Place("variables", name, "lower"))


def _check_option(key: str, value: object) -> None:
    if key not in SPECS:
        raise PlacedError(f"unknown key {quoted(key)}{suggestion(key, SPECS)}", Place("solver"))
    try:
        Options(**{key: value})  # type: ignore[arg-type]
    except ProblemError as error:
        raise PlacedError(str(error), Place("solver", key)) from None
