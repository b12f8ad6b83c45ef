"""What an unknown name may have been meant to be. A hint is given only where it is likely to be true."""

import re
from collections.abc import Collection
from difflib import get_close_matches
from itertools import islice

from sdtr_core.language.formulas.printing import plain
from sdtr_core.language.formulas.syntax import FUNCTIONS, Node, is_infinity
from sdtr_core.language.formulas.tokens import NAME
from sdtr_core.language.places import PlacedError, Span, fault
from sdtr_core.wording import quoted

_DECLARE = "declare it under [variables] or [parameters]"
_WORDS = {
    **dict.fromkeys(("and", "or"), "give each constraint a line of its own"),
    **dict.fromkeys(("minimize", "minimise", "maximize", "maximise"), "write just the formula here"),
}
_VECTOR_FUNCTIONS = ("norm", "dot", "mean", "prod", "transpose")
_LACKING = "sign sgn sinc asinh acosh atanh arcsinh arccosh arctanh coth sech erfc expm1 exp2 log1p cbrt"
"""These are real functions that sdtr lacks, and no misspellings of the ones that look like them."""
_LONGEST_NAME = 60
_MOST_KNOWN = 20_000
"""Longer names, and further known ones, are not compared, so that a hint never takes long."""
_LIKENESS = 0.75
"""How alike two names must be, by difflib's measure. It lets one letter in four be wrong."""


def unknown_name(name: str, span: Span, known: Collection[str], declare: str = _DECLARE) -> PlacedError:
    """The error for a name that nothing declares."""
    reason = f"unknown name {quoted(name)}"
    if is_infinity(name) or name.lower() == "nan":
        return fault(f"{reason}; formulas hold finite numbers, so leave out a limit that is infinite", span)
    if name == "e":
        return fault(f"{reason}; write `exp(1)` for Euler's number, or {declare}", span, "exp(1)")
    if name.lower() in _WORDS:
        return fault(f"{reason}; {_WORDS[name.lower()]}", span)
    if meant := likely_meaning(name, known) or nearest(name, known):
        return fault(f"{reason}; did you mean {quoted(meant)}? If not, {declare}", span, meant)
    return fault(f"{reason}; {declare}", span)


def unknown_function(name: str, span: Span, otherwise: str) -> PlacedError:
    reason = f"unknown function {quoted(name)}"
    if name == "In":  # In most typefaces this looks just like `ln`.
        return fault(f"{reason}; did you mean `ln`, with a small L?", span, "ln")
    if name.lower() == "lg":
        return fault(f"{reason}; write `log10` or `log2`, whichever base is meant", span, "log10", "log2")
    if name.lower() in _LACKING.split():
        return fault(f"{reason}; write it with the functions {', '.join(FUNCTIONS)}", span)
    if meant := get_close_matches(name[:_LONGEST_NAME].lower(), FUNCTIONS, 1, _LIKENESS):
        return fault(f"{reason}; did you mean `{meant[0]}`?", span, meant[0])
    if name.lower() in _VECTOR_FUNCTIONS:
        return fault(f"{reason}; write it with a sum, as in `sum(x[i]^2 for i in 1..3)`", span)
    return fault(f"{reason}{otherwise}; the functions are {', '.join(FUNCTIONS)}", span)


def is_doubtful(name: str, known: Collection[str]) -> bool:
    """Whether a name that is not declared is more likely a mistake than a new variable."""
    return name == "e" or is_infinity(name) or name.lower() in _WORDS or bool(likely_meaning(name, known))


def likely_meaning(name: str, known: Collection[str]) -> str:
    """`x^2` for `x2`, since a PDF's superscripts are often pasted so. It is "" where `x1` is a name too."""
    base = name[:-1]
    if name[-1] in "23" and base in known and not base[-1].isdigit() and f"{base}1" not in known:
        return f"{base}^{name[-1]}"
    return ""


def nearest(name: str, known: Collection[str]) -> str:
    """The known name that `name` is likely a misspelling of, or "". Their numbers must agree."""
    if len(name) > _LONGEST_NAME:
        return ""
    bare = name.casefold().replace("_", "")
    if alike := [other for other in known if other.casefold().replace("_", "") == bare]:
        return alike[0]
    numbers = re.findall("[0-9]+", name)
    folded = {it.casefold(): it for it in islice(known, _MOST_KNOWN) if re.findall("[0-9]+", it) == numbers}
    close = get_close_matches(name.casefold(), folded, 1, _LIKENESS)
    return folded[close[0]] if close else ""


def misspelt(reason: str, name: str, span: Span, known: Collection[str], otherwise: str) -> PlacedError:
    """The error for a name at `span` that is not known. It offers the nearest one, or else the advice."""
    if not (meant := nearest(name, known)):
        return fault(f"{reason}; {otherwise}", span)
    spelling = meant if re.fullmatch(NAME, meant) else plain(Node("label", meant, (), *span))
    return fault(f"{reason}; did you mean {quoted(meant)}?", span, spelling)


def did_you_mean(name: str, known: Collection[str]) -> str:
    """The end of a message that suggests the nearest known name, or "" if none is near."""
    meant = nearest(name, known)
    return f"; did you mean {quoted(meant)}?" if meant else ""
