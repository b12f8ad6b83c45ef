"""The lines of one section as tokens: without their labels, and joined where a formula runs on."""

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass, field

from sdtr_core.language.formulas.spelling import function_named, is_reserved
from sdtr_core.language.formulas.subscripts import is_word
from sdtr_core.language.formulas.tokens import CLOSING, MINUS_SIGNS, RELATIONS, Token, scan
from sdtr_core.language.places import Fix, PlacedError, fault
from sdtr_core.language.typed.sections import Section
from sdtr_core.wording import quoted

_LEADING = re.compile(
    r" *(?:[(\[](?P<number>\d+(?:\.\d+)*[a-z]?|[A-Za-z]\d*|[ivx]+)[)\]](?= +[^*/^<>=≤≥ ])"
    r"|(?P<counted>\d+|[a-z])\)|(?P<dotted>[1-9]\d*)\.(?= +[^*/^<>=≤≥ ])"
    r"|(?P<name>(?!for\b)[^\W\d][\w .'-]{0,60}?(?:\[\w*\]|\([\w, ]*\))?) *:(?!=))"
)
_TRAILING = re.compile(r"(?<= )(?:[.…-]{2,} *)?(?P<label>[(\[](?P<inside>[\w.' -]{1,60})[)\]])[ .,;]*$")
_ADDED = re.compile(rf" +[-+{MINUS_SIGNS}] ")
_LONGEST_LABEL = 100
_NUMBERED = re.compile(r" *(?:[Ee]q\.? *)?(?:\d+|[1-9]\d*(?:[.-][1-9]\d*)+) *")
"""An equation's number. `0.5` and `1.05` are none, and are more likely factors."""
_ENDS_OPEN = ("+", "-", "*", "/", "^", "for", "in", *RELATIONS)
_BEGINS_LATE = ("*", "/", "^", *RELATIONS)


@dataclass
class Line:
    tokens: list[Token]
    label: str = ""
    dropped: list[str] = field(default_factory=list)
    """The labels that could have been factors, as typed."""


def mathematical_names(text: str) -> set[str]:
    """The names that stand anywhere but in what may be a label at the end of a line."""
    names: set[str] = set()
    for start, end in _spans(text, 0, len(text)):
        label = _TRAILING.search(text, max(start, end - _LONGEST_LABEL), end)
        names.update(
            it.text for it in scan(text, start, label.start() if label else end) if it.kind == "name"
        )
    return names


def lines_of(text: str, section: Section, names: Container[str]) -> list[Line]:
    lines: list[Line] = []
    depth, related = 0, False
    for start, end in _spans(text, section.start, section.end):
        labelled = section.kind != "objective" or bool(lines)
        line = _line(text, start, end, names, labelled and depth <= 0)
        if not line.tokens:
            continue
        own = any(token.kind in RELATIONS for token in line.tokens)
        complete = related or (section.kind == "objective" and len(lines) == 1)
        if lines and (depth > 0 or _runs_on(lines[-1].tokens[-1], line.tokens[0], complete, own)):
            lines[-1].tokens += line.tokens
            lines[-1].dropped += line.dropped
            lines[-1].label = lines[-1].label or line.label
        else:
            lines.append(line)
            depth, related = 0, False
        related |= own
        depth += sum((it.kind in CLOSING) - (it.kind in CLOSING.values()) for it in line.tokens)
    return lines


def _spans(text: str, start: int, end: int) -> Iterator[tuple[int, int]]:
    for line in text[start:end].split("\n"):
        yield start, start + len(line.rstrip())
        start += len(line) + 1


def _runs_on(last: Token, first: Token, complete: bool, related: bool) -> bool:
    """Whether a line continues the one above, which may be `complete`. It may have a relation of its own."""
    if last.kind in _ENDS_OPEN or first.kind in _BEGINS_LATE:
        return True
    return first.kind in ("+", "-") and not (complete and related)


def _line(text: str, start: int, end: int, names: Container[str], labelled: bool) -> Line:
    line = Line([])
    if labelled and (leading := _LEADING.match(text, start, end)) and not _is_term(text, leading):
        name = leading["name"]
        line.label = re.sub(r"[(\[].*", "", name).strip() if name else f"({leading[leading.lastgroup or 0]})"
        line.dropped += [] if name else [leading.group().strip()]
        start = leading.end()
    trailing = _TRAILING.search(text, max(start, end - _LONGEST_LABEL), end)
    line.tokens = list(scan(text, start, trailing.start() if trailing else end))
    if trailing and _is_label(text, trailing, line.tokens, names):
        inside = trailing["inside"].strip()
        line.label = line.label or (f"({inside})" if inside[:1].isdigit() else inside)
        line.dropped.append(trailing["label"])
    elif trailing:
        line.tokens += scan(text, trailing.start(), end)
    while line.tokens and line.tokens[-1].kind in (".", ";", ","):
        line.tokens.pop()
    return line


def _is_term(text: str, leading: re.Match[str]) -> bool:
    """Whether the `(x)` of `(x) + y` is a term rather than a label, as it is if `x` stands elsewhere too."""
    name = leading["number"] or ""
    if not name[:1].isalpha() or not _ADDED.match(text, leading.end()):
        return False
    pattern = re.compile(rf"(?<![^\W\d]){name}(?!\w)")
    return bool(pattern.search(text, 0, leading.start()) or pattern.search(text, leading.end()))


def _is_label(text: str, match: re.Match[str], before: list[Token], names: Container[str]) -> bool:
    """Whether brackets that stand apart at the end of a line are a label, rather than part of the formula."""
    inside = match["inside"]
    if not before:
        return bool(_NUMBERED.fullmatch(inside))
    last = before[-1]
    if last.kind in (*_ENDS_OPEN, *CLOSING, "√", "frac") or is_word(last, "in", "range", "sum"):
        return False
    if last.kind == "name" and function_named(last.text, "("):
        return False
    if _NUMBERED.fullmatch(inside) and ("-" not in inside or last.end + 1 < match.start()):
        return True
    words = [token.text for token in scan(inside) if token.kind == "name"]
    unknown = [it for it in words if not (it in names or is_reserved(it, "") or all(c in names for c in it))]
    if "-" in inside or not words:
        return any(len(word) > 2 for word in unknown) and not any(word in names for word in words)
    if unknown:
        return True
    if last.kind == "number" or last.end + 1 < match.start():
        span, typed = (last.end, match.end("label")), match["label"]
        reason = f"{quoted(typed)} may be the line's label or a factor; remove it, or write `*` before it"
        error = fault(reason, match.span("label"))
        raise PlacedError(reason, error.place, (Fix(span, ""), Fix(span, f"*{typed}")))
    return False
