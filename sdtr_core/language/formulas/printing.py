"""Write a syntax tree as a plain formula, which the parser reads as the same tree."""

import re

from sdtr_core.language.formulas.syntax import Node, fold

_RELATIONS = {"<": "<=", ">": ">=", "=": "=="}
_LOOSER = {
    "term": ("sum",),
    "factor": ("sum", "negation"),
    "divisor": ("sum", "negation", "product"),
    "operand": ("sum", "negation", "product", "power"),
}
"""For each place in a formula, the forms that need brackets there."""


def plain(tree: Node) -> str:
    return fold(tree, _printed)


def _printed(node: Node, parts: list[str]) -> str:
    def at(position: int, place: str) -> str:
        part = node.parts[position]
        loose = part.form in _LOOSER[place] or (place == "operand" and parts[position].startswith("-"))
        return f"({parts[position]})" if loose else parts[position]

    match node.form:
        case "sum":
            return parts[0] + "".join(f" {node.text[i]} {at(i, 'term')}" for i in range(1, len(parts)))
        case "product":
            places = {"*": "factor", "/": "divisor"}
            rest = (sign + at(i, places[sign]) for i, sign in enumerate(node.text) if i)
            return at(0, "term") + "".join(rest)
        case "negation":
            return f"-{at(0, 'factor')}"
        case "power":
            return f"{at(0, 'operand')}^{at(1, 'operand')}"
        case "relation" | "comparison":
            signs = node.text.split() if node.form == "comparison" else [_RELATIONS[it] for it in node.text]
            return parts[0] + "".join(f" {sign} {part}" for sign, part in zip(signs, parts[1:], strict=True))
        case "brackets" | "call":
            return f"{node.text}({', '.join(parts)})"
        case "member":
            return f"{node.text}[{', '.join(parts)}]"
        case "total":
            return f"sum({' '.join(parts)})"
        case "family":
            return " ".join(parts)
        case "loop":
            return f"for {node.text} in {parts[0]}" if parts[0] else f"for all {node.text}"
        case "filter":
            return f"if {parts[0]}"
        case "range":
            return re.sub(r"\.$", "", parts[0]) + ".." + parts[1]
        case "list":
            return f"{{{', '.join(parts)}}}"
        case "and" | "or":
            return f" {node.form} ".join(f"({part})" for part in parts)
        case "not":
            return f"not ({parts[0]})"
        case "label":
            return f"'{node.text}'" if '"' in node.text else f'"{node.text}"'
        case _:
            return node.text
