"""Cut a statement into pieces that each hold one formula: the objective, a constraint, or a value."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

from sdtr_core.language.formulas.cursor import COMMA_IN_NUMBER, check_comma
from sdtr_core.language.formulas.subscripts import is_word
from sdtr_core.language.formulas.tokens import RELATIONS, Token, partners
from sdtr_core.language.places import Fix, PlacedError, Span, ambiguity, fault
from sdtr_core.language.typed import phrases
from sdtr_core.language.typed.lines import Line, lines_of, mathematical_names
from sdtr_core.language.typed.phrases import Tokens, outermost, span_of
from sdtr_core.language.typed.sections import Kind, sections
from sdtr_core.wording import listed, quoted

_TITLE = re.compile(r"(?:problem|exercise|example|question|task|homework|end)\b[\w .]{0,12}", re.IGNORECASE)
_ALL_NONNEGATIVE = re.compile(
    r"\b(?:and |with )?all (?:the |decision )?variables (?:are )?"
    r"(?:non-? ?negative|(?:>=|≥|\\geq?) ?0(?!\.?\d))",
    re.IGNORECASE,
)
_VALUE_ENDS = ("number", "name", ")", "]", "}", "raised")
_VALUE_STARTS = ("number", "name", "(", "frac", "√")


@dataclass
class Piece:
    kind: Kind
    tokens: Tokens
    label: str = ""
    loops: Tokens = field(default_factory=list)
    """The `for …` that follows the formula."""
    line: int = 0
    """Pieces from one line have the same number here."""


@dataclass
class Layout:
    maximize: bool
    objective: Tokens = field(default_factory=list)
    heading: str = ""
    """The objective's own name, as in `z = …`."""
    unknowns: Tokens = field(default_factory=list)
    """The names that are said to be variables: in `f(x, y) =`, under `min`, or as `x free`."""
    lists_all: bool = False
    """Whether those names are meant to be all the variables, in their order."""
    nonnegative: bool = False
    """Whether the text says that all variables are."""
    pieces: list[Piece] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def layout_of(text: str) -> Layout:
    """The pieces of a masked text."""
    text, nonnegative = _ALL_NONNEGATIVE.subn(lambda match: " " * len(match.group()), text)
    parts, maximize = sections(text)
    layout = Layout(maximize, nonnegative=bool(nonnegative))
    names, labels, number = mathematical_names(text), [], 0
    for section in parts:
        lines, kind = lines_of(text, section, names), section.kind
        labels += [label for line in lines for label in line.dropped]
        if kind == "objective":
            if not lines:
                reason = "the objective is missing here; write it, as in `min x^2`"
                raise fault(reason, (max(0, section.start - 1), section.start))
            lines[0], kind = (
                Line(_read_objective(text, lines[0].tokens, layout), lines[0].label),
                "constraints",
            )
        _check_bullets(text, lines)
        for line in lines:
            number += 1
            if line.tokens and not _TITLE.fullmatch(text, *span_of(line.tokens)):
                _Splitter(text, layout, Piece(kind, [], line.label, line=number)).add(line.tokens)
    if labels:
        layout.notes.append(
            f"{listed(labels)} {'was read as a label' if len(labels) == 1 else 'were read as labels'}."
        )
    return layout


def _check_bullets(text: str, lines: list[Line]) -> None:
    firsts = [line.tokens[0] for line in lines if line.tokens]
    if len(firsts) > 1 and all(it.kind == "-" and text[it.end : it.end + 1] == " " for it in firsts):
        span = firsts[0].start, firsts[-1].end + 1
        readings = [
            re.sub(r"^( *)\S ", rf"\1{sign}", text[span[0] : span[1]], flags=re.M) for sign in ("", "-")
        ]
        reason = "these dashes may be bullets or minus signs; remove them, or the spaces after them"
        titles = "They are bullets", "They are minus signs"
        fixes = tuple(Fix(span, it, title) for it, title in zip(readings, titles, strict=True))
        raise PlacedError(reason, fault(reason, firsts[0].span).place, fixes)


def _read_objective(text: str, tokens: Tokens, layout: Layout) -> Tokens:
    """Take the objective and its heading from a line, and return the constraints that follow on that line."""
    while (heading := phrases.heading(tokens, words=True)) is not None:
        name, arguments, tokens = heading
        layout.heading = layout.heading or name
        layout.unknowns += arguments
        layout.lists_all |= bool(arguments)
    tokens = phrases.without_braces(tokens)
    ends = [
        at for at in outermost(tokens) if tokens[at].kind in (",", ";") or is_word(tokens[at], "for", "and")
    ]
    end = ends[0] if ends else len(tokens)
    if ends and tokens[end].kind == ",":
        check_comma(text, tokens[end].start, COMMA_IN_NUMBER)
    layout.objective = tokens[:end]
    rest = tokens[end + 1 :]
    if not end or (ends and phrases.begins_loop(rest, 0, phrases.subscripts_in(layout.objective))):
        reason = "the objective must be one formula; to add up members, write `sum(x[i]^2 for i in 1..5)`"
        raise fault(reason, span_of(tokens))
    return rest


class _Splitter:
    """Cuts one line at its commas and semicolons, except where they part a list of names or a loop."""

    def __init__(self, text: str, layout: Layout, blank: Piece) -> None:
        self.text, self.layout, self.blank = text, layout, blank
        self.names: list[Tokens] = []
        """The names of a list such as `x, y` that wait for their relation."""
        self.subscripts = phrases.subscripts_in(layout.pieces[-1].tokens) if layout.pieces else set()

    def add(self, tokens: Tokens) -> None:
        phrases.check_continuous(tokens)
        self.subscripts |= phrases.subscripts_in(tokens)
        tokens = phrases.with_ranges(phrases.with_loop_last(phrases.without_braces(tokens)), self.subscripts)
        either = next((tokens[at] for at in outermost(tokens) if is_word(tokens[at], "or", "if")), None)
        if either and is_word(either, "or"):
            raise fault(
                "all constraints must hold at once; solve the problem once for each case", either.span
            )
        last: list[Piece] = [it for it in self.layout.pieces[-1:] if it.kind == self.blank.kind]
        for body, loops in self._chunks(tokens):
            if len(body) > 2 and (body[0].kind, body[1].kind) == ("name", ":"):  # A label within the line.
                self.blank, body = replace(self.blank, label=body[0].text), body[2:]
            if body and phrases.has_relation(body):
                last = self._related(body, last)
            elif body:
                self.names.append(body)
            if loops and (self.names or not last):
                raise fault("this loop follows no constraint; put it after one", span_of(loops))
            for piece in last if loops else ():
                piece.loops = piece.loops + loops
        if self.names:
            self._left_over(last)

    def _chunks(self, tokens: Tokens) -> Iterator[tuple[Tokens, Tokens]]:
        """Each stretch between separators, as its formula and its loops."""
        outer = outermost(tokens)
        cuts = [at for at in outer if tokens[at].kind in (",", ";") or is_word(tokens[at], "and")]
        is_outer, closing = set(outer), partners(tokens)
        body: Tokens = []
        loops: Tokens = []
        for start, end in pairwise([-1, *cuts, len(tokens)]):
            chunk = tokens[start + 1 : end]
            places = (at for at in range(start + 1, end) if at in is_outer)
            begins = next((at for at in places if self._loop_at(tokens, at, start + 1, closing)), None)
            if loops and begins != start + 1 and self._continues_loop(tokens[start], chunk, loops):
                loops += tokens[start:end]
                continue
            if begins != start + 1:
                self._check_separator(tokens, start, chunk, body)
                yield body, loops
                body, loops = tokens[start + 1 : begins or end], []
            if begins is not None:
                inner = tokens[begins + 1 : end - 1] if closing.get(begins) == end - 1 else tokens[begins:end]
                loops += inner if is_word(inner[0], "for") else [inner[0]._replace(kind="for"), *inner]
        yield body, loops

    def _loop_at(self, tokens: Tokens, at: int, first: int, closing: dict[int, int]) -> bool:
        if (
            tokens[at].kind == "("
            and at in closing
            and (at == first or tokens[at - 1].end < tokens[at].start)
        ):
            at += 1
        elif at > first and not is_word(tokens[at], "for") and tokens[at - 1].kind not in _VALUE_ENDS:
            return False
        return is_word(tokens[at], "for") or phrases.begins_loop(tokens, at, self.subscripts)

    @staticmethod
    def _continues_loop(separator: Token, chunk: Tokens, loops: Tokens) -> bool:
        if separator.kind != ",":
            return separator.kind != ";" and any(is_word(token, "if") for token in loops)
        condition = next((at for at, token in enumerate(chunk) if is_word(token, "if", "for")), len(chunk))
        is_listed = len(chunk) == 1 and chunk[0].kind == "name" and loops[-1].kind != ".." and len(loops) > 3
        return not phrases.has_relation(chunk[:condition]) and not is_listed

    def _check_separator(self, tokens: Tokens, at: int, after: Tokens, before: Tokens) -> None:
        """Refuse a comma between digits, unless it can only part two constraints."""
        if at < 0 or tokens[at].kind != ",":
            return None
        if not (phrases.has_relation(after) and phrases.has_relation(before)):
            return check_comma(self.text, tokens[at].start, COMMA_IN_NUMBER)
        signs = [it.kind for it in (*before, *after) if it.kind in RELATIONS]
        left, comma, right = tokens[at - 1 : at + 2]
        if (
            signs in (["<", "<"], [">", ">"])
            and (left.end, right.start) == comma.span
            and (left.text + right.text).isdigit()
        ):
            readings = [f"{left.text}, {right.text}", f"{left.text}.{right.text}"]
            raise ambiguity(self.text, (left.start, right.end), readings)
        return None

    def _related(self, body: Tokens, last: list[Piece]) -> list[Piece]:
        """Add a relation, once for each name of the list that leads up to it."""
        names, self.names = self.names, []
        self._check_interval(last, names, body)
        first = next(at for at in outermost(body) if phrases.relates(body[at]))
        if first == 0:
            raise fault("a formula is missing before this; write one", body[0].span)
        paired = (
            body[first].kind == "=" and len(phrases.parted(phrases.inside(body[first + 1 :]) or [], ",")) > 1
        )
        subjects = phrases.subjects(self.text, [*names, body[:first]], paired=paired)
        pieces = []
        for subject, loops in subjects:
            relation = phrases.as_relation(self.text, subject, body[first:])
            if relation is None:
                self.layout.unknowns += subject if len(subject) == 1 else []
                continue
            for part in self._apart(relation):
                pieces += [
                    replace(self.blank, tokens=link, loops=loops) for link in phrases.short_chains(part)
                ]
        self.layout.pieces += pieces
        return pieces

    def _check_interval(self, last: list[Piece], names: list[Tokens], body: Tokens) -> None:
        """`0 <= x, y <= 1` may be two constraints, or the same two bounds on both variables."""
        if not last or last[-1].line != self.blank.line or last[-1].loops:
            return
        if "," not in self.text[last[-1].tokens[-1].end : body[0].start]:
            return
        one, other = phrases.sides(last[-1].tokens), phrases.sides(body)
        if len(one) != 3 or len(other) != 3 or one[1][0].kind != other[1][0].kind or one[1][0].kind == "=":
            return
        if all(map(phrases.is_name, (one[2], other[0]))) and not any(
            map(phrases.is_name, (one[0], other[2]))
        ):
            low, high = (self.text[slice(*span_of(it))] for it in (one[0] + one[1], other[1] + other[2]))
            every = [self.text[slice(*span_of(it))] for it in (one[2], *names, other[0])]
            readings = [
                "; ".join(f"{low} {name} {high}" for name in every),
                f"{low} {every[0]}; {', '.join(every[1:])} {high}",
            ]
            raise ambiguity(self.text, (one[0][0].start, body[-1].end), readings)

    def _apart(self, tokens: Tokens) -> list[Tokens]:
        """`x >= 0   y >= 0` as two constraints. With one space between them, it may also be a chain."""
        parts, done = phrases.sides(tokens), []
        current = parts[0]
        for at in range(1, len(parts) - 1, 2):
            side = parts[at + 1]
            gaps = _gaps(side) if at + 2 < len(parts) and any(it.kind == "name" for it in current) else []
            wide = [gap for gap in gaps if side[gap].start - side[gap - 1].end > 1]
            if len(wide) == 1:
                done.append(current + parts[at] + side[: wide[0]])
                current = side[wide[0] :]
                continue
            if gaps and not phrases.heading(tokens, words=False):
                span = side[gaps[0] - 1].end, side[gaps[0]].start
                reason = "two constraints may meet here; put `,` between them, or `*` if this is a product"
                raise fault(reason, span, ", ", "*")
            current = current + parts[at] + side
        return [*done, current]

    def _left_over(self, last: list[Piece]) -> None:
        """Deal with names that no relation follows: `0 <= x, y`, or a list of variables or starts."""
        names, kind = self.names, self.blank.kind
        before = phrases.sides(last[-1].tokens) if last and last[-1].line == self.blank.line else []
        if kind == "start" and not before:
            self.layout.pieces.append(replace(self.blank, tokens=phrases.joined(names)))
        elif kind == "unknowns" and not before:
            self.layout.unknowns += [token for name in names for token in name if token.kind == "name"]
            self.layout.lists_all = True
        elif (
            len(before) == 3
            and all(map(phrases.is_name, [before[2], *names]))
            and not phrases.is_name(before[0])
        ):
            self.layout.pieces += [replace(self.blank, tokens=before[0] + before[1] + name) for name in names]
        else:
            raise _no_relation(self.text, (names[0][0].start, names[-1][-1].end), bool(self.layout.objective))


def _gaps(side: Tokens) -> list[int]:
    """The positions where one value ends and, after a space, another begins."""
    return [
        at
        for at in outermost(side)
        if at
        and side[at - 1].end < side[at].start
        and side[at - 1].kind in _VALUE_ENDS
        and side[at].kind in _VALUE_STARTS
        and not (side[at - 1].kind == "name" and phrases.takes_argument(side[at - 1]))
    ]


def _no_relation(text: str, span: Span, has_objective: bool) -> PlacedError:
    typed = text[span[0] : span[1]]
    if meant := phrases.misspelt_opener(typed):
        word, opener = meant
        return fault(
            f"{quoted(word)} is not a known word; did you mean `{opener}`?",
            (span[0], span[0] + len(word)),
            opener,
        )
    reason = f"{quoted(typed)} has no `<=`, `>=` or `=`"
    if has_objective or re.search(r"[^\W\d]{2} +[^\W\d]{2}", typed):
        return fault(f"{reason}; complete it, or put `#` before a remark", span, f"# {typed}")
    return fault(
        f"{reason}; if it is the objective, put `min` or `max` before it",
        span,
        f"min {typed}",
        f"max {typed}",
    )
