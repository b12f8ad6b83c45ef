"""Check a function's arguments, and state the functions that are not primitive by those that are."""

from sdtr_core.language.formulas.cursor import COMMA_IN_NUMBER, THOUSANDS, Cursor
from sdtr_core.language.formulas.syntax import Node
from sdtr_core.language.formulas.tokens import Token
from sdtr_core.language.places import Span, fault

_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan"}
_ATOMS = ("number", "name", "member", "call", "brackets", "total")


def closed(node: Node) -> Node:
    """The node, in brackets unless it can stand as a base or a divisor without them."""
    return node if node.form in _ATOMS else Node("brackets", "", (node,), *node.span)


def quotient(above: Node, below: Node, span: Span) -> Node:
    return Node("product", "*/", (closed(above), closed(below)), *span)


def power(base: Node, exponent: Node, span: Span) -> Node:
    return Node("power", "", (closed(base), closed(exponent)), *span)


def number(text: str, span: Span) -> Node:
    return Node("number", text, (), *span)


def logarithm(argument: Node, base: Node, span: Span) -> Node:
    if base.text in ("10", "e") and not base.parts:
        return Node("call", "log10" if base.text == "10" else "log", (argument,), *span)
    return quotient(Node("call", "log", (argument,), *span), Node("call", "log", (base,), *span), span)


def called(cursor: Cursor, name: Token, function: str, arguments: list[Node], span: Span) -> Node:
    _check_arguments(cursor, name, function, arguments, span)
    if function in _RECIPROCALS:
        return quotient(
            number("1", span), Node("call", _RECIPROCALS[function], tuple(arguments), *span), span
        )
    if function == "log2":
        return logarithm(arguments[0], number("2", span), span)
    if function in ("pow", "square"):
        return power(arguments[0], arguments[1] if function == "pow" else number("2", span), span)
    return Node("call", function, tuple(arguments), *span)


def _check_arguments(cursor: Cursor, name: Token, function: str, arguments: list[Node], span: Span) -> None:
    several, needed = function in ("min", "max"), 2 if function in ("min", "max", "atan2", "pow") else 1
    if len(arguments) > needed:
        for argument in arguments[:-1]:
            cursor.check_comma(argument.end, THOUSANDS if several else COMMA_IN_NUMBER)
    if len(arguments) < needed or (len(arguments) > needed and not several):
        count = "two or more arguments" if several else ("one argument", "two arguments")[needed - 1]
        reason = f"`{function}` takes {count}, not {len(arguments)}"
        if function == "log" and len(arguments) == 2:
            fixed = "log({})/log({})".format(*(cursor.shown(*argument.span) for argument in arguments))
            raise fault(f"{reason}; for another base, write `{fixed}`", span, f"({fixed})")
        raise fault(reason, span)
    if needed == 1 and cursor.reading.declared.get(name.text) in ("parameters", "variables", "definitions"):
        raise fault(
            f"`{name.text}` is declared in this file, so it is not the function; "
            f"rename it, or write `{name.text}*(…)` for a product",
            name.span,
        )
