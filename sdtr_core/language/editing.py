"""What a form needs while a problem is being typed, and is not yet complete."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, replace
from string import digits

import numpy as np

from sdtr_core.decomposition.incidence import Incidence, Subproblems
from sdtr_core.decomposition.search import components
from sdtr_core.expressions.limits import Budget, Limits
from sdtr_core.language.compiling.assembly import build
from sdtr_core.language.compiling.namespace import parse_formula
from sdtr_core.language.formulas.hints import likely_meaning, nearest
from sdtr_core.language.formulas.syntax import FUNCTIONS, is_pi, names_in
from sdtr_core.language.formulas.tokens import NAME, NUMBER
from sdtr_core.language.places import PlacedError
from sdtr_core.language.statement import Statement

_ATOM = re.compile(rf"{NUMBER}|({NAME})(\s*\()?")
_MOST_ERRORS = 5
"""A form has room to show this many errors at once."""
_MOST_COMPARISONS = 20_000
"""The most pairs of a new name and a declared one to compare. So many new names are not misspellings."""


@dataclass(frozen=True)
class Survey:
    new: list[str]
    """The names that formulas read but no table declares, in order."""
    doubtful: list[str]
    """Further such names, which look like misspellings: `xy` beside `x` and `y`, or `x_1` beside `x1`."""
    errors: list[PlacedError]
    """The first few formulas that cannot be parsed, even with all those names declared."""


def survey(statement: Statement, limits: Limits) -> Survey:
    formulas = statement.functions() + statement.named_formulas()
    declared, budget = statement.declared(), Budget(limits)
    # A name that stands anywhere without a bracket after it is taken for a variable, so `x(1 - x)` parses.
    bare = {name for one in formulas for name, call in _ATOM.findall(one.text) if name and not call}
    plain = {_plain(name) for name in bare if name not in declared}
    guessed = {name: "variables" for name in plain if name.lower() not in FUNCTIONS and not is_pi(name)}
    known = guessed | declared
    read: dict[str, None] = {}
    errors: list[PlacedError] = []
    for formula in formulas:
        try:
            read |= dict.fromkeys(names_in(parse_formula(formula, known, budget)))
        except PlacedError as error:
            errors.append(error)
            if len(errors) == _MOST_ERRORS or budget.symbols < 0:
                break
    names = _by_number([name for name in read if name not in declared and not is_pi(name)])
    compared = declared if len(names) * len(declared) <= _MOST_COMPARISONS else {}
    doubtful = dict.fromkeys(name for name in names if likely_meaning(name, known) or nearest(name, compared))
    return Survey([name for name in names if name not in doubtful], list(doubtful), errors)


def _by_number(names: list[str]) -> list[str]:
    """In the order of their first use, except that `x4, y, x2` become `x2, x4, y`."""
    families: dict[str, list[str]] = {}
    for name in names:
        families.setdefault(name.rstrip(digits), []).append(name)
    return [name for family in families.values() for name in sorted(family, key=lambda one: (len(one), one))]


def _plain(name: str) -> str:
    """The variable that a name from a PDF stands for: `x1` for `𝑥₁`, and `r` for `πr`."""
    plain = unicodedata.normalize("NFKC", name)
    rest = plain.removeprefix("π")
    return next((one for one in (rest, plain) if re.fullmatch(NAME, one)), name)


def subproblems_for(statement: Statement, linking: Collection[str], limits: Limits) -> Subproblems:
    """The smallest subproblems that a choice of linking variables leaves.

    A subproblem that the statement already has keeps its name. A problem left in one piece has none.
    """
    structure = build(replace(statement, subproblems={}), limits).structure
    names = list(statement.variables)
    incidence = Incidence.of(
        structure.element_row, structure.entry_element, structure.entry_variable, len(names)
    )
    found = components(incidence, np.array([name in linking for name in names]), names)
    if len(found) == 1 and not linking:
        return {}
    titles = {
        frozenset(own): title for title, own in (statement.subproblems or {}).items() if title not in found
    }
    return {titles.get(frozenset(own), title): own for title, own in found.items()}
