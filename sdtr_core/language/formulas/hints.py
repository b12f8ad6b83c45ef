"""What an unknown name may have been meant to be."""

from collections.abc import Collection
from itertools import islice

from sdtr_core.language.formulas.syntax import FUNCTIONS, is_pi
from sdtr_core.wording import quoted, suggestion

_WORDS = {
    **dict.fromkeys(
        ("inf", "infinity", "nan"), "; formulas hold finite numbers, so leave out a limit that is infinite"
    ),
    **dict.fromkeys(("and", "or"), "; give each constraint a line of its own"),
    **dict.fromkeys(("minimize", "minimise", "maximize", "maximise"), "; write just the formula here"),
}


def likely_meaning(name: str, known: Collection[str]) -> str:
    """A hint for a name that looks like a keyword, or like known names run together. Otherwise it is ""."""
    if name == "e":
        return "; write `exp(x)` for e^x, or declare `e` under [variables] or [parameters]"
    if name.lower() in _WORDS:
        return _WORDS[name.lower()]
    if name[-1] in "23" and name[:-1] in known:  # A PDF's superscripts are often pasted so.
        return f"; did you mean {quoted(f'{name[:-1]}^{name[-1]}')}? If not, declare it"
    for cut in range(1, min(len(name), 40)):
        head, tail = name[:cut], name[cut:]
        if tail in known and (head in known or is_pi(head)):
            return f"; did you mean {quoted(f'{head}*{tail}')}?"
        if tail in known and head in FUNCTIONS:
            return f"; did you mean {quoted(f'{head}({tail})')}?"
    return ""


def nearest(name: str, known: Collection[str]) -> str:
    """A hint that names the known name nearest in spelling. It stays quick however many the names are."""
    if len(name) > 60:
        return ""
    bare = name.casefold().replace("_", "")
    alike = [other for other in known if other.casefold().replace("_", "") == bare]
    return f"; did you mean {quoted(alike[0])}?" if alike else suggestion(name, islice(known, 20_000))
