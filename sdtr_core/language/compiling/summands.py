"""The objective's summands as typed, and the subproblems that each reads: for messages and display.

This serves statements without families, in which each name is one variable.
"""

from collections.abc import Iterator, Mapping

from sdtr_core.expressions.limits import Budget, Limits
from sdtr_core.language.compiling.namespace import parse_definitions, parse_formula
from sdtr_core.language.formulas.cursor import Reading
from sdtr_core.language.formulas.syntax import Node, fold
from sdtr_core.language.statement import Formula, Statement

Reads = dict[int, str]
"""A variable from each of the first few subproblems that something reads. Linking variables are under 0."""
_LONG = 100
"""What a part of more characters than this reads is remembered, so that deep brackets are walked once."""


class Summands:
    def __init__(self, statement: Statement, owners: Mapping[str, int], limits: Limits) -> None:
        self._statement, self._limits = statement, limits
        self.declared = statement.declared()
        self.definitions = {
            name: it.tree for name, it in parse_definitions(statement, self._reading()).items()
        }
        self._reads: dict[str, Reads] = {
            name: {owners[name]: name} for name, one in statement.variables.items() if one.lower != one.upper
        }
        self._long: dict[int, tuple[Node, Reads]] = {}
        self._owners: dict[str, set[int]] = {}
        for name, tree in self.definitions.items():
            self._reads[name] = self.reads(tree)
            self._owners[name] = self._owners_of(tree)

    def parse(self, formula: Formula) -> Node:
        return parse_formula(formula, self._reading())

    def _reading(self) -> Reading:
        return Reading(self.declared, Budget(self._limits))

    def reads(self, tree: Node) -> Reads:
        known = self._long.get(id(tree))
        return known[1] if known else fold(tree, self._merged)

    def subproblems(self, tree: Node) -> Reads:
        return {owner: name for owner, name in self.reads(tree).items() if owner}

    def _merged(self, node: Node, parts: list[Reads]) -> Reads:
        if node.form == "name":
            return self._reads.get(node.text, {})
        merged: Reads = {}
        for part in parts:
            if len(merged) < 3:  # Three owners are enough to tell none, one and several subproblems apart.
                merged = part | merged
        merged = dict(list(merged.items())[:3])
        if node.end - node.start > _LONG:
            self._long[id(node)] = node, merged
        return merged

    def varying_part(self, node: Node) -> int | None:
        """The position of the one part of a node that varies, if the rest is only a constant factor."""
        if node.form in ("brackets", "negation"):
            return 0
        varying = (
            [i for i, part in enumerate(node.parts) if self.reads(part)] if node.form == "product" else []
        )
        return varying[0] if len(varying) == 1 and node.text[varying[0]] == "*" else None

    def is_mixed(self, tree: Node) -> bool:
        """Whether the terms of a tree belong to several subproblems, counting subproblem 0."""
        return len(self._owners_of(tree)) > 1

    def _owners_of(self, tree: Node) -> set[int]:
        owners: set[int] = set()
        waiting = [tree]
        while waiting and len(owners) < 2:
            node = waiting.pop()
            if node.form == "sum":
                waiting += node.parts
            elif node.form == "name" and node.text in self._owners:
                owners |= self._owners[node.text]
            elif (varying_part := self.varying_part(node)) is not None:
                waiting.append(node.parts[varying_part])
            else:
                owners.add(max(self.reads(node), default=0))
        return set(sorted(owners)[:2])

    def crossing_terms(self, formula: Formula) -> Iterator[tuple[str, list[str]]]:
        """The terms of an objective formula that read two subproblems: their text, and two such variables."""
        tree = self.parse(formula)
        waiting, opened = [(tree, tree, formula.text)], set()
        while waiting:
            node, summand, text = waiting.pop()
            names = list(self.subproblems(node).values())
            if len(names) < 2:
                continue
            if node.form == "sum":
                waiting += [(part, part, text) for part in reversed(node.parts)]
            elif node.form == "name":
                if node.text not in opened:
                    opened.add(node.text)
                    tree = self.definitions[node.text]
                    waiting.append((tree, tree, self._statement.definitions[node.text]))
            elif (varying_part := self.varying_part(node)) is not None:
                waiting.append((node.parts[varying_part], summand, text))
            else:
                yield text[summand.start : summand.end], names[:2]
