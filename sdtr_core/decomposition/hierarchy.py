"""Give each variable, term and constraint to a subproblem, and refuse a hierarchy that does not hold."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdtr_core.arrays import Bools, Ints, distinct_pairs
from sdtr_core.expressions.compiler import Compiled
from sdtr_core.language.checks import check_is_variable
from sdtr_core.language.limits import Limits
from sdtr_core.language.places import Place, PlacedError
from sdtr_core.language.statement import Statement
from sdtr_core.language.summands import Summands
from sdtr_core.problem.structure import OBJECTIVE
from sdtr_core.wording import quoted

Subproblems = dict[str, list[str]]


class BrokenHierarchy(PlacedError):
    """A term or a constraint reads the variables of two subproblems."""


@dataclass(frozen=True, eq=False)
class Incidence:
    """Which variables each *function* reads: the constraints, then each term of the objective."""

    element_function: Ints
    function: Ints
    variable: Ints
    variables: int

    @classmethod
    def of(cls, element_row: Ints, entry_element: Ints, entry_variable: Ints, variables: int) -> "Incidence":
        in_objective = element_row == OBJECTIVE
        element_function = np.where(in_objective, element_row.max() + np.cumsum(in_objective), element_row)
        function, variable = distinct_pairs(element_function[entry_element], entry_variable, variables)
        return cls(element_function, function, variable, variables)

    @cached_property
    def is_read(self) -> Bools:
        return np.bincount(self.variable, minlength=self.variables) > 0

    def function_owners(self, variable_owner: Ints) -> Ints:
        owners = np.zeros(self.element_function.max() + 1, dtype=np.intp)
        np.maximum.at(owners, self.function, variable_owner[self.variable])
        return owners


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
    statement: Statement,
    titles: Collection[str],
    owners: Ints,
    incidence: Incidence,
    compiled: Compiled,
    limits: Limits,
) -> None:
    """Refuse the first term or constraint that reads the variables of two subproblems."""
    owner, highest = owners[incidence.variable], incidence.function_owners(owners)[incidence.function]
    clashes = (owner > 0) & (owner != highest)
    if not clashes.any():
        return
    terms = np.flatnonzero(np.isin(incidence.element_function, incidence.function[clashes]))
    term = terms[np.argmin(compiled.tape.element_formula[terms])]
    formula = compiled.formulas[compiled.tape.element_formula[term]]
    read = incidence.variable[incidence.function == incidence.element_function[term]]
    read = read[owners[read] > 0]
    names = list(statement.variables)
    owner_of = dict(zip(names, owners.tolist(), strict=True))
    text, pair = formula.text, [names[read[0]], names[read[owners[read] != owners[read[0]]][0]]]
    if formula.table == "objective":
        text, pair = next(Summands(statement, owner_of, limits).ties(formula), (text, pair))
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
