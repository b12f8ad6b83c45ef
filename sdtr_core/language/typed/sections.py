"""Find the words that open the parts of a statement: `min`, `s.t.`, `where` and `start`."""

import re
from typing import Literal, NamedTuple

from sdtr_core.language.places import fault

Kind = Literal["objective", "constraints", "unknowns", "givens", "start"]
"""The "unknowns" are what stands under `min`, or after `over`: names, or constraints."""

_SENSE = r"(?P<sense>min|max)(?:imi[sz]e|imum|imal)?(?![^\W_])"
_CAPTION = (
    r"(?:problem|exercise|example|question|task|objective(?: +function)?|goal|solve)"
    r"(?: +[\d.]{1,9}[a-z]?)? *[.:)]?"
)
_OBJECTIVE = re.compile(
    rf"(?:^ *{_CAPTION}|^|[;:]) *(?:\([\w.]{{1,6}}\) *|\w{{1,3}}[.)] +)?(?P<opener>"
    rf"(?:(?:find|determine|compute) +(?:the +|a +)?)?\\?(?:arg *\\?)?{_SENSE}"
    r"(?: +value)?(?: +of\b)?(?: +the +function\b)?\.?(?!\d)"
    r"(?: *[_┬](?:\{(?P<braced>(?:[^{}\n]|\{[^{}\n]*+\})*+)\}|\((?P<round>[^()\n]*+)\)|(?P<bare>\w++)))?"
    r"(?: *(?::|=(?!=)))?)",
    re.IGNORECASE | re.MULTILINE,
)
_ARROW = re.compile(rf"(?:->|→|⟶|\\to|\\(?:long)?rightarrow) *\\?{_SENSE}[.!]?", re.IGNORECASE)
_CALL = re.compile(r"\((?:[^(),\n]|\([^()\n]*+\))*+,")
"""`min(a, b)` at the start of a line is the function."""
_PHRASES = (
    r"(?:s\. *t\b\.?|s\.a\.|subj(?:ect(?:ed)?|\.)? +to\b|such +that\b|so +that\b|under(?= +the +con))"
    r"(?:\s+(?:the +)?(?:following +)?(?:constraints?|conditions?)\b)?"
)
_WORDS: dict[Kind, str] = {
    "unknowns": r"over|with +respect +to|w\.r\.t\.?|(?:decision +)?variables?(?= *:)",
    "constraints": r"st\.?|(?:with +(?:the +)?)?(?:constraints?|bounds)",
    "givens": r"where|given(?: +that)?|with|let|(?:parameters?|data|constants?)(?= *:)",
    "start": (
        r"(?:start(?:ing)?|initial(?= +(?:point|guess|value)))"
        r"(?: +(?:point|values?|guess|at|from|with)\b)*"
    ),
}
_OPENER = re.compile(
    rf"(?<![\w.\\])(?:(?P<phrase>{_PHRASES})|(?:"
    + "|".join(f"(?P<{kind}>{words})" for kind, words in _WORDS.items())
    + r")(?![\w\[]))(?: *:(?!=)| *=(?= *[(\[]))?",
    re.IGNORECASE,
)
_SIGN_BEFORE = re.compile(r"[-+*/^<>=≤≥(\[{] *\Z")
_SIGN_AFTER = re.compile(r" *(?:[+*/^<>=≤≥)\]},]|- )")
"""A word beside a sign is a variable that happens to be called `start` or `st`."""


class Section(NamedTuple):
    kind: Kind
    start: int
    end: int


def sections(text: str) -> tuple[list[Section], bool]:
    """The parts of a masked text in their order, and whether the objective is to be maximised."""
    openers: list[tuple[int, int, Kind]] = []
    found = [it for it in _OBJECTIVE.finditer(text) if _opens_objective(text, it)]
    arrows = list(_ARROW.finditer(text))
    if len(every := sorted([*found, *arrows], key=re.Match.start)) > 1:
        raise fault("there is already an objective; keep one, or add the two up", every[1].span("sense"))
    for match in found:
        group = next((name for name in ("braced", "round", "bare") if match[name]), None)
        openers += [(match.start(), match.start(group), "unknowns")] if group else []
        openers += [(match.end(group) if group else match.start(), match.end(), "objective")]
    for match in arrows:
        line = text.rfind("\n", 0, match.start()) + 1
        openers += [(line, line, "objective"), (match.start(), match.end(), "constraints")]
    for match in _OPENER.finditer(text):
        kind: Kind = next((kind for kind in _WORDS if match[kind]), "constraints")
        is_name = _SIGN_BEFORE.search(text, max(0, match.start() - 8), match.start()) or (
            match.group()[-1] not in ":." and _SIGN_AFTER.match(text, match.end())
        )
        if (match["phrase"] or not is_name) and not any(a <= match.start() < b for a, b, _ in openers[:2]):
            openers.append((*match.span(), kind))
    openers.sort(key=lambda opener: opener[:2])
    ends = [*(start for start, _, _ in openers), len(text)]
    parts = [Section("constraints", 0, ends[0])]
    parts += [Section(kind, start, end) for (_, start, kind), end in zip(openers, ends[1:], strict=True)]
    return parts, bool(every) and every[0]["sense"].lower() == "max"


def _opens_objective(text: str, match: re.Match[str]) -> bool:
    opener = match["opener"]
    if not opener.lstrip("\\").isalpha():
        return not (match["bare"] and _SIGN_AFTER.match(text, match.end("bare")))
    return not _CALL.match(text, match.end())
