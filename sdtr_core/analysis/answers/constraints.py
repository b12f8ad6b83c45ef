"""The constraints and bounds as they were typed, with the values of both sides."""

from collections.abc import Iterator
from contextlib import suppress
from math import nan
from typing import NamedTuple

import numpy as np

from sdtr_core.analysis.answers.answer import Answer, number_text
from sdtr_core.analysis.answers.formulas import FormulasAt
from sdtr_core.analysis.sensitivity.record import Numbers
from sdtr_core.errors import ProblemError
from sdtr_core.language.formulas.syntax import body_of
from sdtr_core.language.statement import Formula, family_of

BROKEN, BINDING, SLACK = STATES = ("broken", "binding", "slack")
_HUGE_LIMIT = 1e10
"""A left side this many times smaller than its limit was lost to rounding in the constraint's value."""
_SIGNS = {"<": "≤", ">": "≥", "=": "="}


class Row(NamedTuple):
    name: str
    """The name that results give it. A bound is called `r.lower` or `r.upper`."""
    group: str
    """The title of the table of its family, or "" if it stands alone."""
    typed: str
    left: float
    sign: str
    right: float
    state: str
    limit: str = "right"
    """The side that the price is for. It is the left in the first half of a chain."""
    price: float | None = None
    meaning: str = ""
    """The price, or else how far the two sides are apart, as a sentence."""


def constraint_rows(answer: Answer, prices: Numbers) -> dict[str, list[Row]]:
    """The rows of each table: what stands alone, and then each family. Broken and binding ones come first."""
    tables: dict[str, list[Row]] = {"": []}
    for row in (*_constraints(answer), *_bounds(answer)):
        if is_priced := row.name in prices:
            # Only a bound that binds has a price, and the sensitivity tells that more exactly than the run.
            state = row.state if row.name in answer.result.constraints else BINDING
            row = row._replace(price=prices[row.name], state=state)
        tables.setdefault(row.group, []).append(row._replace(meaning=_meaning(answer, row, is_priced)))
    return {
        title: sorted(rows, key=lambda row: STATES.index(row.state)) for title, rows in tables.items() if rows
    }


def _meaning(answer: Answer, row: Row, is_priced: bool) -> str:
    if row.state != BINDING:
        apart = number_text(abs(answer.result.constraints.get(row.name, row.left - row.right)), 3)
        return f"Broken by {apart}" if row.state == BROKEN else f"{apart} to spare"
    if not is_priced:
        return ""
    if row.price is None:
        return "It has no single price: see the notes"
    if row.price == 0:
        return "A small change here would cost nothing"
    verbs = ("lose", "gain") if answer.problem.maximize else ("save", "cost")
    return f"One more unit on the {row.limit} would {verbs[row.price > 0]} {number_text(abs(row.price), 3)}"


def _constraints(answer: Answer) -> Iterator[Row]:
    result = answer.result
    states = dict.fromkeys(result.active, BINDING) | dict.fromkeys(result.violated, BROKEN)
    typed = {row.name: row for row in _as_typed(answer)}
    for plain in _by_name(answer):
        name = plain.name
        row = typed.get(name, plain)
        if states.get(name) == BINDING and 0 in (row.left, row.right):
            row = row._replace(left=0.0, right=0.0)  # The solver found the two sides equal.
        yield row._replace(state=states.get(name, SLACK))


def _by_name(answer: Answer) -> Iterator[Row]:
    """A row for each constraint, in which its name stands for its left side."""
    problem = answer.problem
    columns = np.broadcast_arrays(problem.structure.equality, problem.limit_slopes, problem.limits)
    for (name, value), equality, slope, limit in zip(
        answer.result.constraints.items(), *(column.tolist() for column in columns), strict=True
    ):
        left, sign = limit - slope * value, "=" if equality else "≥" if slope > 0 else "≤"
        if abs(limit) > _HUGE_LIMIT * max(abs(left), 1.0):
            left = nan
        yield Row(name, "", f"{name} {sign} {limit:.12g}", left, sign, limit, "")


def _as_typed(answer: Answer) -> Iterator[Row]:
    """The rows that have a formula, and a value at the answer."""
    if statement := answer.problem.statement:
        with suppress(ProblemError):
            formulas = FormulasAt(statement, answer.x)
            for name, text in statement.constraints.items():
                with suppress(ProblemError):
                    yield from _links(formulas, Formula("constraints", name, text))


def _links(formulas: FormulasAt, formula: Formula) -> Iterator[Row]:
    """A row for each member of a constraint, or two where it is a chain such as `1 <= x*y <= 2`."""
    tree, text = formulas.parsed(formula), formula.text
    relation, is_family = body_of(tree), tree.form == "family"
    instances = formulas.instances(tree.parts[1:] if is_family else (), text)
    sides = [formulas.values(side, text, instances).tolist() for side in relation.parts]
    links = len(relation.text)
    names = formula.names(links, instances.suffixes() if is_family else ("",))
    for link, sign in enumerate(relation.text):
        typed = text if links == 1 else text[relation.parts[link].start : relation.parts[link + 1].end]
        typed = " ".join(typed.split())
        group = f"{formula.key}: {typed}" if is_family else ""
        for name, left, right in zip(names[link::links], sides[link], sides[link + 1], strict=True):
            yield Row(
                name, group, typed, left, _SIGNS[sign], right, "", "left" if link < links - 1 else "right"
            )


def _bounds(answer: Answer) -> Iterator[Row]:
    problem = answer.problem
    has_families = bool(problem.statement and problem.statement.has_families)
    is_fixed = problem.lower == problem.upper
    for side, bounds, present, on, sign, spelt in (
        ("lower", problem.lower, ~is_fixed, answer.at_lower, "≥", ">="),
        ("upper", problem.upper, ~is_fixed, answer.at_upper, "≤", "<="),
        ("fixed", problem.lower, is_fixed, is_fixed, "=", "=="),
    ):
        for index in np.flatnonzero(present & np.isfinite(bounds)).tolist():
            name, bound = problem.variables[index], float(bounds[index])
            group = f"Bounds on {family_of(name)}" if has_families and "[" in name else ""
            typed, state = f"{name} {spelt} {bound:.12g}", BINDING if on[index] else SLACK
            yield Row(f"{name}.{side}", group, typed, float(answer.x[index]), sign, bound, state)
