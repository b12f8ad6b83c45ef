"""Read a limit on a whole vector, such as `x >= 0` beside `x1` and `x2`, as one on each member."""

import re
from collections import Counter, defaultdict
from dataclasses import replace

from sdtr_core.language.formulas.spelling import is_reserved
from sdtr_core.language.formulas.subscripts import normalised
from sdtr_core.language.typed.givens import Sorted
from sdtr_core.language.typed.phrases import Tokens, sides
from sdtr_core.language.typed.pieces import Piece
from sdtr_core.wording import listed, quoted

_NUMBERED = re.compile(r"([^\W\d_]+)_?[0-9][0-9_]*")
_WHOLE = re.compile(r"([^\W\d_]+?)(?:_?[ijk]{1,2})?")


def spread(objective: Tokens, pieces: Sorted, notes: list[str]) -> None:
    """Replace each such limit or start by one for each member, unless the name is used in another way too."""
    given = {piece.tokens[0].text for piece in pieces.values}
    simple = {id(piece): _subject(piece, given) for piece in (*pieces.constraints, *pieces.starts)}
    formulas = [
        objective,
        *(it.tokens for it in (*pieces.constraints, *pieces.values) if not simple.get(id(it))),
    ]
    counts = Counter(it.text for tokens in formulas for it in normalised(tokens, ()) if it.kind == "name")
    members: dict[str, dict[str, None]] = defaultdict(dict)
    for name in (name for name in [*counts, *filter(None, simple.values())] if name not in given):
        for numbered in _NUMBERED.finditer(name) if re.fullmatch(rf"(?:{_NUMBERED.pattern})+", name) else ():
            members[numbered[1]][numbered.group()] = None
    for group in (pieces.constraints, pieces.starts):
        result = []
        for piece in group:
            name = simple[id(piece)]
            whole = _WHOLE.fullmatch(name) if name and name not in counts else None
            own = list(members.get(whole[1], ())) if whole else []
            if len(own) < 2:
                result.append(piece)
                continue
            notes.append(f"{quoted(name)} was read as each of {listed(own)}.")
            tokens = normalised(piece.tokens, ())
            for member in own:
                result.append(
                    replace(
                        piece, tokens=[it._replace(text=member) if it.text == name else it for it in tokens]
                    )
                )
        group[:] = result


def _subject(piece: Piece, given: set[str]) -> str:
    """The name that a piece limits by numbers and `given` values alone, or ""."""
    tokens = normalised(piece.tokens, ())
    names = [token.text for token in tokens if token.kind == "name" and not is_reserved(token.text, "")]
    names = [name for name in names if name not in given]
    alone = any([token.text for token in side] == names for side in sides(tokens))
    return names[0] if len(names) == 1 and alone and not piece.loops else ""
