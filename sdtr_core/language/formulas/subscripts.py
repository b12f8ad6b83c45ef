"""Give every subscript one form, so that `x₁`, `x_{1}` and `\\sum_{i=1}` need no cases of their own later."""

import re
import unicodedata
from collections.abc import Container, Iterator
from itertools import pairwise

from sdtr_core.language.formulas.tokens import NAME, Token, partners

_OPERATORS = ("sum", "log", "min", "max")
"""The subscript of one of these is no part of its name."""
_LOWERED_LETTERS = re.compile("[ᵢⱼₖₗₘₙₛₜ]+")
_LOWERED_END = re.compile("(?<=[₀-₉ᵢⱼₖₗₘₙₛₜ])(?![₀-₉ᵢⱼₖₗₘₙₛₜ_])")
_NAME = re.compile(NAME)
_SUBSCRIPTED_LETTER = re.compile(r"[^\W\d_]_(?:[0-9]+|[a-z]{1,3}?)(?=[^\W\d_]_|$)")
_MOST_SUBSCRIPT_TOKENS = 9
"""A plain subscript such as `{i, j}` is short. The bound keeps nested braces from costing quadratic time."""


def normalised(tokens: list[Token], declared: Container[str]) -> list[Token]:
    """The tokens with plain letters, with `x_{i, j}` as the name `x_i_j`, and with `x_{i + 1}` as `x[i + 1]`.

    An operator and its subscript become a name, a `_` and a group. A name that is declared stays as it is.
    """
    tokens = list(_plain_names(tokens, declared))
    closing, result, position = partners(tokens), [], 0
    while position < len(tokens):
        token = tokens[position]
        position += 1
        if token.kind != "name" or "_" not in token.text or token.text in declared:
            result.append(token)
            continue
        base, _, subscript = token.text.partition("_")
        end = closing.get(position) if token.text.endswith("_") else None
        if base.lower() in _OPERATORS and (end or _is_short(base, subscript)):
            result += [token._replace(text=base), token._replace(kind="_")]
            result += [] if end else _grouped(token, subscript)
        elif end is None or not base:
            result.append(token)
        elif (name := _joined_name(token.text, tokens, position + 1, end, declared)) is not None:
            result.append(Token("name", name, token.start, tokens[end].end))
            position = end + 1
        else:
            result.append(token._replace(text=token.text[:-1]))
            tokens[position], tokens[end] = (
                tokens[position]._replace(kind="["),
                tokens[end]._replace(kind="]"),
            )
    return result


def _is_short(operator: str, subscript: str) -> bool:
    """Whether `sum_i` or `log_2` is meant, and not a name such as `sum_cost` or `max_1`."""
    return bool(re.fullmatch({"log": r"[0-9]+|e", "sum": "[a-z]"}.get(operator.lower(), "(?!)"), subscript))


def _grouped(token: Token, subscript: str) -> list[Token]:
    inner = token._replace(kind="number" if subscript.isdigit() else "name", text=subscript)
    return [token._replace(kind="{"), inner, token._replace(kind="}")]


def _joined_name(
    base: str, tokens: list[Token], start: int, end: int, declared: Container[str]
) -> str | None:
    """The one name that a base and the tokens of its subscript make, unless they hold arithmetic."""
    if end - start > _MOST_SUBSCRIPT_TOKENS:
        return None
    words = [token for token in tokens[start:end] if token.kind != ","]
    if not words or not all(token.kind == "name" or token.text.isdigit() for token in words):
        return None
    name = base + "_".join(token.text for token in words)
    return plain if name not in declared and (plain := name.replace("_", "", 1)) in declared else name


def _plain_names(tokens: list[Token], declared: Container[str]) -> Iterator[Token]:
    """Join a LaTeX command to its subscript, and read `𝑥₁` as `x1` and `πr` as π times `r`."""
    joined: list[Token] = []
    for token in tokens:
        last = joined[-1] if joined else None
        if last and last.kind == token.kind == "name" and token.text[0] == "_" and _is_attached(last, token):
            joined[-1] = Token("name", last.text + token.text, last.start, token.end)
        else:
            joined.append(token)
    for token in joined:
        if token.kind != "name" or token.text.isascii() or token.text in declared or token.text == "∞":
            yield token
        else:
            yield from _typeset_name(token, declared)


def _is_attached(name: Token, subscript: Token) -> bool:
    """Whether a subscript follows a command at once, or follows an operator as in `\\sum\\limits_{i}`."""
    return name.end == subscript.start or name.text in _OPERATORS


def _typeset_name(token: Token, declared: Container[str]) -> list[Token]:
    if (plain := unicodedata.normalize("NFKC", token.text)) in declared:
        return [token._replace(text=plain)]
    if plain.startswith("π") and plain[1:] in declared:
        return [
            Token("name", "π", token.start, token.start + 1),
            Token("name", plain[1:], token.start + 1, token.end),
        ]
    if token.text.startswith("Σ") and token.text[1:2] == "_":
        return [token._replace(text=f"sum{token.text[1:]}")]
    typed = [part for run in _LOWERED_END.split(token.text) for part in re.split("([π𝜋])", run) if part]
    names = [unicodedata.normalize("NFKC", _LOWERED_LETTERS.sub(r"_\g<0>", part)) for part in typed]
    if not all(map(_NAME.fullmatch, names)):
        return [token]
    return [part._replace(text=name) for part, name in zip(cut(token, typed), names, strict=True)]


def cut(token: Token, names: list[str]) -> list[Token]:
    """A name's token, cut into one for each of the names that it is made of."""
    if token.end - token.start != len(token.text):
        return [token._replace(text=name) for name in names]
    edges = [token.start]
    for name in names:
        edges.append(edges[-1] + len(name))
    return [Token("name", name, *span) for name, span in zip(names, pairwise(edges), strict=True)]


def subscripted_factors(name: str, indices: Container[str]) -> list[str]:
    """The factors of a name such as `x_1x_2` or `c_ix_i`, which LaTeX prints as a product. Else the name."""
    factors = _SUBSCRIPTED_LETTER.findall(name) if name.count("_") > 1 else []
    numbered = all(factor[2:].isdigit() for factor in factors)
    looped = all(letter in indices for factor in factors for letter in factor[2:])
    return factors if "".join(factors) == name and (numbered or looped) else [name]


def subscript_of(name: str, indices: Container[str]) -> tuple[str, list[str]]:
    """A name's base, and the numbers and indices that end it: `x_ij` gives `x`, and `i` and `j`."""
    base, found = name, list[str]()
    while True:
        head, _, last = base.rpartition("_")
        if not head or not last:
            break
        if last.isdigit() or last in indices:
            found.insert(0, last)
        elif all(letter in indices or letter.isdigit() for letter in last):
            found[:0] = last
        else:
            break
        base = head
    if not found and (numbered := re.fullmatch(r"(.*\D)([0-9]+)", name)):
        return numbered[1], [numbered[2]]
    return base, found


def loop_names(tokens: list[Token]) -> set[str]:
    """The indices that the loops of a formula bind, found without parsing it."""
    names: set[str] = set()
    looping, listing = False, False
    for position, token in enumerate(tokens):
        following = tokens[position + 1] if position + 1 < len(tokens) else token
        opens = is_word(token, "for") or (token.kind == "_" and tokens[position - 1].text.lower() == "sum")
        if opens or is_word(token, "sum", "if"):
            looping, listing = not is_word(token, "if"), opens
        elif token.kind == "name" and listing and token.text.lower() in ("all", "each", "every"):
            continue
        elif token.kind == "name" and not is_word(token, "in"):
            after_comma = looping and tokens[position - 1].kind in (",", "(", "{")
            if listing or (after_comma and (following.kind == "=" or is_word(following, "in"))):
                names.add(token.text)
        elif token.kind not in (",", "{", "("):
            listing = False
    return names


def is_word(token: Token, *words: str) -> bool:
    """Whether a token is one of these keywords, as a name or as its sign."""
    return token.kind in words or (token.kind == "name" and token.text.lower() in words)
