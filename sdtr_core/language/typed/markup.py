"""Blank out comments and what only arranges a page. The text keeps its length, so every place stays true."""

import re

from sdtr_core.language.formulas.tokens import FONTS, INVISIBLE, NAME

_LATEX = re.compile(r"\\[A-Za-z]{2}|\\\\")
_GROUP = r"\{((?:[^{}\n]|\{[^{}\n]{0,200}\}){0,200})\}"
_COMMENT = re.compile(r"#.*|^ *(?:%|//).*|(?:(?<=[^\d\s])|(?<=\s)) %+ *[^\W\d].*", re.MULTILINE)
"""A `%` begins one only where it cannot mean per cent, or a remainder."""
_LATEX_COMMENT = re.compile(r"(?<![\\\d])%.*")
_LAYOUT = re.compile(
    r"\\begin\{(?:array|alignat\*?|alignedat|tabular)\}(?:\[\w\])?"
    + _GROUP
    + r"|\\(?:begin|end)\{[\w*]+\}(?:\[\w\])?"
    r"|\\(?:label|tag\*?|[hv]space\*?|[hv]?phantom)"
    + _GROUP
    + r"|\\(?:nonumber|notag|hfill|q?quad|limits)(?![A-Za-z])"
    r"|\\left\\\{(?=\s*\\begin)|\\(?:left|right)\.|\\[,;:! ()\[\]]|[&$]|~(?!=)"
)
_ROW_END = re.compile(r"\\\\(?:\[[\w. -]{0,20}\])?")
_STYLED = re.compile(rf"\\(?:{FONTS})\s*{_GROUP}")
_UNDERSET = re.compile(rf"\\underset\s*{_GROUP}\s*{_GROUP}")
_KEYWORD = re.compile(
    r"(?:min|max)(?:imi[sz]e|imum)?|st|where|given|with|let|start|constraints?|over", re.IGNORECASE
)
_BOLD = re.compile(r"(?<![\w)\]*])\*\*(?=[A-Za-z])([A-Za-z. :]{2,20})\*\*")
_BULLET = re.compile(r"^ *(?:[•◦▪‣]|\* (?=.*[<>=≤≥]))", re.MULTILINE)


def is_latex(text: str) -> bool:
    return bool(_LATEX.search(text))


def masked(text: str) -> str:
    """The text with spaces for its markup, and with a new line wherever LaTeX begins one."""
    text = re.sub(rf"[^\S\n]|[{INVISIBLE}]", " ", text)
    latex = is_latex(text)
    text = _COMMENT.sub(_blank, _LATEX_COMMENT.sub(_blank, text) if latex else text)
    text = _BULLET.sub(_blank, _BOLD.sub(r"  \1  ", text))
    if not latex:
        return text.replace("$", " ").replace("&&", "; ").replace("&", ";")
    text = _LAYOUT.sub(_blank, _ROW_END.sub(lambda match: "\n".ljust(len(match.group())), text))
    for _ in range(2):  # One such command may stand inside another.
        text = _STYLED.sub(_unstyled, text)
    return _UNDERSET.sub(lambda match: f"{match[2].strip()}_{{{match[1]}}}".ljust(len(match.group())), text)


def _blank(match: re.Match[str]) -> str:
    return " " * len(match.group())


def _unstyled(match: re.Match[str]) -> str:
    """Words without their `\\text{ }`. A single name keeps it, since a subscript may follow."""
    inside = match[1].strip()
    if re.fullmatch(NAME, inside) and not _KEYWORD.fullmatch(inside):
        return match.group()
    return " " * (match.start(1) - match.start()) + match[1] + " "
