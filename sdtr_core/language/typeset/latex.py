"""Typeset a syntax tree as it was typed, in the part of LaTeX that KaTeX knows."""

import re
import unicodedata

from sdtr_core.language.formulas.syntax import Node, fold
from sdtr_core.language.formulas.tokens import GREEK_LETTERS

_LETTERS = {spelling: f"\\{name}" for letter, name in GREEK_LETTERS.items() for spelling in (letter, name)}
_FUNCTIONS = {
    **{name: f"\\{name}" for name in ("exp", "log", "ln", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: f"\\arc{name[1:]}" for name in ("asin", "acos", "atan")},
    **{name: rf"\operatorname{{{name}}}" for name in ("erf", "atan2", "min", "max")},
    "log10": r"\log_{10}",
}
_RELATIONS = {"<": r"\le", ">": r"\ge", "=": "="}
_COMPARISONS = {"<": "<", ">": ">", "<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne"}
_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "_&%#{}"},
    "$": r"\textdollar{}",
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
}
_OPEN, _CLOSE = r"\left(", r"\right)"


def latex_text(text: str) -> str:
    """Typeset free text, such as a constraint's name, so that none of it is read as a command."""
    plain = unicodedata.normalize("NFC", text)
    shown = (c if c.isprintable() else " " for c in plain if not "\u0300" <= c <= "\u036f")
    return r"\text{" + "".join(_ESCAPES.get(c, c) for c in shown) + "}"


def latex_name(name: str) -> str:
    """Typeset `x1` and `x_1` as x₁, `sigma_max` with a Greek letter and a subscript, and a word upright."""
    match = re.fullmatch(r"([^_]+)_(.+)", name) or re.fullmatch(r"([^_0-9]+)([0-9][0-9_]*)", name)
    return f"{_word(match[1])}_{{{_word(match[2])}}}" if match else _word(name)


def _word(word: str) -> str:
    if word in _LETTERS:
        return _LETTERS[word]
    return word if re.fullmatch("[A-Za-z]|[0-9]+", word) else latex_text(word)


def latex_number(text: str) -> str:
    mantissa, _, exponent = text.lower().partition("e")
    if not exponent:
        return mantissa
    power = "10^{" + "-" * exponent.startswith("-") + (exponent.lstrip("+-0") or "0") + "}"
    return power if mantissa == "1" else rf"{mantissa} \times {power}"


def latex(tree: Node) -> str:
    return fold(tree, _typeset)


def _typeset(node: Node, parts: list[str]) -> str:
    match node.form:
        case "number":
            return latex_number(node.text)
        case "name":
            return r"\infty" if node.text == "∞" else latex_name(node.text)
        case "brackets":
            return _OPEN + parts[0] + _CLOSE
        case "negation":
            return f"-{parts[0]}"
        case "sum":
            return parts[0] + "".join(
                f" {sign} {_signless(part)}" for sign, part in zip(node.text[1:], parts[1:], strict=True)
            )
        case "product":
            return _product(node, parts)
        case "power":
            is_open = node.parts[0].form == "total" or (node.parts[0].form == "number" and "^" in parts[0])
            base = _OPEN + parts[0] + _CLOSE if is_open else parts[0]
            base = base if node.parts[0].form in ("name", "member") else f"{{{base}}}"
            return f"{base}^{{{_bare(node.parts[1], parts[1])}}}"
        case "relation":
            return parts[0] + "".join(
                f" {_RELATIONS[sign]} {part}" for sign, part in zip(node.text, parts[1:], strict=True)
            )
        case "call":
            return _call(node.text, ", ".join(parts))
        case _:
            return _indexed(node, parts)


def latex_member(name: str, indices: list[str]) -> str:
    """A name with its indices, which are LaTeX already, as a subscript."""
    symbol = latex_name(name)
    return (f"{{{symbol}}}" if "_{" in symbol else symbol) + f"_{{{', '.join(indices)}}}"


def _indexed(node: Node, parts: list[str]) -> str:
    """Typeset the forms that families bring: members, Σ, ∀, sets and conditions."""
    match node.form:
        case "member":
            return latex_member(node.text, parts)
        case "total":
            is_term = node.parts[0].form not in ("sum", "negation")
            return _sigmas(node.parts[1:], parts[1:]) + (parts[0] if is_term else _OPEN + parts[0] + _CLOSE)
        case "family":
            return parts[0] + r" \quad \forall\, " + r",\ ".join(parts[1:])
        case "loop":
            return rf"{latex_name(node.text)} \in {parts[0]}"
        case "range":
            return rf"\{{{parts[0]}, \dots, {parts[1]}\}}"
        case "list":
            return rf"\{{{', '.join(parts)}\}}"
        case "comparison":
            links = zip(node.text.split(), parts[1:], strict=True)
            return parts[0] + "".join(f" {_COMPARISONS[sign]} {part}" for sign, part in links)
        case "and" | "or":
            grouped = [
                f"({text})" if it.form == "or" else text for it, text in zip(node.parts, parts, strict=True)
            ]
            return rf" \text{{ {node.form} }} ".join(grouped)
        case "not":
            return rf"\text{{not }}({parts[0]})"
        case "filter":
            return parts[0]
        case _:
            return latex_text(node.text)


def _sigmas(clauses: tuple[Node, ...], parts: list[str]) -> str:
    """A Σ for each loop, with the conditions that follow the loop written under it."""
    signs: list[list[str]] = []
    for clause, text in zip(clauses, parts, strict=True):
        if clause.form == "filter":
            signs[-1][0] += rf",\ {text}"
        elif clause.parts[0].form == "range":
            low, high = map(latex, clause.parts[0].parts)
            signs.append([f"{latex_name(clause.text)} = {low}", f"^{{{high}}}"])
        else:
            signs.append([text, ""])
    return "".join(rf"\sum_{{{below}}}{above} " for below, above in signs)


def _call(function: str, arguments: str) -> str:
    if function == "sqrt":
        return rf"\sqrt{{{arguments}}}"
    if function == "abs":
        return rf"\left\lvert {arguments}\right\rvert "
    return _FUNCTIONS[function] + _OPEN + arguments + _CLOSE


def _product(node: Node, parts: list[str]) -> str:
    """Each division is a fraction, over the factors since the last one."""
    done: list[str] = []
    above: list[tuple[Node, str]] = []
    for sign, factor, text, following in zip(node.text, node.parts, parts, node.text[1:] + " ", strict=True):
        if sign == "*":
            if factor.form == "total" and following == "*":  # A Σ would otherwise reach over the next factor.
                text = _OPEN + text + _CLOSE
            above.append((factor, text))
            continue
        top = _bare(*above[0]) if len(above) == 1 else _side_by_side([text for _, text in above]) or "1"
        done.append(rf"\frac{{{top}}}{{{_bare(factor, text)}}}")
        above = []
    return _side_by_side(done + [text for _, text in above])


def _side_by_side(factors: list[str]) -> str:
    """Join factors by a thin space, or by a dot before a digit or a fraction, where a gap could mislead."""
    return "".join(factors[:1]) + "".join(
        (r" \cdot " if re.match(r"\{*[0-9.]|\\frac", factor) else r" \, ") + _signless(factor)
        for factor in factors[1:]
    )


def _signless(text: str) -> str:
    return _OPEN + text + _CLOSE if text.startswith("-") else text


def _bare(node: Node, text: str) -> str:
    """A part's LaTeX, without the brackets that a fraction or an exponent makes needless."""
    return text[len(_OPEN) : -len(_CLOSE)] if node.form == "brackets" else text
