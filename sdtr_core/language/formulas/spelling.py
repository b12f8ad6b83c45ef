"""Decide what each name that is not declared stands for: a keyword, a function, a member or a product."""

from collections import ChainMap
from collections.abc import Iterator, Mapping
from typing import cast

from sdtr_core.language.formulas.subscripts import (
    cut,
    loop_names,
    normalised,
    subscript_of,
    subscripted_factors,
)
from sdtr_core.language.formulas.syntax import FUNCTIONS, is_infinity, is_pi
from sdtr_core.language.formulas.tokens import Token, partners
from sdtr_core.language.places import fault
from sdtr_core.wording import quoted

SCALARS = ("parameters", "variables", "definitions", "indices")
INDEXED = ("families", "columns", "tables")
"""The kinds of name that stand alone, and those that take an index."""
KEYWORDS = ("for", "in", "if", "and", "or", "not", "to")
_ALWAYS_FUNCTIONS = {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2")},
    **{name: name for name in ("csc", "cot")},
}
_FUNCTIONS_BEFORE_BRACKETS = {
    **{name: name for name in ("sec", "log2", "square", "pow")},
    **{"power": "pow", "fabs": "abs", "absolute": "abs"},
    **{"maximum": "max", "fmax": "max", "minimum": "min", "fmin": "min"},
}
"""These are ordinary words too, so they name a function only before a bracket."""
PREFIXES = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "ln", "log", "exp", "sqrt")
"""The functions that people run together with their argument, as in `xlnx`."""
_ORDINARY_WORDS = ("cost", "costs", "tank", "tanks", "sink", "sinks", "sing", "logs", "logo", "expo")
"""These are never read as a function and its argument."""
_LONGEST_PRODUCT = 24
"""A longer name is not tried as a product, since nobody runs that many factors together."""


def spelled(
    tokens: list[Token], declared: Mapping[str, str], notes: list[str]
) -> tuple[list[Token], set[str]]:
    """The tokens in the spelling that the parser knows, and the indices that their loops bind."""
    if all(it.kind != "name" or declared.get(it.text) in SCALARS or it.text in FUNCTIONS for it in tokens):
        return tokens, set()
    tokens = normalised(tokens, declared)
    indices = loop_names(tokens) if declared.get("for") not in SCALARS else set()
    known = ChainMap(dict.fromkeys(indices, "indices"), cast(dict[str, str], declared))
    return list(_Speller(tokens, known, notes).spelled()), indices


def function_named(name: str, following: str) -> str | None:
    """The function that a name which is not declared stands for, given the kind of the token after it."""
    lower = name.lower()
    if lower in FUNCTIONS:
        return lower
    called = following == "(" or (lower == "sec" and following in ("name", "^", "raised"))
    return _ALWAYS_FUNCTIONS.get(lower) or (_FUNCTIONS_BEFORE_BRACKETS.get(lower) if called else None)


def is_reserved(name: str, following: str) -> bool:
    """Whether a name has a meaning of its own where it is not declared."""
    word = name in KEYWORDS or name.lower() in ("sum", "for") or (name == "range" and following == "(")
    return word or is_pi(name) or is_infinity(name) or function_named(name, following) is not None


class Indices:
    """The names that are indices, among all that are known."""

    def __init__(self, known: Mapping[str, str]) -> None:
        self._known = known

    def __contains__(self, name: object) -> bool:
        return self._known.get(str(name)) == "indices"


def products(name: str, known: Mapping[str, str], following: str) -> list[list[str]]:
    """Up to two ways to read a name as several known ones run together, as `xy` or `xlnx`."""
    if len(name) > _LONGEST_PRODUCT or name.lower() in _ORDINARY_WORDS:
        return []

    def is_factor(piece: str, last: bool) -> bool:
        if last and following == "[":
            return known.get(piece) in INDEXED
        if known.get(piece) in SCALARS or piece in ("pi", "π") or _member(piece, known):
            return True
        if piece in PREFIXES:
            return not last or following in ("(", "{", "|", "name")
        return piece == "e" and last and following == "^"

    ways: dict[int, list[list[str]]] = {len(name): [[]]}
    for start in reversed(range(len(name))):
        ways[start] = [
            [name[start:end], *rest]
            for end in range(len(name) - (start == 0), start, -1)
            if ways[end] and is_factor(name[start:end], end == len(name))
            for rest in ways[end]
        ][:2]
    return ways[0]


def _member(name: str, known: Mapping[str, str]) -> tuple[str, list[str]] | None:
    """The family and the indices that `x_1`, `x_ij` or `xi` stands for, if `x` takes an index."""
    base, indices = subscript_of(name, Indices(known))
    if indices and known.get(base) in INDEXED:
        return base, indices
    for count in (1, 2):
        base, letters = name[:-count], list(name[-count:])
        if known.get(base) in INDEXED and all(known.get(letter) == "indices" for letter in letters):
            return base, letters
    return None


class _Speller:
    def __init__(self, tokens: list[Token], known: Mapping[str, str], notes: list[str]) -> None:
        self.tokens, self.known, self.notes = tokens, known, notes
        self.closing = partners(tokens)
        self.dropped: set[int] = set()

    def spelled(self) -> Iterator[Token]:
        tokens, index_ends = self.tokens, -1
        for position in range(len(tokens)):
            token = tokens[position]
            if position in self.dropped:
                continue
            if token.kind != "name":
                yield token
                continue
            self._retype_brackets(token, position + 1)
            following = self._kind(position + 1)
            # A name in an index, or after `in` or a point, may be a label or a table, so it is left alone.
            literal = position < index_ends or self._kind(position - 1) in ("in", ".")
            if following == "[" and not is_reserved(token.text, following):
                index_ends = max(index_ends, self.closing.get(position + 1, -1))
            spelling = self._name(token, following, literal)
            tokens[position] = spelling[-1]
            yield from spelling

    def _kind(self, position: int) -> str:
        return self.tokens[position].kind if 0 <= position < len(self.tokens) else "end"

    def _retype_brackets(self, name: Token, opening: int) -> None:
        """Read MATLAB's `x(1)` as `x[1]`, and drop the list's brackets from Python's `sum([…])`."""
        tokens, end = self.tokens, self.closing.get(opening)
        if end is None or tokens[opening].kind != "(":
            return
        if self.known.get(name.text) in INDEXED and name.text.lower() not in (*FUNCTIONS, "sum", "range"):
            tokens[opening], tokens[end] = tokens[opening]._replace(kind="["), tokens[end]._replace(kind="]")
        elif (
            name.text == "sum" and self._kind(opening + 1) == "[" and self.closing.get(opening + 1) == end - 1
        ):
            self.dropped |= {opening + 1, end - 1}

    def _name(self, token: Token, following: str, literal: bool) -> list[Token]:
        name, kind = token.text, self.known.get(token.text)
        is_keyword = name in KEYWORDS or name.lower() in ("for", "sum")
        if is_keyword and (kind is None or (kind in INDEXED and following not in ("[", "end"))):
            return [token._replace(kind=name.lower())]
        if kind is not None:
            return [token]
        if function := function_named(name, following):
            return [token._replace(kind="function", text=function)]
        if member := _member(name, self.known):
            return bracketed(token, *member)
        if literal or is_reserved(name, following):
            return [token]
        factors = subscripted_factors(name, Indices(self.known))
        if len(factors) == 1:
            factors = self._product(token, following)
        if len(factors) == 1:
            return [token]
        parts = cut(token, factors)
        followers = [*["name"] * (len(parts) - 1), following]
        return [
            it for part, after in zip(parts, followers, strict=True) for it in self._name(part, after, True)
        ]

    def _product(self, token: Token, following: str) -> list[str]:
        ways = products(token.text, self.known, following)
        readings = [spaced_product(way) for way in ways]
        if len(ways) > 1:
            choice = " or ".join(map(quoted, readings))
            raise fault(f"{quoted(token.text)} is ambiguous; write {choice}", token.span, *readings)
        if ways:
            self.notes.append(f"{quoted(token.text)} was read as {quoted(readings[0])}.")
        return ways[0] if ways else [token.text]


def spaced_product(factors: list[str]) -> str:
    """Factors with `*` between them, or a space after a function."""
    return "".join(f"{name} " if name in PREFIXES else f"{name}*" for name in factors[:-1]) + factors[-1]


def bracketed(token: Token, base: str, indices: list[str]) -> list[Token]:
    tokens = [token._replace(text=base), token._replace(kind="[")]
    for index in indices:
        tokens += [token._replace(kind="number" if index.isdigit() else "name", text=index)]
        tokens += [token._replace(kind=",")]
    return [*tokens[:-1], token._replace(kind="]")]
