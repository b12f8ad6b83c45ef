"""Write small problem files, and evaluate what was loaded from them."""

import json

import numpy as np
from hypothesis import HealthCheck, settings

from sdtr_core import loads

seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=120, suppress_health_check=list(HealthCheck)
)


def toml(value):
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def text_of(objective="0", variables=None, **tables):
    """A problem file. Unless others are given, its variables are x = 2, y = 3 and x1 = 5."""
    lines = [f"minimize = {toml(objective)}"]
    for table, rows in {"variables": variables or {"x": 2, "y": 3, "x1": 5}, **tables}.items():
        lines += [f"[{table}]", *(f"{toml(name)} = {toml(value)}" for name, value in rows.items())]
    return "\n".join(lines) + "\n"


def _ask(problem, kind, x):
    x = problem.start if x is None else np.array(x, dtype=float)
    return problem.oracle.evaluate(kind, x, np.ones(problem.structure.blocks, dtype=bool)).numbers


def values(problem, x=None):
    """The minimised objective, then each constraint."""
    terms, elements = problem.structure, _ask(problem, "function", x)
    with np.errstate(all="ignore"):
        parts = terms.element_weight * np.where(terms.element_squared, elements**2, elements)
    return np.bincount(terms.element_row + 1, parts, len(problem.constraints) + 1)


def derivatives(problem, x=None):
    """The gradient and the Hessian of the objective."""
    terms, size = problem.structure, len(problem.variables)
    elements, gradients, hessians = (_ask(problem, kind, x) for kind in ("function", "gradient", "hessian"))
    gradients = np.split(gradients, np.cumsum(terms.element_size))
    hessians = np.split(hessians, np.cumsum(terms.hessian_size))
    reads = np.split(terms.entry_variable, np.cumsum(terms.element_size))
    gradient, hessian = np.zeros(size), np.zeros((size, size))
    for term in np.flatnonzero(terms.element_row < 0):
        first, read = gradients[term], reads[term]
        second = hessians[term].reshape(read.size, read.size) if terms.element_curved[term] else 0.0
        if terms.element_squared[term]:
            first, second = (
                2 * elements[term] * first,
                2 * np.outer(first, first) + 2 * elements[term] * second,
            )
        gradient[read] += terms.element_weight[term] * first
        hessian[np.ix_(read, read)] += terms.element_weight[term] * second
    return gradient, hessian


def value_of(formula, **more):
    return values(loads(text_of(formula, **more)))[0]
