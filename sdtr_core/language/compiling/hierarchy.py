"""Check the subproblems that a statement lists, and explain in its own words why they do not hold."""

from collections.abc import Collection

import numpy as np

from sdtr_core.arrays import Ints
from sdtr_core.decomposition.incidence import Subproblems
from sdtr_core.expressions.limits import Limits
from sdtr_core.language.compiling.compiler import Compiled
from sdtr_core.language.compiling.summands import Summands
from sdtr_core.language.compiling.variables import Variables
from sdtr_core.language.places import Place, PlacedError
from sdtr_core.language.statement import Statement
from sdtr_core.wording import quoted


class BrokenHierarchy(PlacedError):
    """A term or a constraint reads the variables of two subproblems."""


def variable_owners(variables: Variables, subproblems: Subproblems) -> Ints:
    owners, titles, positions = [0] * len(variables.names), list(subproblems), variables.positions
    for owner, (title, names) in enumerate(subproblems.items(), 1):
        for name in names:
            position = positions[
                name if name in positions else variables.known_as(name, Place("subproblems", title))
            ]
            if owners[position] == owner:
                raise PlacedError(f"{quoted(name)} is listed twice; remove one", Place("subproblems", title))
            if owners[position]:
                raise PlacedError(
                    f"{quoted(name)} is in subproblem {quoted(titles[owners[position] - 1])} too; "
                    "a variable that both need is a linking variable, so leave it out of both",
                    Place("subproblems", title),
                )
            owners[position] = owner
    return np.array(owners, dtype=np.intp)


def check_holds(
    statement: Statement,
    names: list[str],
    titles: Collection[str],
    owners: Ints,
    compiled: Compiled,
    limits: Limits,
) -> None:
    """Refuse the first term or constraint that reads the variables of two subproblems."""
    incidence, sources = compiled.functions.incidence, compiled.functions.tape.element_source
    crossing = incidence.crossing_elements(owners)
    if not crossing.size:
        return
    element = int(crossing[np.argmin(sources[crossing])])
    formula, owner_of = compiled.formula_of(element), dict(zip(names, owners.tolist(), strict=True))
    culprit, pair = quoted(formula.text), [names[at] for at in incidence.crossing_pair(element, owners)]
    if formula.table == "objective" and statement.has_families:
        culprit = f"a term of {culprit}"
    elif formula.table == "objective":
        text, pair = next(Summands(statement, owner_of, limits).crossing_terms(formula), (formula.text, pair))
        culprit = f"the term {quoted(text)}"
    first, second = (
        f"{quoted(name)} of subproblem {quoted(list(titles)[owner_of[name] - 1])}" for name in pair
    )
    raise BrokenHierarchy(
        f"{culprit} reads both {first} and {second}; "
        f"make {quoted(pair[0])} or {quoted(pair[1])} a linking variable "
        "by leaving it out of [subproblems], or join the two subproblems",
        formula.place,
    )
