"""Cut a formula into numbers, names and signs. Those of PDFs, LaTeX and programs become plain ones."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from sdtr_core.language.places import Span

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FRACTIONS = "¼½¾⅓⅔⅛"
_ACCENTS = "".join(c for c in map(chr, range(0x300, 0x3100)) if unicodedata.category(c) in ("Mn", "Mc"))
_NOT_LETTERS = _RAISED + _FRACTIONS + "ⁿˆ"
MINUS_SIGNS = "−–—‐‑‒﹣－"
INVISIBLE = "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\u2061\u2062\ufeff"
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi "
    "chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
GREEK = _GREEK.split()
GREEK_LETTERS = {
    unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('MBD', 'MD')}"): name
    for name in GREEK
    for case in ["CAPITAL" if name[0].isupper() else "SMALL"]
}
"""The name of each Greek letter."""
FONTS = r"text(?:rm|it|bf|normal|sf|tt|up)?|mbox|math(?:rm|it|bf|sf|bb|cal|op)|operatorname\*?|boldsymbol|bm"
"""LaTeX's commands that change only how their argument looks."""

NUMBER = rf"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+{MINUS_SIGNS}]?[0-9]+)?"
NAME = rf"[^\W\d{_NOT_LETTERS}](?:[^\W{_NOT_LETTERS}]++|[{_ACCENTS}])*+"
_MODULES = r"np|numpy|[Mm]ath|jnp|torch|sp|sympy|pyo|cp|ca|casadi"
_SUM_WITH_LIMITS = rf"[∑Σ][ᵢⱼₖₜ]₌[₀-₉]+(?:[ⁿᵐᴺᴹᵀ]|[{_RAISED}]+)|∑[ᵢⱼₖₜ]"
_TOKEN = re.compile(
    r"(?=\S)(?:"  # This saves trying every kind of token at each space.
    r"(?P<common>[+/^(),]|\*(?!\*)|-(?!-?>))"  # These are half of all tokens, so they are tried first.
    rf"|(?P<number>{NUMBER})|(?P<limits>{_SUM_WITH_LIMITS})|(?:{_MODULES})\.(?:linalg\.)?(?P<imported>[A-Za-z]\w*+)|(?P<name>{NAME})"
    rf"|(?P<raised>[⁻⁺]?[{_RAISED}]+)|\*\*|[<>=!~:]=|=[<>]|<>|--?>|\.[*/^]|\.{{2,}}"
    rf"|\\(?:{FONTS})\s*\{{\s*(?P<styled>{NAME})\s*\}}"
    r"|(?P<layout>\\(?:left|right|[bB]igg?[lr]?|q?quad|displaystyle|textstyle|(?:no)?limits)(?![A-Za-z])"
    r"|\\[,;:! ()\[\]]|\$)|\\(?P<command>[A-Za-z]++|[{|}])"
    r"""|(?<![\w)\]])(?P<text>"[^"\n]{0,200}+"|'[^'\n]{0,200}+')"""
    rf"|[^\s{INVISIBLE}])"
)
_SPELLINGS = {
    "+": ["+", "＋"],
    "-": ["-", *MINUS_SIGNS],
    "*": ["*", ".*", *"×·⋅∙•∗＊", r"\cdot", r"\times", r"\ast"],
    "/": ["/", "./", *"÷∕⁄／", r"\div"],
    "^": ["^", ".^", "**", "ˆ"],
    "<": ["<=", "=<", *"<≤⩽≦＜", r"\le", r"\leq", r"\leqslant", r"\leqq", r"\lt"],
    ">": [">=", "=>", *">≥⩾≧＞", r"\ge", r"\geq", r"\geqslant", r"\geqq", r"\gt"],
    "=": ["==", "=", "＝", ":=", "≔", r"\coloneqq"],
    "!=": ["!=", "<>", "≠", "~=", r"\ne", r"\neq"],
    "(": ["(", "（", "〖"],
    ")": [")", "）", "〗"],
    "{": ["{", r"\{", r"\lbrace"],
    "}": ["}", r"\}", r"\rbrace"],
    "|": ["|", "∣", r"\vert", r"\lvert", r"\rvert", r"\mid"],
    ",": [",", "，"],
    "√": ["√", r"\sqrt"],
    "frac": [r"\frac", r"\dfrac", r"\tfrac"],
    "..": ["…", "⋯", r"\dots", r"\ldots", r"\cdots", r"\dotsc", r"\dotsb"],
    "→": ["→", "⟶", r"\to", r"\rightarrow", r"\longrightarrow"],
    "for": ["∀", r"\forall"],
    "in": ["∈", "∊", r"\in"],
    **{sign: [sign] for sign in "[];:."},
}
_SIGNS = {spelling: sign for sign, spellings in _SPELLINGS.items() for spelling in spellings}
_OPERATORS = "sum min max exp log ln sin cos tan sec csc cot sinh cosh tanh arcsin arccos arctan"
_NAMES = {
    **{f"\\{name}": name for name in (*GREEK, *_OPERATORS.split(), "ell")},
    **{rf"\var{name}": name for name in ("epsilon", "theta", "phi", "rho")},
    "∑": "sum",
    "∞": "∞",
    r"\infty": "∞",
}
"""The signs and commands that stand for a name."""
_PLAIN_MINUS = str.maketrans(dict.fromkeys(MINUS_SIGNS, "-"))

RELATIONS = ("<", ">", "=")
CLOSING = {"(": ")", "[": "]", "{": "}"}


class Token(NamedTuple):
    kind: str
    """One of "number", "name", "raised" for an exponent in superscript, "text" for one in quotes, "other" for
    what has no meaning, and "end". Otherwise it is a sign or a keyword in its plain form."""
    text: str
    start: int
    end: int

    @property
    def span(self) -> Span:
        return self.start, self.end


def plain_minus(text: str) -> str:
    return text if text.isascii() else text.translate(_PLAIN_MINUS)


def scan(text: str, start: int = 0, end: int | None = None) -> Iterator[Token]:
    """The tokens of a text, or of a part of it. Nothing is refused here."""
    for match in _TOKEN.finditer(text, start, len(text) if end is None else end):
        kind, typed = match.lastgroup, match.group()
        if kind == "common":
            yield Token(typed, typed, match.start(), match.end())
        elif kind == "name" or (kind == "number" and typed.isascii()):
            yield Token(kind, typed, match.start(), match.end())
        elif kind == "number":
            yield Token(kind, plain_minus(typed), *match.span())
        elif typed in _SIGNS:
            yield Token(_SIGNS[typed], typed, *match.span())
        elif kind == "limits":
            yield from (token._replace(start=match.start(), end=match.end()) for token in _spelled_sum(typed))
        elif kind != "layout":
            yield Token(*_rare(kind, match), *match.span())


def _spelled_sum(typed: str) -> Iterator[Token]:
    """The tokens of `sum_{i=1}^{n}`, for a sum whose limits are in small letters, as in `∑ᵢ₌₁ⁿ`."""
    below = re.split("(?<=[₀-₉])(?![₀-₉])", typed[1:])
    return scan(unicodedata.normalize("NFKC", "sum_{" + "}^{".join(filter(None, below)) + "}"))


def _rare(kind: str | None, match: re.Match[str]) -> tuple[str, str]:
    """The kind and the text of a token that is not a plain name, number or sign."""
    typed = match.group()
    if kind == "imported" and match[kind] == "e":
        return "euler", "e"
    if kind in ("imported", "styled"):
        return "name", match[kind]
    if kind == "raised":
        return kind, plain_minus(unicodedata.normalize("NFKC", typed))
    if kind == "text":
        return kind, typed[1:-1]
    if typed in _NAMES:
        return "name", _NAMES[typed]
    if typed in _FRACTIONS:
        return "number", repr(unicodedata.numeric(typed))
    return ".." if typed.startswith("..") else "→" if typed.endswith("->") else "other", typed


def partners(tokens: list[Token]) -> dict[int, int]:
    """For the position of each opening bracket that is closed, the position of the closing one."""
    found, opened = {}, []
    for position, token in enumerate(tokens):
        if token.kind in CLOSING:
            opened.append(position)
        elif opened and token.kind in (")", "]", "}"):
            found[opened.pop()] = position
    return found
