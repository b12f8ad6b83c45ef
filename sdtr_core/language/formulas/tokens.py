"""Cut a formula into numbers, names and signs, reading the characters of a PDF as their plain forms."""

import re
import unicodedata
from collections.abc import Container, Iterator
from typing import NamedTuple

from sdtr_core.language.places import fault

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FRACTIONS = "¼½¾⅓⅔⅛"
_ACCENTS = "".join(c for c in map(chr, range(0x300, 0x3100)) if unicodedata.category(c) in ("Mn", "Mc"))
_NOT_LETTERS = _RAISED + _FRACTIONS + "ⁿˆ"
MINUS_SIGNS = "−–—‐‑‒﹣－"
INVISIBLE = "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\u2061\u2062\ufeff"

NUMBER = rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+{MINUS_SIGNS}]?[0-9]+)?"
NAME = rf"[^\W\d{_NOT_LETTERS}](?:[^\W{_NOT_LETTERS}]|[{_ACCENTS}])*+"
_TOKEN = re.compile(
    rf"(?P<number>{NUMBER})|(?P<name>{NAME})|(?P<raised>[⁻⁺]?[{_RAISED}]+)"
    rf"|\*\*|[<>=!~]=|=[<>]|<>|[^\s{INVISIBLE}]"
)
_SPELLINGS = {
    "+": ["+", "＋"],
    "-": ["-", *MINUS_SIGNS],
    "*": ["*", *"×·⋅∙•∗＊"],
    "/": ["/", *"÷∕⁄／"],
    "^": ["^", "**", "ˆ"],
    "<": ["<=", "=<", *"<≤⩽≦＜"],
    ">": [">=", "=>", *">≥⩾≧＞"],
    "=": ["==", "=", "＝"],
    "(": ["(", "（"],
    ")": [")", "）"],
    ",": [","],
    "√": ["√"],
}
_SIGNS = {spelling: sign for sign, spellings in _SPELLINGS.items() for spelling in spellings}
_SUBJECT_TO = re.compile(r"\s*(s\.t\b\.?|subject to\b)", re.IGNORECASE)
_ADVICE = {
    **dict.fromkeys("[]{}", "use round brackets, and plain names such as `x1`"),
    **dict.fromkeys(("!=", "<>", "≠", "~="), "a constraint uses `<=`, `>=` or `==`"),
    **dict.fromkeys(";&", "give each constraint a line and a name of its own"),
    "|": "write `abs(x)` for |x|",
    "%": "write 5% as `0.05`",
    "°": "angles are in radians, so write 30° as `30*pi/180`",
    # In a file's double quotes, the backslashes of \beta and \exp have become control characters.
    **dict.fromkeys("\\\b\x1b", "write plain formulas such as `sqrt(x)/2`, not LaTeX"),
    ".": "a point belongs in a number, as in `0.5`; write `*` to multiply",
    "#": "put a comment after the closing quote",
    "∞": "leave out a limit that is infinite",
}
_PLAIN_MINUS = str.maketrans(dict.fromkeys(MINUS_SIGNS, "-"))


class Token(NamedTuple):
    kind: str
    """"number", "name", "raised" for an exponent in superscript, "end", or a sign in its plain form."""
    text: str
    start: int
    end: int


def plain_minus(text: str) -> str:
    return text if text.isascii() else text.translate(_PLAIN_MINUS)


def tokens(formula: str, declared: Container[str]) -> Iterator[Token]:
    if preamble := _SUBJECT_TO.match(formula):
        raise fault(f"leave out `{preamble[1]}`, and write just the constraint", preamble.span(1))
    for match in _TOKEN.finditer(formula):
        kind, text = match.lastgroup, match.group()
        start, end = match.span()
        if kind == "name" and not text.isascii() and text not in declared:
            yield from _typeset_name(text, start, declared)
        elif kind == "name":
            yield Token(kind, text, start, end)
        elif kind == "number":
            yield Token(kind, plain_minus(text), start, end)
        elif kind == "raised":
            yield Token(kind, plain_minus(unicodedata.normalize("NFKC", text)), start, end)
        elif text in _SIGNS:
            yield Token(_SIGNS[text], text, start, end)
        elif text in _FRACTIONS:
            yield Token("number", repr(unicodedata.numeric(text)), start, end)
        else:
            shown = f"`{text}`" if text.isprintable() else f"the character U+{ord(text):04X}"
            advice = _ADVICE.get(text, "use numbers, names, `+ - * / ^` and round brackets")
            raise fault(f"{shown} has no meaning in a formula; {advice}", (start, end))
    yield Token("end", "", len(formula), len(formula))


def _typeset_name(text: str, start: int, declared: Container[str]) -> Iterator[Token]:
    """Read `𝑥₁` as a declared `x1`, and `πr` as π times a declared `r`."""
    plain, end = unicodedata.normalize("NFKC", text), start + len(text)
    if plain in declared or plain == "π":
        yield Token("name", plain, start, end)
    elif plain.startswith("π") and plain[1:] in declared:
        yield Token("name", "π", start, start + 1)
        yield Token("name", plain[1:], start + 1, end)
    else:
        yield Token("name", text, start, end)
