"""What each name of a problem means, and so the graph that a syntax tree stands for."""

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from dataclasses import field, replace
from graphlib import CycleError, TopologicalSorter
from math import pi
from typing import NamedTuple, TypeVar, cast

import numpy as np

from sdtr_core.arrays import Ints
from sdtr_core.expressions.graph import Diverges, Expression, Graph, Number, Undefined, Value, finite, holds
from sdtr_core.frozen import frozen
from sdtr_core.language.compiling.variables import Variables
from sdtr_core.language.formulas.cursor import Reading
from sdtr_core.language.formulas.parser import parse
from sdtr_core.language.formulas.syntax import FUNCTIONS, Node, fold, free_names, is_pi, names_in, walk
from sdtr_core.language.places import PlacedError, fault, reading_at
from sdtr_core.language.statement import Formula, Statement, family_of, labels_of
from sdtr_core.language.tables.data import Data, index_number
from sdtr_core.language.tables.loops import Loops
from sdtr_core.language.tables.sets import Index, Instances
from sdtr_core.wording import quoted

T = TypeVar("T")
_CLOSED = ("member", "total")
"""The parts of these forms are not values in the instances around them, so a fold does not enter them."""
_ONCE = Instances()


def parse_formula(formula: Formula, reading: Reading) -> Node:
    if formula.table == "definitions" and (indices := labels_of(str(formula.key))):
        declared = ChainMap(dict.fromkeys(indices, "indices"), cast(dict[str, str], reading.declared))
        reading = replace(reading, declared=declared)
    with reading_at(formula.place):
        return parse(formula.text, reading, relation=formula.table == "constraints")


class Definition(NamedTuple):
    formula: Formula
    tree: Node

    @property
    def indices(self) -> list[str]:
        return labels_of(str(self.formula.key))


def parse_definitions(statement: Statement, reading: Reading) -> dict[str, Definition]:
    """The definitions by their names without indices, each after those that it uses."""
    if not (formulas := statement.named_formulas()):
        return {}
    found = {family_of(str(it.key)): Definition(it, parse_formula(it, reading)) for it in formulas}
    uses = {name: [used for used in names_in(it.tree) if used in found] for name, it in found.items()}
    try:
        return {name: found[name] for name in TopologicalSorter(uses).static_order()}
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise PlacedError(
            f"it depends on itself, in the cycle {quoted(' → '.join(cycle), 120)}; "
            "make one of these a variable, and its formula an equality under [constraints]",
            found[cycle[0]].formula.place,
        ) from None


@frozen
class Context:
    """Where a tree is being compiled."""

    text: str
    """The formula that the tree was parsed from."""
    graph: Graph
    instances: Instances = _ONCE
    atoms: Mapping[str, Value] = field(default_factory=dict)
    """For a template, the values of its names and numbers."""
    depth: int = 0
    """How many sums and indexed definitions lie around the tree."""


class Namespace:
    def __init__(
        self, statement: Statement, data: Data, variables: Variables, lifted: Mapping[str, int] | None = None
    ) -> None:
        """`lifted` gives the parameters places in x. Then neither they nor fixed variables are numbers."""
        self.data, self.variables, self.budget = data, variables, data.budget
        self.reading = Reading(data.declared, data.budget)
        self.graph = Graph()
        self._is_fixed = (variables.lower == variables.upper) & (lifted is None)
        self.constants = dict(data.constants) if lifted is None else {}
        """The parameters and the fixed variables that have no index."""
        self.positions = dict(lifted or {})
        """Where each other variable without an index is in x."""
        is_fixed = self._is_fixed.tolist()
        for name, kind in data.declared.items():
            if kind == "variables":
                position = variables.positions[name]
                if is_fixed[position]:
                    self.constants[name] = float(variables.lower[position])
                else:
                    self.positions[name] = position
        self._values: dict[str, Value] = dict(self.constants)
        self._uses: dict[object, Value] = {}
        self._definitions = parse_definitions(statement, self.reading)
        for name, definition in self._definitions.items():
            if not definition.indices:
                with reading_at(definition.formula.place):
                    value = self.value(definition.tree, Context(definition.formula.text, self.graph))
                self._values[name] = value
                if not isinstance(value, Expression):
                    data.constants[name] = value

    def value(self, tree: Node, context: Context) -> Value:
        """Add a tree to the context's graph. It raises `Diverges` if its instances need different graphs."""

        def combine(node: Node, parts: list[Value]) -> Value:
            try:
                if parts:
                    return _combined(context.graph, node, parts)
                if node.form in _CLOSED:
                    return (
                        self._member(node, context) if node.form == "member" else self._total(node, context)
                    )
                if node.text in context.atoms:
                    return context.atoms[node.text]
                return finite(float(node.text)) if node.form == "number" else self._named(node, context)
            except Undefined as error:
                where = f" at {quoted(context.instances.described(0))}" if context.instances.indices else ""
                raise fault(
                    f"{quoted(context.text[node.start : node.end])} {error}{where}; "
                    "check the numbers, parameters and fixed variables in it",
                    node.span,
                ) from None

        return fold(tree, combine, _CLOSED)

    def in_groups(
        self, tree: Node, context: Context, work: Callable[[Context], T]
    ) -> Iterator[tuple[Ints, T]]:
        """Do some work on a tree for all instances, in groups that each have one graph."""
        waiting, nodes = [np.arange(context.instances.count)], sum(1 for _ in walk(tree))
        while waiting:
            group = waiting.pop()
            if not group.size:
                continue
            self.budget.spend_symbols(nodes)
            self.budget.spend_work(group.size, nodes)
            try:
                result = work(replace(context, instances=context.instances.at(group)))
            except Diverges as divergence:
                flags = divergence.flags == divergence.flags[0]
                waiting += [group[~flags], group[flags]]
            else:
                yield group, result

    def _named(self, node: Node, context: Context) -> Value:
        name = node.text
        if name in context.instances.indices:
            return as_number(index_number(node, context.instances.indices[name]))
        if name not in self._values:
            if name in self.positions:
                self._values[name] = self.graph.node("variable", (), self.positions[name])
            elif is_pi(name) and name not in self.data.declared:
                return pi
            else:
                raise self.data.misused(node)
        return self._values[name]

    def _member(self, node: Node, context: Context) -> Value:
        name, text, instances = node.text, context.text, context.instances
        if name not in self.data.columns:
            if name in self.variables.families:
                positions = self.data.locate(self.variables.families[name], node, text, instances)
                if holds(self._is_fixed[positions]):
                    return as_number(self.variables.lower[positions])
                return context.graph.node("variable", (), as_number(positions))
            if name in self._definitions:
                return self._defined(self._definitions[name], node, context)
        return as_number(self.data.member(node, text, instances, infinite=False))

    def _defined(self, definition: Definition, node: Node, context: Context) -> Value:
        """Compile an indexed definition for the indices that it is used with, once for each such use."""
        if len(node.parts) != len(definition.indices):
            raise fault(f"this must have the indices of {quoted(str(definition.formula.key))}", node.span)
        indices = [self.data.index(part, context.text, context.instances, None) for part in node.parts]
        key = node.text, context.instances.count, *map(_identity, indices)
        if key not in self._uses:
            instances = Instances(
                context.instances.count, dict(zip(definition.indices, indices, strict=True))
            )
            inner = replace(self._deeper(node, context), text=definition.formula.text, instances=instances)
            nodes = sum(1 for _ in walk(definition.tree))
            self.budget.spend_symbols(nodes)
            self.budget.spend_work(instances.count, nodes)
            with reading_at(definition.formula.place):
                self._uses[key] = self.value(definition.tree, inner)
        return self._uses[key]

    def _total(self, node: Node, context: Context) -> Value:
        summand, *clauses = node.parts
        names = free_names(node) | {clause.text for clause in clauses}
        # A sum that reads no outer index is the same in every instance, so it is compiled once.
        outer = context.instances if names & context.instances.indices.keys() else _ONCE
        instances, parents = Loops(self.data, context.text).expand(clauses, outer)
        inner = replace(self._deeper(node, context), instances=instances)
        groups = self.in_groups(summand, inner, lambda group: self.value(summand, group))
        totals = [context.graph.total(value, parents[group], outer.count) for group, value in groups]
        return totals[0] if len(totals) == 1 else context.graph.sum(totals, [1.0] * len(totals))

    def _deeper(self, node: Node, context: Context) -> Context:
        if context.depth >= (most := self.budget.limits.nesting // 2):
            reason = f"sums and indexed definitions are nested more than {most} deep"
            raise fault(f"{reason}; make one of them a variable, and its formula an equality", node.span)
        return replace(context, depth=context.depth + 1)


def _identity(index: Index) -> tuple[object, ...]:
    """A key that is equal for equal indices, though each piece of arithmetic makes a set of its own."""
    members = index.members
    is_numeric = members.grid is None and not np.isnan(members.numbers).any()
    return (members.numbers[index.rows].tobytes(),) if is_numeric else (members, index.rows.tobytes())


def as_number(numbers: Number) -> Number:
    """An array as the graph holds it: a plain number where one serves all instances."""
    return numbers.item() if numbers.size == 1 else numbers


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
