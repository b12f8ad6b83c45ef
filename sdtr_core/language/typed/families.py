"""Infer the sets that a family of variables runs over, from the members that the formulas name."""

from collections import defaultdict
from collections.abc import Container, Mapping
from dataclasses import dataclass, field

import numpy as np

from sdtr_core.language.formulas.printing import plain
from sdtr_core.language.formulas.syntax import Node, fold, free_names, walk
from sdtr_core.language.places import fault
from sdtr_core.language.tables.data import Data
from sdtr_core.language.tables.loops import Loops
from sdtr_core.language.tables.sets import Index, IndexSet, Instances, label_of
from sdtr_core.wording import quoted

IndexedDefinitions = Mapping[str, tuple[list[str], Node, str]]
"""The indices, the tree and the text of each definition that takes an index."""
_MOST_GAPS = 50
"""Whole numbers with gaps between them are listed if they are this few. More become a range."""


@dataclass
class _Axis:
    labels: dict[str, None] = field(default_factory=dict)
    sets: dict[str, IndexSet] = field(default_factory=dict)
    """The tables and columns whose members have been used as this index."""


class Members:
    """Gathers which members of some families are used."""

    def __init__(self, data: Data, families: Container[str], definitions: IndexedDefinitions) -> None:
        self.data, self.families, self.definitions = data, families, definitions
        self.axes: dict[str, list[_Axis]] = {}
        self._ends: dict[float, list[str]] = defaultdict(list)
        """The formulas of parameters that end a range somewhere, by their values."""

    def gather(self, tree: Node, text: str, instances: Instances | None = None, depth: int = 0) -> None:
        """Add the members that a tree names. A loop that has no set yet is passed over."""
        instances = instances or Instances()
        if depth > self.data.budget.limits.nesting // 2:
            raise fault("sums and definitions are nested too deep here, or depend on themselves", tree.span)
        for node in walk(tree, ("member", "total", "family")):
            self.data.budget.spend_symbols(1)
            if node.form == "member":
                self._member(node, text, instances, depth)
            elif node.form in ("total", "family"):
                clauses = [it for it in node.parts[1:] if not is_open(it)]
                clauses = clauses if len(clauses) == len(node.parts) - 1 else []
                self._note_ends(clauses, text)
                inner = Loops(self.data, text).expand(clauses, instances)[0]
                if inner.count:
                    self.gather(node.parts[0], text, inner, depth + 1)

    def _note_ends(self, clauses: list[Node], text: str) -> None:
        for end in (
            end
            for it in clauses
            if it.form == "loop" and it.parts[0].form == "range"
            for end in it.parts[0].parts
        ):
            for name in (it for it in free_names(end) if self.data.declared.get(it) == "variables"):
                reason = f"{quoted(name)} ends a range, so it needs a value"
                raise fault(f"{reason}; add a line such as `where {name} = 5`", end.span)
            if (names := free_names(end)) and all(self.data.declared.get(it) == "parameters" for it in names):
                self._ends[self.data.numbers(end, text, Instances()).item()].append(plain(end))

    def _member(self, node: Node, text: str, instances: Instances, depth: int) -> None:
        if node.text not in self.families and node.text not in self.definitions:
            return
        unbound = {
            it
            for it in free_names(node)
            if it not in instances.indices and self.data.declared.get(it) == "indices"
        }
        if unbound:
            return
        self.data.budget.spend_work(instances.count)
        indices = [self.data.index(part, text, instances, None) for part in node.parts]
        if node.text in self.definitions:
            names, tree, own_text = self.definitions[node.text]
            self.gather(
                tree, own_text, Instances(instances.count, dict(zip(names, indices, strict=False))), depth + 1
            )
            return
        axes = self.axes.setdefault(node.text, [_Axis() for _ in indices])
        if len(axes) != len(indices):
            reason = f"{quoted(node.text)} has {len(axes)} indices elsewhere, and {len(indices)} here"
            raise fault(f"{reason}; write the same number everywhere, with commas between them", node.span)
        for axis, index in zip(axes, indices, strict=True):
            _add(axis, index, self.data)

    def over(self, name: str) -> tuple[str, ...]:
        """The sets of a family, as a file would state them."""
        return tuple(map(self._set, self.axes[name]))

    def _set(self, axis: _Axis) -> str:
        for title, members in axis.sets.items():
            if all(label in members for label in axis.labels):
                return title
        if len(axis.sets) == 1:  # A label that the table lacks is then refused, and is no new member.
            return next(iter(axis.sets))
        numbers = IndexSet("", list(axis.labels)).numbers
        if (numbers == np.floor(numbers)).all():
            low, high = numbers.min(), numbers.max()
            if high - low + 1 == numbers.size or numbers.size > _MOST_GAPS:
                return f"{label_of(float(low))}..{next(iter(self._ends[high]), label_of(float(high)))}"
            return f"{{{', '.join(label_of(it) for it in sorted(numbers.tolist()))}}}"
        return plain(Node("list", "", tuple(Node("label", label, (), 0, 0) for label in axis.labels), 0, 0))


def _add(axis: _Axis, index: Index, data: Data) -> None:
    members = index.members
    if members.title.partition(".")[0] in data.tables:
        axis.sets[members.title] = members
    axis.labels |= dict.fromkeys(members.labels[row] for row in np.unique(index.rows).tolist())


def is_open(clause: Node) -> bool:
    """Whether a clause is a loop without a set, as in `for all i`."""
    return clause.form == "loop" and clause.parts[0].form == "set" and not clause.parts[0].text


def with_sets(
    tree: Node, sets_of: Mapping[str, list[Node]], named: Mapping[str, Node], notes: list[str]
) -> Node:
    """The tree with its `named` sets put in, and with a set for each open loop whose index tells one.

    `sets_of` holds the sets of the families, for each of their indices.
    """

    def filled(loop: Node, body: Node) -> Node:
        if loop.form != "loop" or loop.parts[0].form != "set":
            return loop
        if loop.parts[0].text in named:
            return loop._replace(parts=(named[loop.parts[0].text],))
        uses = [
            (member.text, position, part)
            for member in walk(body)
            if member.form == "member"
            for position, part in enumerate(member.parts)
            if is_open(loop) and loop.text in free_names(part)
        ]
        found = {
            plain(sets_of[name][at]): sets_of[name][at]
            for name, at, _ in uses
            if at < len(sets_of.get(name, ()))
        }
        extents = {text.partition("..")[0] for text in found}
        if not found or len(extents) > 1 or any(part.form != "name" for _, _, part in uses):
            return loop
        text = max(found, key=lambda text: not text[-1].isdigit())
        notes.append(f"{quoted(loop.text)} in {quoted(plain(body))} was taken to run over {quoted(text)}.")
        return loop._replace(parts=(found[text],))

    def combine(node: Node, parts: list[Node]) -> Node:
        if node.form in ("total", "family"):
            parts[1:] = [filled(clause, parts[0]) for clause in parts[1:]]
        return node._replace(parts=tuple(parts))

    return fold(tree, combine)
