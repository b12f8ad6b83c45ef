"""The objective's summands as typed, and the subproblems that each reads: for messages and display."""

from collections.abc import Iterator, Mapping

from sdtr_core.expressions.scope import definition_trees, parse_formula
from sdtr_core.language.limits import Budget, Limits
from sdtr_core.language.statement import Formula, Statement
from sdtr_core.language.syntax import Node, fold

Reads = dict[int, str]
"""A variable from each of the first few subproblems that something reads. Linking variables are under 0."""
_LONG = 100


class Summands:
    def __init__(self, statement: Statement, owners: Mapping[str, int], limits: Limits) -> None:
        self._statement, self._limits = statement, limits
        self.declared = statement.declared()
        self.definitions = definition_trees(statement, self.declared, Budget(limits))
        self._reads: dict[str, Reads] = {
            name: {owners[name]: name} for name, one in statement.variables.items() if one.lower != one.upper
        }
        self._long: dict[int, tuple[Node, Reads]] = {}
        """What long parts read, so that deep brackets are not gone through again at each level."""
        self._homes: dict[str, set[int]] = {}
        for name, tree in self.definitions.items():
            self._reads[name] = self.reads(tree)
            self._homes[name] = self._homes_of(tree)

    def parse(self, formula: Formula) -> Node:
        return parse_formula(formula, self.declared, Budget(self._limits))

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
            if len(merged) < 3:  # Enough to tell none, one and several subproblems apart.
                merged = part | merged
        merged = dict(list(merged.items())[:3])
        if node.end - node.start > _LONG:
            self._long[id(node)] = node, merged
        return merged

    def carrier(self, node: Node) -> int | None:
        """The one part of a node that varies, where the rest only multiplies it by a constant."""
        if node.form in ("brackets", "negation"):
            return 0
        varying = (
            [i for i, part in enumerate(node.parts) if self.reads(part)] if node.form == "product" else []
        )
        return varying[0] if len(varying) == 1 and node.text[varying[0]] == "*" else None

    def is_mixed(self, tree: Node) -> bool:
        """Whether the terms of a tree belong to several subproblems, counting subproblem 0."""
        return len(self._homes_of(tree)) > 1

    def _homes_of(self, tree: Node) -> set[int]:
        homes: set[int] = set()
        waiting = [tree]
        while waiting and len(homes) < 2:
            node = waiting.pop()
            if node.form == "sum":
                waiting += node.parts
            elif node.form == "name" and node.text in self._homes:
                homes |= self._homes[node.text]
            elif (carrier := self.carrier(node)) is not None:
                waiting.append(node.parts[carrier])
            else:
                homes.add(max(self.reads(node), default=0))
        return set(sorted(homes)[:2])

    def ties(self, formula: Formula) -> Iterator[tuple[str, list[str]]]:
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
            elif (carrier := self.carrier(node)) is not None:
                waiting.append((node.parts[carrier], summand, text))
            else:
                yield text[summand.start : summand.end], names[:2]
