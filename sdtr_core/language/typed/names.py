"""Work out what each name of a typed statement is, since nothing declares it."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from string import digits

from sdtr_core.language.formulas.spelling import PREFIXES, bracketed, function_named, is_reserved, products
from sdtr_core.language.formulas.subscripts import (
    cut,
    is_word,
    loop_names,
    normalised,
    subscript_of,
    subscripted_factors,
)
from sdtr_core.language.formulas.syntax import is_pi
from sdtr_core.language.formulas.tokens import GREEK_LETTERS, Token, partners
from sdtr_core.language.places import fault
from sdtr_core.language.typed.phrases import Tokens
from sdtr_core.wording import quoted

_PROSE = "the of is are be on at find that which must than least most when then"
PROSE = _PROSE.split()
"""The words of a sentence that are never taken for variables where they stand beside another name."""
_USUAL_INDICES = "ijkt"
"""In `x[i]` under no loop, one of these letters is an index, and any other name is a label."""
_LOOP_WORDS = ("all", "each", "every", "range")
_LONGEST_INDEX = 15
"""Brackets that hold more tokens than this group a formula, and are no index."""


@dataclass
class Names:
    formulas: list[Tokens]
    declared: dict[str, str]
    """The kind of each name, as the parser wants it."""
    indices: list[set[str]]
    """For each formula, the indices that it uses, whether or not a loop of its own binds them."""
    uses: dict[str, list[tuple[int, int]]] = field(default_factory=lambda: defaultdict(list))
    """For each plain variable, the formulas and the positions where it stands by itself."""
    notes: list[str] = field(default_factory=list)

    def is_only_called(self, name: str) -> bool:
        """Whether a name always stands straight before a bracket, as a function does."""
        pairs = [self.formulas[number][at : at + 2] for number, at in self.uses.get(name, ())]
        called = all(
            len(pair) == 2 and pair[1].kind == "(" and pair[0].end == pair[1].start for pair in pairs
        )
        return bool(pairs) and called and (len(name.rstrip(digits)) > 1 or name[0] in "fgh")


def by_number(names: list[str]) -> list[str]:
    """The names in their order, except that `x4, y, x2` become `x2, x4, y`."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(name.rstrip(digits), []).append(name)
    return [name for group in groups.values() for name in sorted(group, key=lambda one: (len(one), one))]


def infer_names(
    formulas: list[Tokens], known: Mapping[str, str], listed: Tokens, *, unify: bool = True
) -> Names:
    """Declare every name in the formulas, which are rewritten in place, with one spelling of each if `unify`.

    `known` holds the names that are given a value or a table, and `listed` those said to be variables.
    """
    formulas[:] = [normalised(tokens, known) for tokens in formulas]
    bound = [loop_names(tokens) for tokens in formulas]
    every = set[str]().union(*bound)
    formulas[:] = [
        [part for token in tokens for part in _factors(token, every, known)] for tokens in formulas
    ]
    names = Names(formulas, dict(known), bound)
    if unify:
        _unify_spellings(formulas, names)
    families = _families(formulas, names, every)
    members = [subscript_of(token.text, every) for tokens in formulas for token in tokens]
    matrices = {base for base, subscripts in members if len(subscripts) == 2 and base in families}
    for tokens in formulas:
        tokens[:] = [it for token in tokens for it in _with_two_indices(token, matrices)]
        tokens[:] = [it for token in tokens for it in _with_index(token, families, every, known)]
    families = _families(formulas, names, every)  # The new brackets may hold indices that no loop binds.
    candidates: dict[str, set[str]] = defaultdict(set)
    for number, at, following in _unknown_names(formulas, names):
        name = formulas[number][at].text
        if name not in families and subscript_of(name, every)[0] not in families:
            candidates[name].add(following)
            names.uses[name].append((number, at))
            if argument := re.fullmatch(rf"(?:{'|'.join(PREFIXES)})([a-z])", name):
                candidates[argument[1]].add("end")
    for token in normalised(listed, known):
        if token.text not in families and token.text not in known and not is_reserved(token.text, ""):
            candidates[token.text].add("end")
    if candidates.get("e") == {"^"} and not _has_plain_power(formulas, names.uses["e"]):
        del candidates["e"]
    # Shorter names come first, so that only a name which is no product can be a factor of a longer one.
    visible = names.declared | dict.fromkeys(every - candidates.keys(), "indices")
    for name in sorted([*families, *candidates], key=lambda name: (len(name), name not in families)):
        followers = candidates.get(name) or {"["}
        if not all(products(name, visible, it) or _is_member(name, visible) for it in followers):
            visible[name] = names.declared[name] = "families" if name in families else "variables"
    for name in list(names.declared):
        if (
            names.declared[name] == "parameters"
            and names.declared.get(subscript_of(name, every)[0]) == "families"
        ):
            del names.declared[name]
    return names


def _factors(token: Token, indices: set[str], known: Mapping[str, str]) -> Tokens:
    is_new = token.kind == "name" and token.text not in known
    return cut(token, subscripted_factors(token.text, indices)) if is_new else [token]


def _with_two_indices(token: Token, matrices: set[str]) -> Tokens:
    """`x_12` as `x[1, 2]`, where `x_ij` stands too."""
    parts = re.fullmatch(r"(\D+?)_?(\d)(\d)", token.text) if token.kind == "name" else None
    return bracketed(token, parts[1], [parts[2], parts[3]]) if parts and parts[1] in matrices else [token]


def _with_index(token: Token, families: set[str], indices: set[str], known: Mapping[str, str]) -> Tokens:
    """`x_N` as `x[N]`, where `x` is a family. It would otherwise be a new variable, tied to no member."""
    base, *subscripts = token.text.split("_")
    others = [it for it in subscripts if not (it.isdigit() or it in indices)]
    if (
        token.kind != "name"
        or base not in families
        or token.text in known
        or {len(it) for it in others} != {1}
    ):
        return [token]
    for letter in others:
        if known.get(letter) != "parameters" and letter not in _USUAL_INDICES:
            reason = f"{quoted(base)} is a family, and {quoted(letter)} has no value"
            raise fault(f"{reason}; give it one after `where`, or rename this variable", token.span)
    return bracketed(token, base, subscripts)


def _is_member(name: str, known: Mapping[str, str]) -> bool:
    """Whether a name is a family's with indices run on, as `xi`."""
    return any(
        known.get(name[:-count]) == "families" and all(known.get(it) == "indices" for it in name[-count:])
        for count in (1, 2)
    )


def _unknown_names(formulas: list[Tokens], names: Names) -> Iterator[tuple[int, int, str]]:
    """The formula, the position and the following token's kind of each name that may be a variable."""
    for number, tokens in enumerate(formulas):
        closing, skip_to = partners(tokens), -1
        for at, token in enumerate(tokens):
            following = tokens[at + 1].kind if at + 1 < len(tokens) else "end"
            if (
                token.kind == "["
                and at
                and tokens[at - 1].kind == "name"
                and _holds_index(tokens, at, closing, names, number)
            ):
                skip_to = max(skip_to, closing[at])
            if (
                token.kind != "name"
                or at < skip_to
                or token.text in names.declared
                or token.text in names.indices[number]
            ):
                continue
            before = tokens[at - 1] if at else token
            in_loop = is_word(before, "in", ".") or (
                is_word(before, "for") and token.text.lower() in _LOOP_WORDS
            )
            if not in_loop and not is_reserved(token.text, following):
                yield number, at, following


def _holds_index(tokens: Tokens, opening: int, closing: dict[int, int], names: Names, number: int) -> bool:
    """Whether brackets hold indices and labels, rather than a formula of variables."""
    end = closing.get(opening, opening)
    if not 1 < end - opening <= _LONGEST_INDEX:
        return False
    name, inner = tokens[opening - 1], tokens[opening + 1 : end]
    if name.text.lower() in PROSE and name.end < tokens[opening].start:
        return False
    words = [it.text for it in inner if it.kind == "name" and it.text not in names.declared]
    if tokens[opening].kind == "(":
        is_whole = all(it.text.isdigit() or it.kind == "," for it in inner)
        return is_whole or (bool(words) and set(words) <= names.indices[number])
    only_labels = all(it.kind in ("name", "number", "text", ",") for it in inner)
    return only_labels or all(word in names.indices[number] or word in _USUAL_INDICES for word in words)


def _families(formulas: list[Tokens], names: Names, every: set[str]) -> set[str]:
    """The names that take an index somewhere. An index that no loop of its formula binds is noted too."""
    families: set[str] = set()
    plain = {it.text for tokens in formulas for it in tokens if it.kind == "name"}
    for number, tokens in enumerate(formulas):
        closing, own = partners(tokens), names.indices[number]
        for at, token in enumerate(tokens):
            name = token.text
            if token.kind != "name" or name in own or function_named(name, "end"):
                continue
            base, subscripts = subscript_of(name, every)
            kind = names.declared.get(name)
            if used := every.intersection(subscripts):
                if kind is None or kind == "parameters":
                    families.add(base)
                    own |= used
            elif at + 1 < len(tokens) and tokens[at + 1].kind in ("[", "(") and not is_reserved(name, "("):
                if kind != "parameters" and _holds_index(tokens, at + 1, closing, names, number):
                    families.add(name)
                    words = {it.text for it in tokens[at + 2 : closing[at + 1]] if it.kind == "name"}
                    words = {it for it in words if it not in names.declared}
                    own |= {it for it in words if it in every or it in _USUAL_INDICES}
            elif (
                kind is None
                and 1 < len(name) <= 3
                and name != "pi"
                and set(name[1:]) <= own
                and name[0] not in own
                and (name[0] not in plain or any(re.fullmatch(rf"{name[0]}_?\d+", other) for other in plain))
            ):
                families.add(name[0])
    return families - {name for name, kind in names.declared.items() if kind in ("columns", "tables")}


def _unify_spellings(formulas: list[Tokens], names: Names) -> None:
    """Read `x1` and `x_1` as one name, and likewise `α` and `alpha`, spelt as it was first."""

    def key(name: str) -> str:
        if letter := re.match(r"[^\W\d_](?![^\W\d_])", name):
            name = GREEK_LETTERS.get(letter.group(), letter.group()) + name[1:]
        return re.sub(r"_(?=\d+$)", "", name)

    first = {key(name): name for name in reversed(names.declared)}
    changed: dict[str, str] = {}
    for tokens in formulas:
        for at, token in enumerate(tokens):
            if token.kind == "name" and token.text not in names.declared and not is_pi(token.text):
                spelling = first.setdefault(key(token.text), token.text)
                if spelling != token.text:
                    changed[token.text] = spelling
                    tokens[at] = token._replace(text=spelling)
    names.notes += [f"{quoted(other)} was read as {quoted(spelling)}." for other, spelling in changed.items()]


def _has_plain_power(formulas: list[Tokens], uses: list[tuple[int, int]]) -> bool:
    """Whether `e` is only ever squared or the like, as a variable is, beside variables `a` to `d`."""
    exponents = [formulas[number][at + 2 : at + 3] for number, at in uses]
    has_d = any(token.text == "d" for tokens in formulas for token in tokens)
    return has_d and all(exponent and exponent[0].kind == "number" for exponent in exponents)
