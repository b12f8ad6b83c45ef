"""Find the formulas that differ only in their numbers and variables, so that each kind is compiled once."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from math import isfinite, nan

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints
from sdtr_core.expressions.scope import Scope
from sdtr_core.language.limits import Budget
from sdtr_core.language.statement import Formula
from sdtr_core.language.syntax import FUNCTIONS, is_pi
from sdtr_core.language.tokens import NAME, NUMBER, plain_minus

SMALLEST_BATCH = 8
_LONGEST_FORMULA = 3000
_ATOM = re.compile(f"({NUMBER}|{NAME})")
_ASCII_ATOM = re.compile(r"([A-Za-z_]\w*+|(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?)", re.ASCII)
"""The same for plain text, and twice as quick."""
_NEEDS_A_CLOSE_LOOK = re.compile("[0-9],[0-9]|\0")  # Whether a comma parses depends on the digits.
_VARIABLE, _CONSTANT, _NUMBER = -1, -2, -3


class Atoms:
    """Every distinct name and number of some formulas, and what it stands for."""

    def __init__(self, texts: list[str], scope: Scope) -> None:
        self.texts, self.scope = texts, scope
        self.position = np.array([scope.positions.get(text, -1) for text in texts], dtype=np.intp)
        self.value = np.array([_value(text, scope) for text in texts], dtype=float)
        self.kind = np.where(self.position >= 0, _VARIABLE, _NUMBER)
        """Atoms of one kind can stand for each other. A name that the parser knows is a kind of its own."""
        for code, text in enumerate(texts):
            if text in scope.constants:
                self.kind[code] = _CONSTANT
            if text.lower() in FUNCTIONS or is_pi(text):
                self.kind[code] = code
        others = np.flatnonzero((self.position < 0) & np.isnan(self.value))
        self.kind[others] = others


def _value(atom: str, scope: Scope) -> float:
    if atom[0] not in "0123456789.":
        return scope.constants.get(atom, nan)
    value = float(plain_minus(atom))
    return value if isfinite(value) else nan


@dataclass(frozen=True, eq=False)
class Batch:
    members: Ints
    """Which formulas these are."""
    codes: Ints
    """A row for each: its names and numbers, as places in `atoms`."""
    atoms: Atoms

    def where(self, rows: Bools | Ints) -> "Batch":
        return Batch(self.members[rows], self.codes[rows], self.atoms)

    def columns(self) -> tuple[dict[str, Floats], dict[str, Ints]] | None:
        """For each atom of the first formula, the numbers or the variables that stand there in all of them.

        None where the formulas have other names, such as definitions, and must be read one by one.
        """
        atoms, numbers, variables = self.atoms, {}, {}
        for column in self.codes.T:
            first = atoms.texts[column[0]]
            if atoms.position[column[0]] >= 0:
                variables[first] = atoms.position[column]
            elif isfinite(atoms.value[column[0]]):
                numbers[first] = atoms.value[column]
            elif first in atoms.scope.declared or not (first in FUNCTIONS or first == "pi"):
                return None
        return numbers, variables


def batches(formulas: list[Formula], scope: Scope) -> Iterator[Batch]:
    """Group formulas by their signs, by the kind of each atom, and by which atoms are repeated.

    Formulas that are long, or have too few like them, are in no batch.
    """
    texts = [text if len(text) <= _LONGEST_FORMULA else "" for _, _, text in formulas]
    texts = [
        "" if ("," in text or "\0" in text) and _NEEDS_A_CLOSE_LOOK.search(text) else text for text in texts
    ]
    whole = "\0".join(texts)
    pieces = (_ASCII_ATOM if whole.isascii() else _ATOM).split(whole, scope.budget.limits.symbols + 1)
    Budget(scope.budget.limits).spend_symbols(len(pieces) // 2)
    numbering: dict[str, int] = defaultdict(count().__next__)
    codes = np.fromiter(map(numbering.__getitem__, pieces[1::2]), np.intp, len(pieces) // 2)
    atoms = Atoms(list(numbering), scope)
    outlines = "a".join(pieces[::2]).split("\0")  # No sign is a letter, so each "a" is an atom.
    sizes = np.array([outline.count("a") for outline in outlines], dtype=np.intp)
    starts = np.cumsum(sizes) - sizes
    alike: dict[tuple[str, str], list[int]] = defaultdict(list)
    for index, outline in enumerate(outlines):
        alike[formulas[index].table, outline].append(index)
    for group in alike.values():
        if len(group) >= SMALLEST_BATCH and sizes[group[0]]:
            members = np.array(group, dtype=np.intp)
            yield from _refined(
                Batch(members, codes[starts[members, None] + np.arange(sizes[group[0]])], atoms)
            )


def _refined(batch: Batch) -> Iterator[Batch]:
    """Part formulas of one outline by their atoms."""
    order = np.argsort(batch.codes, axis=1, kind="stable")
    ranked = np.take_along_axis(batch.codes, order, axis=1)
    is_new = np.diff(ranked, axis=1, prepend=-1) != 0
    run_start = np.maximum.accumulate(is_new * np.arange(ranked.shape[1]), axis=1)
    first_use = np.empty_like(order)
    np.put_along_axis(first_use, order, np.take_along_axis(order, run_start, axis=1), axis=1)
    signatures = np.hstack([batch.atoms.kind[batch.codes], first_use]).astype(np.int32)
    rows: dict[bytes, list[int]] = defaultdict(list)
    for row, signature in enumerate(signatures):
        rows[signature.tobytes()].append(row)
    return (batch.where(np.array(chosen)) for chosen in rows.values() if len(chosen) >= SMALLEST_BATCH)
