"""Small helpers for messages."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from itertools import compress


def quoted(text: str, most: int = 70) -> str:
    """The user's text in backticks, on one printable line, with the middle left out if it is long."""
    if len(text) > most:
        text = f"{text[: most // 2]} … {text[-most // 2 :]}"
    return "`" + "".join(c if c.isprintable() else "?" for c in " ".join(text.split())) + "`"


def listed(names: Sequence[str], most: int = 8) -> str:
    """Join names as in "`a`, `b` and `c`", and cut the list short after `most` of them."""
    words = [quoted(name) for name in names[:most]]
    if len(names) > most:
        words.append(f"{len(names) - most:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def flagged(names: Sequence[str], flags: Iterable[object]) -> str:
    """List, as `listed` does, the names whose flags are set."""
    return listed(list(compress(names, flags)))


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return "; did you mean `x`?" for the known word nearest to `word`, or "" where none is near."""
    folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), folded, n=1)
    return f"; did you mean `{folded[nearest[0]]}`?" if nearest else ""


def described(error: BaseException) -> str:
    """An exception on one line. Surrogates, as in an undecodable file name, are escaped: UTF-8 has none."""
    text = " ".join(str(error).split())[:300].encode(errors="backslashreplace").decode()
    return f"{type(error).__name__}: {text}" if text else type(error).__name__
