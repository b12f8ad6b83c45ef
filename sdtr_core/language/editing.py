"""What a form needs while a problem is being typed, and is not yet complete."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from sdtr_core.decomposition.incidence import Incidence, Subproblems
from sdtr_core.decomposition.search import components, titled
from sdtr_core.expressions.limits import LIMITS, Budget, Limits
from sdtr_core.language.compiling.assembly import build
from sdtr_core.language.compiling.namespace import parse_formula
from sdtr_core.language.files.decoding import decoded
from sdtr_core.language.files.schema import setting
from sdtr_core.language.files.writer import write_statement
from sdtr_core.language.formulas.cursor import Reading
from sdtr_core.language.formulas.hints import is_doubtful, nearest
from sdtr_core.language.formulas.syntax import Node, names_in
from sdtr_core.language.formulas.tokens import scan
from sdtr_core.language.places import Fix, Place, PlacedError, reading_at
from sdtr_core.language.reader import read_statement
from sdtr_core.language.statement import Formula, Statement, family_of, labels_of
from sdtr_core.language.tables.data import Data
from sdtr_core.language.typed.families import Members
from sdtr_core.language.typed.markup import masked
from sdtr_core.language.typed.names import by_number, infer_names
from sdtr_core.language.typed.phrases import Tokens
from sdtr_core.language.typed.pieces import layout_of

_MOST_ERRORS = 5
"""A form has room to show this many errors at once."""
_MOST_COMPARISONS = 20_000
"""The most pairs of a new name and a declared one to compare. So many new names are not misspellings."""
_NUMBERED_FACTOR = re.compile(r"[^\W\d_][0-9]+")


@dataclass(frozen=True)
class Survey:
    new: list[str]
    """The names that formulas read but no table declares, in order."""
    doubtful: list[str]
    """Further such names, which look like mistakes: `x2` beside `x`, or `x_1` beside `x1`."""
    errors: list[PlacedError]
    """The first few formulas that cannot be parsed, even with all those names declared."""
    over: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The sets of each new name that takes an index."""


def survey(statement: Statement, limits: Limits) -> Survey:
    formulas, budget = statement.functions() + statement.named_formulas(), Budget(limits)
    try:
        data = Data(statement, budget)
    except PlacedError as error:
        return Survey([], [], [error])
    declared = data.declared
    reading = Reading(_guessed(formulas, declared) | declared, budget)
    trees: dict[Formula, Node] = {}
    errors: list[PlacedError] = []
    for formula in formulas:
        try:
            trees[formula] = parse_formula(formula, reading)
        except PlacedError as error:
            errors.append(error)
            if len(errors) == _MOST_ERRORS or budget.symbols < 0:
                break
    read = dict.fromkeys(name for tree in trees.values() for name in names_in(tree))
    names = by_number([name for name in read if name not in declared and name in reading.declared])
    over = _sets({name for name in names if reading.declared[name] == "families"}, trees, data)
    names = [name for name in names if name in over or reading.declared[name] != "families"]
    compared = declared if len(names) * len(declared) <= _MOST_COMPARISONS else {}
    doubtful = dict.fromkeys(it for it in names if is_doubtful(it, reading.declared) or nearest(it, compared))
    return Survey([name for name in names if name not in doubtful], list(doubtful), errors, over)


def _guessed(formulas: list[Formula], declared: dict[str, str]) -> dict[str, str]:
    """The names that a typed statement would infer from these formulas, with `x1` and `x2` for `x1x2`."""
    indices = [labels_of(str(it.key)) if it.table == "definitions" else [] for it in formulas]
    known = dict.fromkeys((name for own in indices for name in own), "indices") | declared
    tokens = [list(scan(formula.text)) for formula in formulas]
    try:
        names = infer_names(tokens, known, [], unify=False)
    except PlacedError:  # Nothing is offered then, and building the problem reports the unknown name.
        return {}
    guessed: dict[str, str] = {}
    for name, kind in names.declared.items():
        factors = _NUMBERED_FACTOR.findall(name)
        if name not in known and not (kind == "variables" and names.is_only_called(name)):
            guessed |= dict.fromkeys(factors if "".join(factors) == name else [name], kind)
    return guessed


def _sets(families: set[str], trees: dict[Formula, Node], data: Data) -> dict[str, tuple[str, ...]]:
    keys = {formula: str(formula.key) for formula in trees if formula.table == "definitions"}
    indexed = {family_of(key): (labels_of(key), trees[it], it.text) for it, key in keys.items() if "[" in key}
    members = Members(data, families, indexed)
    for formula, tree in trees.items() if families else ():
        if "[" not in keys.get(formula, ""):
            # An error in a loop is reported when the problem is built.
            with suppress(PlacedError), reading_at(formula.place), np.errstate(all="ignore"):
                members.gather(tree, formula.text)
    return {name: members.over(name) for name in members.axes}


def subproblems_for(statement: Statement, linking: Collection[str], limits: Limits) -> Subproblems:
    """The smallest subproblems that a choice of linking variables, or of whole families, leaves.

    A subproblem that the statement already has keeps its name. A problem left in one piece has none.
    """
    problem = build(replace(statement, subproblems={}), limits)
    structure, names = problem.structure, list(problem.variables)
    incidence = Incidence.of(
        structure.element_row, structure.entry_element, structure.entry_variable, len(names)
    )
    found = components(
        incidence, np.array([it in linking or family_of(it) in linking for it in names]), names
    )
    if len(found) == 1 and not linking:
        return {}
    found = titled(found)
    titles = {
        frozenset(own): title for title, own in (statement.subproblems or {}).items() if title not in found
    }
    return {titles.get(frozenset(own), title): own for title, own in found.items()}


def formulas_in(line: str) -> list[str]:
    """One line of a form as formulas, without `min`, `s.t.` or a label, and with `x, y >= 0` as two.

    A line that cannot be taken apart is returned as it is, and the parser then says what is wrong with it.
    """
    text = masked(line)
    for opener in ("", "min "):
        with suppress(PlacedError):
            layout = layout_of(opener + text)
            if all(piece.kind == "constraints" for piece in layout.pieces):
                found = [layout.objective, *(piece.tokens + piece.loops for piece in layout.pieces)]
                formulas = [_as_typed(opener + text, tokens) for tokens in found if tokens]
                return formulas if formulas and not (layout.objective and layout.pieces) else [line]
    return [line]


def _as_typed(text: str, tokens: Tokens) -> str:
    """The text of some tokens, as it was typed wherever they stood side by side."""
    parts, end = [], -1
    for token in tokens:
        typed = text[token.start : token.end]
        is_real = [it[:2] for it in scan(typed)] == [token[:2]]
        gap = text[end : token.start] if is_real and 0 <= end <= token.start else "?"
        plain = token.kind if token.kind == "for" else token.text
        parts.append((gap if not gap.strip() else " ") + (typed if is_real else plain))
        end = token.end if is_real else -1
    return re.sub(r" \[ (\w+) \]", r"[\1]", "".join(parts).strip())


def fixed_statement(statement: Statement, error: PlacedError, fix: Fix) -> Statement:
    """The statement with a fix applied to the formula that an error names."""
    table, key = error.place.table, error.place.key
    if table == "objective":
        objective, at = list(statement.objective), int(key or 0)
        objective[at] = fix.applied(objective[at])
        return replace(statement, objective=objective)
    entry = getattr(statement, str(table))[key]
    if table != "variables":
        entry = fix.applied(entry)
    elif error.place.field == "over":
        entry = replace(entry, over=(fix.applied(entry.over[0]),)) if len(entry.over) == 1 else entry
    else:
        name = str(error.place.field)
        entry = replace(entry, **{name: setting(fix.applied(getattr(entry, name)), Place())})
    return replace(statement, **{str(table): getattr(statement, str(table)) | {key: entry}})


def fixed_text(text: str, error: PlacedError, fix: Fix) -> str:
    """A typed statement or a problem file with one of its error's fixes applied."""
    if error.place.table is None:
        return fix.applied(decoded(text, LIMITS)[0])
    return write_statement(fixed_statement(read_statement(text), error, fix))
