"""Check the subproblems that a statement lists, and explain in its own words why they do not hold."""

from collections.abc import Collection

import numpy as np

from sdtr_core.arrays import Ints
from sdtr_core.decomposition.incidence import Subproblems
from sdtr_core.expressions.limits import Limits
from sdtr_core.language.compiling.checks import check_is_variable
from sdtr_core.language.compiling.compiler import Compiled
from sdtr_core.language.compiling.summands import Summands
from sdtr_core.language.places import Place, PlacedError
from sdtr_core.language.statement import Statement
from sdtr_core.wording import quoted


class BrokenHierarchy(PlacedError):
    """A term or a constraint reads the variables of two subproblems."""


def variable_owners(statement: Statement, subproblems: Subproblems) -> Ints:
    owners, titles = dict.fromkeys(statement.variables, 0), list(subproblems)
    for owner, (title, names) in enumerate(subproblems.items(), 1):
        for name in names:
            if owners.get(name) != 0:
                place = Place("subproblems", title)
                check_is_variable(name, statement, place)
                if owners[name] == owner:
                    raise PlacedError(f"{quoted(name)} is listed twice; remove one", place)
                raise PlacedError(
                    f"{quoted(name)} is in subproblem {quoted(titles[owners[name] - 1])} too; "
                    "a variable that both need is a linking variable, so leave it out of both",
                    place,
                )
            owners[name] = owner
    return np.array(list(owners.values()), dtype=np.intp)


def check_holds(
    statement: Statement, titles: Collection[str], owners: Ints, compiled: Compiled, limits: Limits
) -> None:
    """Refuse the first term or constraint that reads the variables of two subproblems."""
    incidence, sources = compiled.functions.incidence, compiled.functions.tape.element_source
    crossing = incidence.crossing_elements(owners)
    if not crossing.size:
        return
    element = int(crossing[np.argmin(sources[crossing])])
    formula, names = compiled.formula_of(element), list(statement.variables)
    owner_of = dict(zip(names, owners.tolist(), strict=True))
    text, pair = formula.text, [names[position] for position in incidence.crossing_pair(element, owners)]
    if formula.table == "objective":
        text, pair = next(Summands(statement, owner_of, limits).crossing_terms(formula), (text, pair))
    first, second = (
        f"{quoted(name)} of subproblem {quoted(list(titles)[owner_of[name] - 1])}" for name in pair
    )
    culprit = f"the term {quoted(text)}" if formula.table == "objective" else quoted(text)
    raise BrokenHierarchy(
        f"{culprit} reads both {first} and {second}; "
        f"make {quoted(pair[0])} or {quoted(pair[1])} a linking variable "
        "by leaving it out of [subproblems], or join the two subproblems",
        formula.place,
    )
