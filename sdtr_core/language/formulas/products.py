"""Two factors with no sign between them are a product, unless that could be read in another way."""

import re
from typing import Literal, NamedTuple

from sdtr_core.language.formulas.cursor import Cursor
from sdtr_core.language.formulas.syntax import FUNCTIONS, Node, is_pi
from sdtr_core.language.formulas.tokens import Token
from sdtr_core.language.places import Fix, PlacedError, ambiguity, fault
from sdtr_core.wording import quoted

_LABEL = re.compile(r"\(\s*[0-9]+(?:\.[0-9]+)*\s*\)")


class Tail(NamedTuple):
    """The end of a factor that no bracket closes, so that what follows might belong to it."""

    kind: Literal["exponent", "exponent of e", "argument"]
    start: int
    """Where the power or the call begins."""
    node: Node
    function: str = ""


def is_function(token: Token, cursor: Cursor) -> bool:
    """Whether a token begins a call or a sum."""
    named = token.kind == "name" and token.text in FUNCTIONS and token.text not in cursor.reading.declared
    return named or token.kind in ("function", "sum")


def check_implied(
    cursor: Cursor, parts: list[Node], sign: str, before: Token, after: Token, tail: Tail | None
) -> None:
    """Check the last two of `parts`, which meet at the tokens `before` and `after`.

    `sign` stands before the first of the two, and `tail` is how that one ends.
    """
    left, right = parts[-2:]
    first, second = cursor.shown(*left.span), cursor.shown(*right.span)
    spaced, span = before.end < after.start, (left.start, right.end)
    if before.kind == after.kind == "number" and not spaced:
        typed = (before.start, after.end)
        raise fault(f"{quoted(cursor.shown(*typed))} is not a number; write one such as `2.5`", typed)
    if spaced and cursor.next.kind == "end" and _LABEL.fullmatch(second):
        is_product = (before.kind != "name" or is_pi(before.text)) and sign == "*" and not tail
        return _check_label(cursor, left, right, is_product)
    if after.kind == "number" or (after.kind == "{" and right.form == "number"):
        readings = [f"{first}*{second}", f"{first}{'' if before.kind == 'number' else '^'}{second}"]
    elif sign == "/":
        span, above = (parts[-3].start, right.end), cursor.shown(*parts[-3].span)
        readings = [f"({above}/{first})*{second}", f"{above}/({first}*{second})"]
        if spaced and left.form == "number" and _unsigned(parts[-3]).form == "number":
            return cursor.reading.notes.append(
                f"{quoted(cursor.shown(*span))} was read as {quoted(readings[0])}."
            )
    elif tail and not _ends_there(cursor, tail, spaced, after):
        readings = _both_reaches(cursor, left, tail, "*", second)
    elif before.kind == "name" and after.kind == "(" and not tail:
        return _check_not_a_call(cursor, before, right)
    else:
        return None
    raise ambiguity(cursor.text, span, readings)


def check_explicit(cursor: Cursor, left: Node, tail: Tail, sign: str, right: Node) -> None:
    """Check a `*` or a `/` after a factor with an open end, as in `sin x/2` or `x^1/2`."""
    span = (left.start, right.end)
    if tail.kind == "argument":
        if tail.function != "√" and (sign == "/" or _is_constant(tail.node)):
            raise ambiguity(
                cursor.text, span, _both_reaches(cursor, left, tail, sign, cursor.shown(*right.span))
            )
    elif sign == "/" and right.form == "number":
        decay = tail.kind == "exponent of e" and tail.node.form == "negation"
        if decay or _unsigned(tail.node).text == "1":
            cursor.doubt(span, _both_reaches(cursor, left, tail, sign, cursor.shown(*right.span)))


def _unsigned(node: Node) -> Node:
    return node.parts[0] if node.form == "negation" else node


def _is_constant(node: Node) -> bool:
    return all(part.form == "number" or is_pi(part.text) for part in node.parts or [node])


def _ends_there(cursor: Cursor, tail: Tail, spaced: bool, after: Token) -> bool:
    """Whether an exponent or an argument surely ends before the token `after`."""
    if is_function(after, cursor):
        return tail.function != "√"
    if tail.kind == "exponent of e":
        return spaced and after.kind == "("
    return tail.kind == "exponent" and (spaced or (cursor.reading.latex and tail.node.form == "number"))


def _both_reaches(cursor: Cursor, left: Node, tail: Tail, sign: str, second: str) -> list[str]:
    """The spellings in which a tail ends before the factor `second`, and in which it takes that in."""
    inner, lead = cursor.shown(*tail.node.span), cursor.shown(left.start, tail.start)
    if tail.kind == "argument":
        head = lead + ("sqrt" if tail.function == "√" else cursor.shown(tail.start, tail.node.start))
        return [f"{head}({inner}){sign}{second}", f"{head}({inner}{sign}{second})"]
    first, base = cursor.shown(*left.span), cursor.shown(left.start, tail.node.start)
    return [f"{first}*{second}" if sign == "*" else f"({first})/{second}", f"{base}({inner}{sign}{second})"]


def _check_label(cursor: Cursor, left: Node, label: Node, always_a_product: bool) -> None:
    """A number in brackets apart at the end is likely the equation's label, but format 1 multiplies."""
    typed, product = (
        quoted(cursor.shown(*label.span)),
        f"{cursor.shown(*left.span)}*{cursor.shown(*label.span)}",
    )
    if always_a_product and not cursor.reading.strict:
        whole = quoted(cursor.text)
        note = f"In {whole}, {typed} multiplies: {quoted(product)}. If it is the equation's label, remove it."
        return cursor.reading.notes.append(note)
    error = fault(
        f"{typed} looks like the equation's label; remove it, or write {quoted(product)}", label.span
    )
    fixes = Fix((left.end, label.end), ""), Fix((left.start, label.end), product)
    raise PlacedError(error.reason, error.place, fixes)


def _check_not_a_call(cursor: Cursor, name: Token, right: Node) -> None:
    """`x(1 - x)` is a product, but `f(x)` and `x(1)` may well be meant otherwise."""
    brackets = right.parts[0] if right.form == "power" else right
    kind = cursor.reading.declared.get(name.text)
    if is_pi(name.text) or (
        kind in ("variables", "parameters", "indices") and brackets.parts[0].form == "sum"
    ):
        return
    inside = cursor.shown(*brackets.span)
    product = f"{name.text}*{inside}"
    if kind is None:
        raise cursor.unknown_function(name, f"; for a product, write {quoted(product)}")
    numbered = [it for it in (name.text + inside[1:-1],) if it in cursor.reading.declared]
    meant = [*numbered, product] if numbered or kind != "definitions" else [name.text, product]
    error = fault(
        f"{quoted(name.text)} is not a function; write {' or '.join(map(quoted, meant))}", name.span
    )
    raise PlacedError(error.reason, error.place, tuple(Fix((name.start, brackets.end), it) for it in meant))
