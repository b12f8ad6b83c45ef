"""Sort out the pieces that give something a value: `F = 120`, `c = [1, 2]`, `S = {1, 2}` or `g(x) = x^2`."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

from sdtr_core.language.formulas.spelling import is_reserved
from sdtr_core.language.formulas.subscripts import is_word, normalised
from sdtr_core.language.formulas.tokens import Token, partners
from sdtr_core.language.places import Span, fault
from sdtr_core.language.typed import phrases
from sdtr_core.language.typed.phrases import Tokens, inside, parted, sides, span_of
from sdtr_core.language.typed.pieces import Layout, Piece
from sdtr_core.wording import quoted

_FROM_ZERO = re.compile(
    r"\brange *\(|\w\[ *0 *[,\]]|(?:\bin|=) *0 *(?:\.\.|:|, *(?:1\b|\.\.|…|\\l?dots)|\}\^)"
)
"""Signs that a statement counts from 0, as Python does."""


@dataclass
class Sorted:
    constraints: list[Piece] = field(default_factory=list)
    values: list[Piece] = field(default_factory=list)
    """Each is `name = formula` or `name[i] = formula`."""
    starts: list[Piece] = field(default_factory=list)
    start_lists: list[tuple[str, list[Tokens]]] = field(default_factory=list)
    """Each is a name, or "", and the values of `start x = (1, 2)`."""
    sets: dict[str, Tokens] = field(default_factory=dict)
    lists: dict[str, Span] = field(default_factory=dict)
    """The place of each name that is given a list of numbers."""
    functions: dict[str, Tokens] = field(default_factory=dict)
    """The name and the arguments of each `g(x) = …`."""


def sort_pieces(layout: Layout, text: str) -> Sorted:
    found = Sorted()
    in_ranges = _range_names(layout)
    formulas = (layout.objective, *(piece.tokens + piece.loops for piece in layout.pieces))
    mentions = Counter(
        it.text if it.kind == "name" else it.kind for tokens in formulas for it in normalised(tokens, ())
    )
    for piece in (one for it in layout.pieces for one in _unpacked(_as_start(it, mentions, layout.notes))):
        parts = sides(piece.tokens)
        assigns = len(parts) > 1 and all(sign[0].kind == "=" for sign in parts[1::2])
        assigns = assigns and all(map(phrases.is_name, parts[:-2:2])) and bool(parts[-1])
        heading = None if piece.kind == "start" else phrases.heading(piece.tokens, words=False)
        if heading and heading[1][0].text in {token.text for token in piece.loops}:
            heading = None  # This is MATLAB's `x(i) = …`.
        if heading and len(parts) > 3:
            found.constraints.append(replace(piece, tokens=heading[2], label=piece.label or heading[0]))
        elif heading:
            found.functions[heading[0]] = [parts[0][0]._replace(text=heading[0]), *heading[1]]
            found.values.append(replace(piece, tokens=[found.functions[heading[0]][0], *parts[1], *parts[2]]))
        elif piece.kind == "start" and (assigns or len(parts) == 1):
            _add_start(found, piece, parts)
        elif assigns and _names_its_members(parts):
            layout.unknowns += [token for token in normalised(parts[-1], ()) if token.kind == "name"]
        elif assigns and _items(parts[-1]) is not None:
            _add_collection(found, piece, parts, 0 if _FROM_ZERO.search(text) else 1, layout.notes)
        elif assigns and (piece.kind == "givens" or parts[0][0].text in in_ranges):
            pairs = (name + parts[1] + parts[-1] for name in parts[:-2:2])
            found.values += [replace(piece, tokens=tokens) for tokens in pairs]
        else:
            found.constraints.append(piece)
    is_new = layout.heading and layout.heading not in found.functions
    if is_new and _is_used(layout.heading, layout) and len(sides(layout.objective)) == 1:
        name = layout.objective[0]._replace(kind="name", text=layout.heading)
        found.functions[layout.heading] = [name, *layout.unknowns]
        found.values.append(Piece("givens", [name, name._replace(kind="="), *layout.objective]))
        layout.objective = [name]
    _drop_arguments(found, layout)
    return found


def _as_start(piece: Piece, mentions: Counter[str], notes: list[str]) -> Piece:
    """`x0 = 1` or `x0 = [1, 2]` is a start, if nothing else uses `x0`."""
    parts = sides(piece.tokens)
    subject = normalised(parts[0], ())
    if len(parts) != 3 or parts[1][0].kind != "=" or len(subject) != 1 or mentions[subject[0].text] > 1:
        return piece
    name = re.fullmatch(r"([^\W\d_]+)_?0", subject[0].text)
    is_list = _items(parts[2]) is not None
    # Beside `x[i]`, `x_0` is a member of the family.
    if not name or not (is_list or (mentions[name[1]] and not mentions["["])):
        return piece
    notes.append(f"{quoted(name.group())} was read as a start.")
    return replace(piece, kind="start", tokens=[subject[0]._replace(text=name[1]), *parts[1], *parts[2]])


def _unpacked(piece: Piece) -> list[Piece]:
    """`(x, y) = (1, 2)` as one equation for each name."""
    parts = sides(piece.tokens)
    if len(parts) == 3 and parts[1][0].kind == "=":
        names, values = (parted(inside(side) or [], ",") for side in parts[::2])
        if len(names) > 1 and all(map(phrases.is_name, names)):
            if len(values) != len(names) or not all(values):
                raise fault(
                    f"this needs {len(names)} values in brackets; give one for each name",
                    span_of(piece.tokens),
                )
            return [
                replace(piece, tokens=name + parts[1] + it) for name, it in zip(names, values, strict=True)
            ]
    return [piece]


def _names_its_members(parts: list[Tokens]) -> bool:
    """Whether an equation is `x = (x1, x2)`, which restricts nothing."""
    member = re.compile(rf"{re.escape(parts[0][0].text)}_?[0-9]+")
    items = parted(inside(normalised(parts[-1], ())) or [], ",")
    return len(items) > 1 and all(len(item) == 1 and member.fullmatch(item[0].text) for item in items)


def _range_names(layout: Layout) -> set[str]:
    """The names that end a range. `n = 5` gives such a name its value even without `where`."""
    names = set()
    for tokens in (layout.objective, *(piece.tokens + piece.loops for piece in layout.pieces)):
        for at, token in enumerate(tokens):
            ends_sum = (
                token.kind == "^" and at > 2 and tokens[at - 1].kind == "}" and tokens[at - 3].kind == "="
            )
            if ends_sum or token.kind in ("..", ":") or is_word(token, "to", "range"):
                names.update(
                    [it.text for it in tokens[at + 1 : at + 3] if it.kind not in ("{", "(", ",")][:1]
                )
    return names


def _is_used(name: str, layout: Layout) -> bool:
    return any(token.text == name for piece in layout.pieces for token in normalised(piece.tokens, ()))


def _items(tokens: Tokens) -> list[Tokens] | None:
    """The items of a list in brackets or of a range, or None for a formula. MATLAB parts items by spaces."""
    if any(tokens[at].kind == ".." for at in phrases.outermost(tokens)):
        return [tokens]
    if len(tokens) > 2 and tokens[0].text == "array":
        tokens = inside(tokens[1:]) or tokens
    listing = inside(tokens)
    if not listing:
        return None
    rows = parted(listing, ";")
    if len(rows) > 1 and all(rows):
        return [row if len(_row(row)) == 1 else [tokens[0], *row, tokens[-1]] for row in rows]
    items = _row(listing) if tokens[0].kind == "[" else parted(listing, ",")
    is_range = tokens[0].kind == "{" and any(token.kind == ".." for token in listing)
    return items if (len(items) > 1 or is_range) and all(items) else None


def _row(tokens: Tokens) -> list[Tokens]:
    if any(token.kind not in ("number", "-") for token in tokens):
        return parted(tokens, ",")
    items: list[Tokens] = []
    for at, token in enumerate(tokens):
        if at and tokens[at - 1].kind == "-":
            if tokens[at - 1].end < token.start:
                return [tokens]
            items[-1].append(token)
        elif at and tokens[at - 1].end == token.start:
            return [tokens]
        else:
            items.append([token])
    return items


def _add_start(found: Sorted, piece: Piece, parts: list[Tokens]) -> None:
    items = _items(parts[-1]) or (parted(inside(parts[0]) or parts[0], ",") if len(parts) == 1 else None)
    if items is None:
        found.starts.append(piece)
    elif not all(items):
        raise fault("a starting value is missing here; write one such as `(1, 2)`", span_of(piece.tokens))
    else:
        found.start_lists.append((parts[0][0].text if len(parts) > 1 else "", items))


def _add_collection(found: Sorted, piece: Piece, parts: list[Tokens], first: int, notes: list[str]) -> None:
    """A set, or a list of numbers, which becomes a parameter for each of its members."""
    name, value = parts[0][0], parts[-1]
    if len(parts) != 3 or len(parts[0]) != 1:
        raise fault("a list needs one plain name, as in `c = [1, 2, 3]`", span_of(piece.tokens))
    if value[0].kind == "{" or any(token.kind == ".." for token in value):
        found.sets[name.text] = value
        return
    found.lists[name.text] = name.span
    notes.append(f"The members of {quoted(name.text)} are numbered from {first}.")
    for row, item in enumerate(_items(value) or [], first):
        inner = _items(item)
        for column, cell in enumerate(inner or [item], first):
            kinds = [
                ("[", "["),
                ("number", row),
                *([(",", ","), ("number", column)] if inner else []),
                ("]", "]"),
            ]
            index = [Token(kind, str(typed), *name.span) for kind, typed in kinds]
            found.values.append(replace(piece, tokens=[name, *index, *parts[1], *cell]))


def _drop_arguments(found: Sorted, layout: Layout) -> None:
    """Read each `g(x)` as the definition `g`. It can be used only with the arguments that it was given."""
    used = set()

    def dropped(tokens: Tokens, skip: int = 0) -> Tokens:
        tokens = normalised(tokens, ()) if found.functions else tokens
        closing, result, at = partners(tokens), tokens[:skip], skip
        while at < len(tokens):
            token, end = tokens[at], closing.get(at + 1)
            result.append(token)
            at += 1
            if token.kind == "name" and token.text in found.functions:
                used.add(token.text)
                wanted = [it.text for it in found.functions[token.text][1:]]
                if end and tokens[at].kind == "(" and wanted:
                    typed = [it.text for it in tokens[at + 1 : end] if it.kind not in (",", "..", ";")]
                    if typed != wanted:
                        call = f"{token.text}({', '.join(wanted)})"
                        advice = "write its formula out for other arguments"
                        raise fault(
                            f"this can be used only as {quoted(call)}; {advice}",
                            (token.start, tokens[end].end),
                        )
                    at = end + 1
        return result

    layout.objective = dropped(layout.objective)
    for piece in found.constraints:
        piece.tokens = dropped(piece.tokens)
    for piece in found.values:
        piece.tokens = dropped(piece.tokens, skip=1)
    for name, (token, *arguments) in found.functions.items():
        if name not in used and not is_reserved(name, "end"):
            reason = f"{quoted(name)} is no known function, and nothing uses it as a definition"
            raise fault(f"{reason}; correct its name, or put `min` or `max` before the objective", token.span)
        layout.unknowns += arguments if name != layout.heading else []
