"""A problem's formulas as CasADi SX expressions. Importing this needs CasADi."""

from functools import reduce
from math import pi
from typing import Any

import casadi
import numpy as np

from sdtr_core.expressions.limits import LIMITS, Budget
from sdtr_core.language.compiling.namespace import parse_definitions, parse_formula
from sdtr_core.language.formulas.cursor import Reading
from sdtr_core.language.formulas.syntax import FUNCTIONS, Node, fold
from sdtr_core.language.statement import Statement

_RENAMED = {"abs": "fabs", "min": "fmin", "max": "fmax"}


def programme(statement: Statement) -> tuple[dict[str, Any], dict[str, Any]]:
    """The arguments of `nlpsol`, and of the solver that it makes. Rows and signs are those of `Problem`."""
    if statement.has_families:
        raise ValueError("Only a statement without families can be given to CasADi.")
    symbols = {name: casadi.SX.sym(name) for name in statement.variables}
    names: dict[str, Any] = {**statement.parameters, **symbols}
    reading = Reading(statement.declared(), Budget(LIMITS))

    def combine(node: Node, parts: list[Any]) -> Any:
        if node.form == "name":
            return names.get(node.text, pi)  # The only name that needs no declaring.
        return _combined(node, parts)

    for name, (_, tree) in parse_definitions(statement, reading).items():
        names[name] = fold(tree, combine)
    objective, rows, equality = casadi.SX(0), [], []
    for formula in statement.functions():
        tree = parse_formula(formula, reading)
        if formula.table == "objective":
            objective += fold(tree, combine)
            continue
        sides = [fold(part, combine) for part in tree.parts]
        for sign, left, right in zip(tree.text, sides[:-1], sides[1:], strict=True):
            rows.append(right - left if sign == ">" else left - right)
            equality.append(sign == "=")
    start, lower, upper = np.array([(v.start, v.lower, v.upper) for v in statement.variables.values()]).T
    expressions = {
        "x": casadi.vertcat(*symbols.values()),
        "f": -objective if statement.maximize else objective,
        "g": casadi.vertcat(casadi.SX(0, 1), *rows),
    }
    bounds = {"lbx": lower, "ubx": upper, "lbg": np.where(equality, 0.0, -np.inf), "ubg": np.zeros(len(rows))}
    return expressions, {"x0": np.clip(start, lower, upper), **bounds}


def _combined(node: Node, parts: list[Any]) -> Any:
    match node.form:
        case "number":
            return float(node.text)
        case "sum":
            return sum(part if sign == "+" else -part for sign, part in zip(node.text, parts, strict=True))
        case "product":
            product = parts[0]
            for sign, part in zip(node.text[1:], parts[1:], strict=True):
                product = product * part if sign == "*" else product / part
            return product
        case "negation":
            return -parts[0]
        case "power":
            return parts[0] ** parts[1]
        case "call":
            operation = FUNCTIONS[node.text]
            function = getattr(casadi, _RENAMED.get(operation, operation))
            return reduce(function, parts) if operation in ("min", "max") else function(*parts)
        case _:
            return parts[0]
