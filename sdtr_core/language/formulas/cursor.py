"""A parser's place among the tokens of a formula, and the errors for a token that does not fit there."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from sdtr_core.expressions.limits import Budget
from sdtr_core.language.formulas.hints import unknown_function
from sdtr_core.language.formulas.syntax import Node
from sdtr_core.language.formulas.tokens import CLOSING, RELATIONS, Token, partners
from sdtr_core.language.places import Fix, PlacedError, Span, ambiguity, fault
from sdtr_core.wording import quoted

COMMA_IN_NUMBER = re.compile(r"(?<![\w.])[0-9]+(?:,[0-9]+)+(?:\.[0-9]+)?")
THOUSANDS = re.compile(r"(?<![\w.])[1-9][0-9]{0,2}(?:,[0-9]{3})+(?![0-9])")
_NEARBY = 40
"""How many characters around a token are searched for the number or the name that it belongs to."""
_HEADING = re.compile(r"\s*\w+\s*\([\w\s,]*\)\s*=(?![=<>])\s*")
_SUM = "write a long sum as in `sum(x[i] for i in 1..5)`"
NO_MATRICES = (
    "vectors and matrices are not supported, so write the sum out, as in `sum(c[i]*x[i] for i in 1..3)`"
)
_ADVICE = {
    **dict.fromkeys(("!=", "<>", "≠", "~=", r"\ne", r"\neq"), "a constraint uses `<=`, `>=` or `==`"),
    **dict.fromkeys((";", "&", "and", "or"), "give each constraint a line and a name of its own"),
    **dict.fromkeys(("'", "@", "‖", r"\|", r"\top", "⊤"), NO_MATRICES),
    **dict.fromkeys(("..", "...", "…", "⋯", r"\dots", r"\ldots", r"\cdots"), _SUM),
    **dict.fromkeys(("∏", r"\prod"), "write the product out"),
    **dict.fromkeys(("for", "∀", r"\forall"), "a loop stands after a constraint, or inside `sum( )`"),
    "if": "a condition follows a loop, as in `for i in 1..5 if i != 3`",
    "%": "write 5% as `0.05`",
    "°": "angles are in radians, so write 30° as `30*pi/180`",
    # In a file's double quotes, the backslashes of \beta and \exp have become control characters.
    **dict.fromkeys("\b\x1b", "put a formula that has backslashes in 'single quotes'"),
    ".": "write `*` to multiply, and a decimal point only within a number",
    "#": "put a comment after the closing quote",
}


@dataclass
class Reading:
    """What a parser needs to know beyond the formula itself."""

    declared: Mapping[str, str]
    """The kind of each known name, as `Statement.declared` gives it, or "columns" or "indices"."""
    budget: Budget
    notes: list[str] = field(default_factory=list)
    """The parser adds to these whatever it inferred."""
    strict: bool = False
    """Whether to refuse a doubtful spelling. A file must keep its meaning, so there it gets a note."""
    latex: bool = False
    """Whether the formula is known to be LaTeX, where an exponent without braces is one character."""


class Cursor(ABC):
    def __init__(self, text: str, tokens: list[Token], reading: Reading, relation: bool) -> None:
        """The last of the tokens must be of the kind "end"."""
        self.text, self.tokens, self.reading, self.relation = text, tokens, reading, relation
        self.position, self.depth = 0, 0
        self.next = self.last = tokens[0]

    @abstractmethod
    def sum(self) -> Node:
        """Parse an expression."""

    @cached_property
    def closing(self) -> dict[int, int]:
        return partners(self.tokens)

    def take(self) -> Token:
        self.last = self.next
        if self.next.kind != "end":
            self.position += 1
            self.next = self.tokens[self.position]
        return self.last

    def skip(self, *kinds: str) -> bool:
        """Take the next token if it is of one of these kinds."""
        return self.next.kind in kinds and bool(self.take())

    def ahead(self, count: int) -> Token:
        return self.tokens[min(self.position + count, len(self.tokens) - 1)]

    def shown(self, start: int, end: int) -> str:
        return self.text[start:end].strip()

    def descend(self) -> None:
        """Count one more level of nesting. The caller lowers `depth` again when it returns."""
        self.depth += 1
        if self.depth > (most := self.reading.budget.limits.nesting) + 1:
            reason = f"brackets and powers are nested more than {most} deep"
            raise fault(f"{reason}; give the inner parts a name under [definitions]", self.next.span)

    def close(self, opening: Token) -> int:
        """Take the bracket that closes `opening`, and return where it ends."""
        wanted = CLOSING.get(opening.kind, opening.kind)
        if self.next.kind == wanted:
            return self.take().end
        if self.next.kind in ("end", *RELATIONS, *CLOSING.values()):
            reason = (
                f"this `{opening.kind}` is never closed; add `{wanted}` before the formula or its side ends"
            )
            raise fault(reason, opening.span)
        raise self.unexpected(opening)

    def doubt(self, span: Span, readings: list[str]) -> None:
        """Refuse, or note, a spelling that has always been read as the first of its readings."""
        if self.reading.strict:
            raise ambiguity(self.text, span, readings)
        typed, taken = quoted(self.shown(*span)), quoted(readings[0])
        self.reading.notes.append(
            f"{typed} was read as {taken}. If {quoted(readings[1])} was meant, write that."
        )

    def check_comma(self, position: int, pattern: re.Pattern[str]) -> None:
        """Refuse a comma at `position` that may be part of a number."""
        check_comma(self.text, position, pattern)

    def unexpected(self, opening: Token | None = None) -> PlacedError:
        """The error for the next token, which stands after a complete expression."""
        token = self.next
        if token.kind in CLOSING.values():
            return fault(f"this `{token.kind}` closes nothing; remove it, or open it", token.span, "")
        if token.kind in ("^", "raised"):
            return fault("a power of a power needs brackets, as in `(x^2)^3`", token.span)
        if token.kind != ",":
            return self.meaningless()
        self.check_comma(token.start, COMMA_IN_NUMBER)
        before = self.text[: opening.start].rstrip() if opening and opening.kind == "(" else ""
        called = re.search(r"[^\W\d]\w*$", before[-_NEARBY:])
        if called and not self.reading.declared.get(called.group()):
            return self.unknown_function(
                Token("name", called.group(), len(before) - len(called[0]), len(before))
            )
        return fault(
            "a comma only separates a function's arguments; "
            "write one formula to a line, such as `x >= 0` and then `y >= 0`",
            token.span,
        )

    def missing(self) -> PlacedError:
        """The error for the next token, which stands where an expression should begin."""
        if self.next.kind == "end":
            return fault(
                f"the formula ends after `{self.last.text}`; finish it, or remove that", self.last.span
            )
        if self.next.kind in ("other", "text", ".", ".."):
            return self.meaningless()
        return fault(
            f"a number, a name or `(` is missing before {quoted(self.shown(*self.next.span))}", self.next.span
        )

    def meaningless(self) -> PlacedError:
        typed = self.text[self.next.start : self.next.end]
        shown = (
            quoted(typed) if typed.isprintable() or len(typed) > 1 else f"the character U+{ord(typed):04X}"
        )
        advice = _ADVICE.get(typed, "use numbers, names, `+ - * / ^` and brackets")
        return fault(f"{shown} has no meaning at this place in a formula; {advice}", self.next.span)

    def unknown_function(self, name: Token, otherwise: str = "") -> PlacedError:
        heading = None if self.reading.strict else _HEADING.match(self.text)
        # In a constraint, `sine(x) = 1` has no heading: its `=` is the relation.
        if heading and (not self.relation or re.search("[<>=≤≥]", self.text[heading.end() :])):
            error = fault(
                "leave out the function's name, and write just the formula after the `=`", name.span
            )
            return PlacedError(error.reason, error.place, (Fix(heading.span(), ""),))
        return unknown_function(name.text, name.span, otherwise)


def check_comma(text: str, position: int, pattern: re.Pattern[str]) -> None:
    """Refuse a comma at `position` that may be part of a number, as `pattern` describes one."""
    for match in pattern.finditer(text, max(0, position - _NEARBY), position + _NEARBY):
        if match.start() < position < match.end():
            typed = match.group()
            readings = [] if re.fullmatch("0,[0-9]+", typed) else [typed.replace(",", "")]
            if typed.count(",") == 1 and "." not in typed:
                readings.append(typed.replace(",", "."))
            if pattern is THOUSANDS:
                readings.append(typed.replace(",", ", "))
            raise ambiguity(text, match.span(), readings, "has a comma, which is ambiguous in a number")
