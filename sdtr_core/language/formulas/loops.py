"""Parse loops, their sets and their conditions: `for i in 1..n if i != 3`, however a book prints that."""

from sdtr_core.language.formulas.cursor import Cursor
from sdtr_core.language.formulas.syntax import Node
from sdtr_core.language.formulas.tokens import Token
from sdtr_core.language.places import fault

_EXAMPLE = "as in `for i in 1..5` or `for i in beams`"
_STRICT = {"<": "<", "＜": "<", r"\lt": "<", ">": ">", "＞": ">", r"\gt": ">"}
_COMPARISONS = {"<": "<=", ">": ">=", "=": "==", "!=": "!="}


def clauses(cursor: Cursor) -> list[Node]:
    """The loops and filters that stand next, if there are any."""
    found: list[Node] = []
    while True:
        start = cursor.next.start
        if cursor.skip("for"):
            if cursor.next.text.lower() in ("all", "each", "every") and cursor.ahead(1).kind == "name":
                cursor.take()
            found += loop(cursor)
        elif cursor.next.kind == "," and cursor.ahead(1).kind == "for":
            cursor.take()
        elif cursor.next.kind == "," and _begins_loop(cursor):
            cursor.take()
            found += loop(cursor)
        elif found and cursor.skip("if"):
            condition = _joined(cursor, "or")
            found.append(Node("filter", "", (condition,), start, condition.end))
        else:
            return found


def _begins_loop(cursor: Cursor) -> bool:
    return cursor.ahead(1).kind == "name" and cursor.ahead(2).kind in ("in", "=")


def loop(cursor: Cursor) -> list[Node]:
    """A loop for each name in `i, j in S`. The set may be missing, as in `for all i`."""
    names = [_index_name(cursor)]
    while cursor.next.kind == "," and cursor.ahead(1).kind == "name":
        cursor.take()
        names.append(_index_name(cursor))
    members = set_of(cursor) if cursor.skip("in", "=") else Node("set", "", (), *names[-1].span)
    return [Node("loop", name.text, (members,), name.start, members.end) for name in names]


def _index_name(cursor: Cursor) -> Token:
    if cursor.next.kind != "name":
        raise fault(f"a loop needs the name of its index here, {_EXAMPLE}", cursor.next.span)
    return cursor.take()


def limits_of_sum(cursor: Cursor) -> list[Node]:
    """The loops of a printed sum, from its `{i = 1}^{n}` or its `{i in S}`."""
    opening = cursor.take()
    if (
        cursor.ahead(1).kind == "="
        and cursor.tokens[cursor.closing.get(cursor.position - 1, -2) + 1].kind == "^"
    ):
        name = _index_name(cursor)
        cursor.take()
        low = cursor.sum()
        cursor.close(opening)
        cursor.take()
        high = _upper_limit(cursor)
        return [Node("loop", name.text, (_range(low, high),), name.start, cursor.last.end)]
    found = loop(cursor) + clauses(cursor)
    cursor.close(opening)
    return found


def _upper_limit(cursor: Cursor) -> Node:
    token = cursor.take()
    if token.kind == "number":
        return Node("number", token.text, (), *token.span)
    if token.kind == "name":
        return Node("name", token.text, (), *token.span)
    if token.kind not in ("{", "("):
        raise fault("the sum needs its last index here, as in `sum_{i=1}^{n}`", token.span)
    high = cursor.sum()
    cursor.close(token)
    return high


def set_of(cursor: Cursor) -> Node:
    """A table, `table.column`, a range or a list."""
    first = cursor.next
    if first.kind == "end":
        raise fault(f"the set is missing; name one, {_EXAMPLE}", cursor.last.span)
    if first.text == "range" and cursor.ahead(1).kind == "(":
        return _python_range(cursor)
    if cursor.skip("{", "["):
        members = _members(cursor, _item(cursor), bracketed=True)
        return members._replace(start=first.start, end=cursor.close(first))
    item = _item(cursor)
    if (
        item.form == "name"
        and cursor.next.kind == "."
        and cursor.ahead(1).kind in ("name", "text", "function")
    ):
        cursor.take()
        column = cursor.take()
        return Node("set", f"{item.text}.{column.text}", (), item.start, column.end)
    if item.form == "name" and cursor.next.kind not in ("..", ":", "to") and cursor.ahead(1).kind != "..":
        return item._replace(form="set")
    return _members(cursor, item, bracketed=False)


def _item(cursor: Cursor) -> Node:
    return (
        Node("label", cursor.next.text, (), *cursor.take().span)
        if cursor.next.kind == "text"
        else cursor.sum()
    )


def _members(cursor: Cursor, first: Node, *, bracketed: bool) -> Node:
    """The rest of `1..n`, `1:n`, `1, 2, …, n` or `1, 2, 3`."""
    if cursor.skip(":", "to"):
        return _range(first, cursor.sum())
    items = [first]
    while cursor.next.kind == "," and cursor.ahead(1).kind not in ("..", "for") and not _begins_loop(cursor):
        cursor.take()
        items.append(_item(cursor))
    if cursor.next.kind == "," and cursor.ahead(1).kind == "..":
        cursor.take()
    if not cursor.skip(".."):
        if len(items) == 1 and not bracketed and first.form != "number":
            raise fault(f"this is not a set; name one, {_EXAMPLE}", first.span)
        if bracketed and len(items) == 2 and cursor.next.kind == "]" and not _are_consecutive(items):
            low, high = (cursor.shown(*item.span) for item in items)
            reason = f"this may be a range or two members; write `{low}..{high}` or `{{{low}, {high}}}`"
            raise fault(reason, (first.start, items[1].end))
        return Node("list", "", tuple(items), first.start, items[-1].end)
    if len(items) > 1 and not _are_consecutive(items):
        raise fault(
            "a range goes up in steps of 1; list its members, or use `if`", (first.start, cursor.last.end)
        )
    cursor.skip(",")
    return _range(first, cursor.sum())


def _are_consecutive(items: list[Node]) -> bool:
    if not all(item.form == "number" for item in items):
        return False
    return all(float(item.text) == float(items[0].text) + step for step, item in enumerate(items))


def _range(low: Node, high: Node) -> Node:
    return Node("range", "", (low, high), low.start, high.end)


def _python_range(cursor: Cursor) -> Node:
    """`range(n)` is `0..n - 1`, and `range(a, b)` is `a..b - 1`."""
    name, opening = cursor.take(), cursor.take()
    low, stop = Node("number", "0", (), *name.span), cursor.sum()
    if cursor.skip(","):
        low, stop = stop, cursor.sum()
    if cursor.next.kind == ",":
        raise fault("a range goes up in steps of 1; list its members, or use `if`", cursor.next.span)
    high = Node("sum", "+-", (stop, Node("number", "1", (), *stop.span)), *stop.span)
    if stop.form == "number" and stop.text.isdigit() and float(stop.text) > 0:
        high = stop._replace(text=f"{float(stop.text) - 1:.0f}")
    return Node("range", "", (low, high), name.start, cursor.close(opening))


def _joined(cursor: Cursor, word: str) -> Node:
    """Conditions joined by `or`, each of which is conditions joined by `and`."""
    parts: list[Node] = []
    while not parts or cursor.skip(word):
        parts.append(_joined(cursor, "and") if word == "or" else _comparison(cursor))
    if len(parts) == 1:
        return parts[0]
    return Node("or" if word == "or" else "and", "", tuple(parts), parts[0].start, parts[-1].end)


def _comparison(cursor: Cursor) -> Node:
    first, end = cursor.next, cursor.closing.get(cursor.position, 0)
    groups = first.kind == "(" and any(it.kind in _COMPARISONS for it in cursor.tokens[cursor.position : end])
    if groups or first.kind == "not":
        cursor.descend()
        cursor.take()
        inner = _joined(cursor, "or") if groups else _comparison(cursor)
        cursor.depth -= 1
        if groups:
            return inner._replace(start=first.start, end=cursor.close(first))
        return Node("not", "", (inner,), first.start, inner.end)
    parts, signs = [_item(cursor)], []
    while cursor.next.kind in _COMPARISONS:
        sign = cursor.take()
        signs.append(_STRICT.get(sign.text, _COMPARISONS[sign.kind]))
        parts.append(_item(cursor))
    if not signs:
        raise fault("a condition needs a comparison, as in `if i > 1` or `if load[i] != 0`", parts[0].span)
    return Node("comparison", " ".join(signs), tuple(parts), parts[0].start, parts[-1].end)
