"""Recognise the set phrases of printed problems in a list of tokens, such as `x in [0, 1]` or `x1, …, x5`."""

import re
import unicodedata
from difflib import get_close_matches
from itertools import pairwise

from sdtr_core.language.formulas.spelling import function_named
from sdtr_core.language.formulas.subscripts import is_word, normalised
from sdtr_core.language.formulas.tokens import RELATIONS, Token, partners
from sdtr_core.language.places import Span, fault
from sdtr_core.wording import quoted

Tokens = list[Token]

_FREE = ("free", "unrestricted", "urs", "real", "unbounded", "unconstrained")
_SIGNS = {"nonnegative": ">", "positive": ">", "nonpositive": "<", "negative": "<"}
_WHOLE = ("integer", "integers", "integral", "int", "binary", "bin", "gin", "boolean")
_CONTINUOUS_ONLY = "sdtr solves for continuous variables only; remove this to solve the relaxed problem"
_OPENERS = ("minimize", "maximize", "subject", "where", "given", "constraints", "start")
_MOST_LISTED = 1000
"""`x1, …, x5` is written out up to this many names."""
_LONGEST_LOOP = 40
"""The tokens that are looked at to tell whether a loop begins."""


def span_of(tokens: Tokens) -> Span:
    return tokens[0].start, tokens[-1].end


def outermost(tokens: Tokens) -> list[int]:
    """The positions of the tokens that lie within no brackets. An opening bracket is among them."""
    closing, found, at = partners(tokens), [], 0
    while at < len(tokens):
        found.append(at)
        at = closing.get(at, at) + 1
    return found


def parted(tokens: Tokens, *kinds: str) -> list[Tokens]:
    """The stretches between the outermost tokens of these kinds."""
    cuts = [-1, *(at for at in outermost(tokens) if tokens[at].kind in kinds), len(tokens)]
    return [tokens[start + 1 : end] for start, end in pairwise(cuts)]


def joined(items: list[Tokens]) -> Tokens:
    return [token for item in items for token in (item[0]._replace(kind=","), *item)][1:]


def inside(tokens: Tokens) -> Tokens | None:
    """What one pair of brackets around all the tokens holds."""
    return tokens[1:-1] if tokens and partners(tokens).get(0) == len(tokens) - 1 else None


def sides(tokens: Tokens) -> list[Tokens]:
    """The sides of a relation and its signs in turn: `[x], [<=], [1]`."""
    parts: list[Tokens] = [[]]
    outer = set(outermost(tokens))
    for at, token in enumerate(tokens):
        if at in outer and token.kind in RELATIONS:
            parts += [[token], []]
        else:
            parts[-1].append(token)
    return parts


def relates(token: Token) -> bool:
    return token.kind in (*RELATIONS, "!=") or is_word(token, "in", "is", "are", "non", *_FREE, *_SIGNS)


def has_relation(tokens: Tokens) -> bool:
    return any(relates(tokens[at]) for at in outermost(tokens))


def is_name(tokens: Tokens) -> bool:
    """Whether the tokens are one name, perhaps with a subscript or an index."""
    if len(tokens) > 1 and tokens[1].kind == "name" and tokens[1].text.startswith("_"):
        tokens = tokens[1:]
    return bool(tokens) and tokens[0].kind == "name" and (len(tokens) == 1 or inside(tokens[1:]) is not None)


def takes_argument(name: Token) -> bool:
    return function_named(name.text, "name") is not None


def heading(tokens: Tokens, *, words: bool) -> tuple[str, Tokens, Tokens] | None:
    """The name, the arguments and the rest of `f(x, y) = …`. With `words`, also of `total cost z = …`."""
    if words and tokens[0].text == "@" and (end := partners(tokens).get(1)) and end + 1 < len(tokens):
        return "", [token for token in tokens[2:end] if token.kind == "name"], tokens[end + 1 :]
    sign = next((at for at in outermost(tokens) if tokens[at].kind in ("=", ":")), 0)
    if not 0 < sign < len(tokens) - 1:
        return None
    head = normalised(tokens[:sign], ())
    opening = next((at for at, token in enumerate(head) if token.kind != "name"), len(head))
    arguments = inside(head[opening:]) if opening < len(head) and head[opening].kind == "(" else None
    if (
        not opening
        or takes_argument(head[opening - 1])
        or is_word(head[opening - 1], "sum")
        or (opening > 1 and not words)
    ):
        return None
    if arguments is None:
        return (head[-1].text, [], tokens[sign + 1 :]) if words and opening == len(head) else None
    if not arguments or any(token.kind not in ("name", ",", "..", ";") for token in arguments):
        return None
    return head[opening - 1].text, [token for token in arguments if token.kind == "name"], tokens[sign + 1 :]


def subscripts_in(tokens: Tokens) -> set[str]:
    """The names that might be indices, since they stand in a subscript, in brackets or at a name's end."""
    found: set[str] = set()
    tokens = normalised(tokens, ())
    closing, index_ends = partners(tokens), -1
    for at, token in enumerate(tokens):
        if at and tokens[at - 1].kind == "name" and token.kind in ("[", "("):
            index_ends = max(index_ends, closing.get(at, -1))
        if token.kind == "name":
            base, *subscripts = token.text.split("_")
            found.update(subscripts, *subscripts, base[1:3] if len(base) <= 3 else "")
            found.update([token.text] if at < index_ends else [])
    return found


def begins_loop(tokens: Tokens, at: int, subscripts: set[str]) -> bool:
    """Whether `i = 1, …, n` or `i in S` begins at this position, for an `i` among the subscripts."""
    ahead = tokens[at : at + _LONGEST_LOOP]
    while len(ahead) > 2 and (ahead[0].kind, ahead[1].kind) == ("name", ",") and ahead[0].text in subscripts:
        ahead = ahead[2:]
    if len(ahead) < 3 or ahead[0].kind != "name" or ahead[0].text not in subscripts:
        return False
    first, *others = parted(ahead[2:], ",")
    if is_word(ahead[1], "in"):
        interval = ahead[2].kind in ("[", "(") and not any(token.kind in ("..", ":") for token in first)
        return not interval and not _number_set(ahead[2])
    if ahead[1].kind != "=" or not first:
        return False
    ranged = any(token.kind in ("..", ":") or is_word(token, "to", "range") for token in first)
    return ranged or bool(
        others and others[0] and others[0][0].kind in ("..", "number") and not has_relation(others[0])
    )


def with_loop_last(tokens: Tokens) -> Tokens:
    """`for i in S: x[i] >= 0` as `x[i] >= 0 for i in S`."""
    colons = [at for at in outermost(tokens) if tokens[at].kind == ":"] if is_word(tokens[0], "for") else []
    if colons and has_relation(tokens[colons[-1] + 1 :]):
        return tokens[colons[-1] + 1 :] + tokens[: colons[-1]]
    return tokens


def with_ranges(tokens: Tokens, subscripts: set[str]) -> Tokens:
    """A loop at the end that is printed as `1 <= i <= n`, as `i in 1..n`."""
    for at in range(3, len(tokens) - 2):
        before, low, sign, index, other = tokens[at - 3 : at + 2]
        is_index = index.text in subscripts and index.text in ("i", "j", "k")
        is_closed = all(it.kind == "<" and it.text not in ("<", r"\lt") for it in (sign, other))
        opens = before.kind == "," or is_word(before, "for", "all", "each")
        if opens and is_index and is_closed and low.kind == "number":
            loop = [index, sign._replace(kind="in", text="in"), low, other._replace(kind="..")]
            return tokens[: at - 2] + loop + tokens[at + 2 :]
    return tokens


def without_braces(tokens: Tokens) -> Tokens:
    """`{x >= 0, y >= 0}` without its braces, and `{f : x >= 0}` as `f; x >= 0`."""
    listing = inside(tokens) if tokens[0].kind == "{" else None
    if not listing or not has_relation(listing):
        return tokens
    marks = [at for at in outermost(listing) if listing[at].kind in (":", "|")]
    if len(marks) == 1:
        listing[marks[0]] = listing[marks[0]]._replace(kind=";")
    return listing


def check_continuous(tokens: Tokens) -> None:
    """Refuse a line that asks for whole numbers, which must never be dropped in silence."""
    for at, token in enumerate(tokens):
        neighbours = [tokens[near].kind for near in (at - 1, at + 1) if 0 <= near < len(tokens)]
        in_formula = any(kind in ("+", "-", "*", "/", "^", *RELATIONS) for kind in neighbours)
        if is_word(token, *_WHOLE) and not in_formula:
            raise fault(_CONTINUOUS_ONLY, token.span)


def subjects(text: str, items: list[Tokens], *, paired: bool = False) -> list[tuple[Tokens, Tokens]]:
    """What a relation is about: one formula, or each name of `x, y` or `x1, …, x5`, with its loop.

    Names in brackets stay together if they are `paired` with as many values.
    """
    if (
        len(items) == 1
        and not paired
        and (listing := inside(items[0]))
        and all(map(is_name, names := parted(listing, ",")))
    ):
        items = names
    if len(items) == 1:
        return [(items[0], [])]
    found: list[tuple[Tokens, Tokens]] = []
    for at, item in enumerate(items):
        if [token.kind for token in item] == [".."] and found and at + 1 < len(items):
            return (
                found[:-1]
                + _elided(text, items[at - 1], items[at + 1])
                + _subjects_after(text, items[at + 2 :])
            )
        if not is_name(item):
            reason = (
                f"{quoted(text[slice(*span_of(item))])} needs a relation of its own; only names can share one"
            )
            raise fault(f"{reason}, as in `x, y >= 0`", span_of(item))
        found.append((item, []))
    return found


def _subjects_after(text: str, items: list[Tokens]) -> list[tuple[Tokens, Tokens]]:
    if sum(item[0].kind == ".." for item in items) > 8:
        raise fault(
            "this list has too many `…`; write a loop, as in `x[i] >= 0 for i in 1..5`", span_of(items[0])
        )
    return subjects(text, items) if items else []


def _elided(text: str, first: Tokens, last: Tokens) -> list[tuple[Tokens, Tokens]]:
    """The names from `x1` to `x5`, or a loop for those from `x_1` to `x_n`."""
    ends = ["".join(token.text for token in normalised(end, ())) for end in (first, last)]
    low = re.fullmatch(r"(\D+?)([_\[]?)([0-9]{1,9})(\]?)", ends[0])
    high = low and re.fullmatch(rf"{re.escape(low[1])}[_\[]?([0-9]{{1,9}}|[^\W\d_])\]?", ends[1])
    span = first[0].start, last[-1].end
    if not low or not high:
        raise fault("it is not clear which names `…` stands for; list them, or write a loop", span)

    def made(*tokens: tuple[str, str]) -> Tokens:
        return [Token(kind, typed, *span) for kind, typed in tokens]

    if high[1].isdigit() and not low[4] and int(high[1]) - int(low[3]) < _MOST_LISTED:
        return [(made(("name", f"{low[1]}{low[2]}{n}")), []) for n in range(int(low[3]), int(high[1]) + 1)]
    member = made(("name", low[1]), ("[", "["), ("name", "i"), ("]", "]"))
    end = ("number" if high[1].isdigit() else "name", high[1])
    return [
        (member, made(("for", "for"), ("name", "i"), ("in", "in"), ("number", low[3]), ("..", ".."), end))
    ]


def as_relation(text: str, subject: Tokens, rest: Tokens) -> Tokens | None:
    """A relation in signs, from one that may be in words. It is None for one that restricts nothing."""
    if rest[0].kind in (*RELATIONS, "!="):
        return subject + rest
    span = span_of(rest)

    def sign(kind: str) -> Token:
        return Token(kind, f"{kind}=", *span)

    zero = Token("number", "0", *span)
    if not is_word(rest[0], "in"):
        words = "".join(
            token.text.lower() for token in rest if token.kind != "-" and not is_word(token, "is", "are")
        )
        if words.removesuffix("insign") in _FREE:
            return None
        if words in _SIGNS:
            return [*subject, sign(_SIGNS[words]), zero]
        typed = text[subject[0].start : span[1]]
        raise fault(
            f"{quoted(typed)} is not a formula; put `#` before a remark",
            (subject[0].start, span[1]),
            f"# {typed}",
        )
    members = rest[1:]
    if (
        members
        and members[0].kind in ("[", "(")
        and len(ends := parted(inside(members) or [], ",")) == 2
        and all(ends)
    ):
        return [*ends[0], sign("<"), *subject, sign("<"), *ends[1]]
    if members and _number_set(members[0]) == "R":
        marks = "".join(token.kind for token in members[1:] if token.kind in ("+", "-", ">", "<"))
        return [*subject, sign(">" if marks[0] in "+>" else "<"), zero] if marks else None
    if members and (members[0].kind == "{" or _number_set(members[0])):
        raise fault(_CONTINUOUS_ONLY, span)
    raise fault("a variable can be in an interval such as `[0, 1]`; state any other set by constraints", span)


def _number_set(token: Token) -> str:
    """The letter of ℝ, ℤ or ℕ, however it is typed, or ""."""
    letter = unicodedata.normalize("NFKC", token.text)
    return letter[0] if token.kind == "name" and re.fullmatch(r"[RZN](?:_\w*|\d*|n)", letter) else ""


def short_chains(tokens: Tokens) -> list[Tokens]:
    """A chain such as `0 <= x <= y <= 1` as its links, since a constraint has at most two relations."""
    parts = sides(tokens)
    if (
        len(parts) <= 5
        or {"<", ">"} <= {sign[0].kind for sign in parts[1::2]}
        or heading(tokens, words=False)
    ):
        return [tokens]
    return [parts[at] + parts[at + 1] + parts[at + 2] for at in range(0, len(parts) - 2, 2)]


def misspelt_opener(typed: str) -> tuple[str, str] | None:
    """The first word of a line and the opener that it is near to, if it is near to one."""
    word = re.match(r"[A-Za-z]{5,12}\b", typed)
    close = get_close_matches(word.group().lower(), _OPENERS, 1, 0.8) if word else []
    return (word.group(), close[0]) if word and close and close[0] != word.group().lower() else None
