"""What each name of a problem means, and so the graph that a syntax tree stands for."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter
from math import pi

from sdtr_core.expressions.graph import Graph, Undefined, Value, finite
from sdtr_core.expressions.limits import Budget, OverLimit
from sdtr_core.language.formulas.hints import likely_meaning, nearest
from sdtr_core.language.formulas.parser import parse
from sdtr_core.language.formulas.syntax import FUNCTIONS, Node, fold, is_pi, names_in
from sdtr_core.language.places import Place, PlacedError, fault
from sdtr_core.language.statement import Formula, Statement
from sdtr_core.wording import quoted

_DECLARE = "; declare it under [variables] or [parameters]"
_ADVICE = {
    "symbols": "give repeated parts a name under [definitions]",
    "operations": "turn a long definition that many terms use into a variable and an equality",
    "curvature": "make a long sum inside a term a variable of its own, tied to that sum by an equality",
}


@contextmanager
def within_limits() -> Iterator[None]:
    """Add to the error for a passed limit what the author of a statement can do about it."""
    try:
        yield
    except OverLimit as error:
        raise PlacedError(f"{error}; {_ADVICE[error.limit]}") from None


@contextmanager
def reading(formula: Formula) -> Iterator[None]:
    """Have errors name the formula that they arise in."""
    try:
        with within_limits():
            yield
    except PlacedError as error:
        raise error.within(formula.place) from None


def parse_formula(formula: Formula, declared: Mapping[str, str], budget: Budget) -> Node:
    with reading(formula):
        return parse(formula.text, declared, budget, relation=formula.table == "constraints")


def definition_trees(statement: Statement, declared: Mapping[str, str], budget: Budget) -> dict[str, Node]:
    """The definitions, parsed, each after those that it uses."""
    trees = {str(one.key): parse_formula(one, declared, budget) for one in statement.named_formulas()}
    uses = {name: [used for used in names_in(tree) if used in trees] for name, tree in trees.items()}
    try:
        return {name: trees[name] for name in TopologicalSorter(uses).static_order()}
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise PlacedError(
            f"it depends on itself, in the cycle {quoted(' → '.join(cycle), 120)}; "
            "make one of these a variable, and its formula an equality under [constraints]",
            Place("definitions", cycle[0]),
        ) from None


class Namespace:
    def __init__(self, statement: Statement, budget: Budget) -> None:
        self.budget = budget
        self.declared = statement.declared()
        self.graph = Graph()
        self.constants = {name: float(value) for name, value in statement.parameters.items()}
        """The parameters and the fixed variables."""
        self.positions: dict[str, int] = {}
        """Where each other variable is in x."""
        for position, (name, variable) in enumerate(statement.variables.items()):
            if variable.lower == variable.upper:
                self.constants[name] = float(variable.lower)
            else:
                self.positions[name] = position
        self._values: dict[str, Value] = dict(self.constants)
        for name, tree in definition_trees(statement, self.declared, budget).items():
            formula = Formula("definitions", name, statement.definitions[name])
            with reading(formula):
                self._values[name] = self.value(tree, formula.text, self.graph, {})

    def value(self, tree: Node, text: str, graph: Graph, columns: Mapping[str, Value]) -> Value:
        """Add a tree to `graph`. For a template, `columns` holds the values of its names and numbers."""

        def combine(node: Node, parts: list[Value]) -> Value:
            try:
                if parts:
                    return _combined(graph, node, parts)
                if node.text in columns:
                    return columns[node.text]
                return finite(float(node.text)) if node.form == "number" else self._named(node)
            except Undefined as error:
                raise fault(
                    f"{quoted(text[node.start : node.end])} {error}; "
                    "check the numbers, parameters and fixed variables in it",
                    node.span,
                ) from None

        return fold(tree, combine)

    def _named(self, node: Node) -> Value:
        name = node.text
        if name not in self._values:
            if name in self.positions:
                self._values[name] = self.graph.node("variable", (), self.positions[name])
            elif is_pi(name):
                return pi
            else:
                advice = likely_meaning(name, self.declared) or nearest(name, self.declared) or _DECLARE
                raise fault(f"unknown name {quoted(name)}{advice}", node.span)
        return self._values[name]


def _combined(graph: Graph, node: Node, parts: list[Value]) -> Value:
    match node.form:
        case "sum":
            return graph.sum(parts, [1.0 if sign == "+" else -1.0 for sign in node.text])
        case "negation":
            return graph.sum(parts, [-1.0])
        case "product":
            return graph.product(parts, node.text)
        case "power":
            return graph.power(*parts)
        case "call":
            return graph.call(FUNCTIONS[node.text], parts)
        case _:
            return parts[0]
