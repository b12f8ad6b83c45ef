"""A formula as it was typed: a tree that keeps every bracket, and the place of every part."""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple, TypeVar

from sdtr_core.language.places import Span

T = TypeVar("T")
Form = Literal["number", "name", "sum", "product", "negation", "power", "call", "brackets", "relation"]

FUNCTIONS = {
    **{name: name for name in ("sqrt", "exp", "log", "log10", "erf", "abs", "min", "max", "atan2")},
    **{name: name for name in ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")},
    "ln": "log",
}
"""Each function's name in lower case, and the operation that it stands for."""


class Node(NamedTuple):
    form: Form
    text: str
    """A number, a name or a function. In a sum or a product, the sign before each part: one of `+-`, or of
    `*/`. In a relation, the signs between its parts, from `<>=`."""
    parts: tuple["Node", ...]
    start: int
    end: int

    @property
    def span(self) -> Span:
        return self.start, self.end


def is_pi(name: str) -> bool:
    """Whether a name means π, if the file does not declare it."""
    return name == "π" or name.lower() == "pi"


def walk(tree: Node) -> Iterator[Node]:
    """Every node from left to right, each after its parts."""
    backwards, waiting = [], [tree]
    while waiting:
        node = waiting.pop()
        backwards.append(node)
        waiting.extend(node.parts)
    return reversed(backwards)


def fold(tree: Node, combine: Callable[[Node, list[T]], T]) -> T:
    """Work out `combine(node, results of its parts)` from the leaves up, without recursion."""
    results: list[T] = []
    for node in walk(tree):
        first = len(results) - len(node.parts)
        results[first:] = [combine(node, results[first:])]
    return results[0]


def names_in(tree: Node) -> list[str]:
    """The names that a formula reads, each once, from left to right."""
    return list(dict.fromkeys(node.text for node in walk(tree) if node.form == "name"))
