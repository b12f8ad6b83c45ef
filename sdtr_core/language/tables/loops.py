"""Run loops: the instances that `for` and `if` leave. The limits are checked before any array is made."""

import operator
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints, runs
from sdtr_core.language.formulas.hints import misspelt
from sdtr_core.language.formulas.syntax import Node, free_names, is_infinity
from sdtr_core.language.places import fault
from sdtr_core.language.tables.data import Data
from sdtr_core.language.tables.sets import Index, IndexSet, Instances
from sdtr_core.wording import listed, quoted

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_LARGEST_INDEX = 2.0**53
"""Beyond this, floating-point numbers skip whole numbers."""


class Loops:
    """The loops of one formula, whose text this holds."""

    def __init__(self, data: Data, text: str) -> None:
        self.data, self.text = data, text

    def expand(self, clauses: Sequence[Node], outer: Instances) -> tuple[Instances, Ints]:
        """The instances within these loops and filters, and for each the outer instance that it lies in."""
        instances, parents = outer, np.arange(outer.count)
        for clause, following in zip_longest(clauses, clauses[1:]):
            if not instances.count:
                break
            if clause.form == "filter":
                kept = np.flatnonzero(self._holds(clause.parts[0], instances))
                instances = instances.at(kept)
            else:
                self._check_name(clause, instances)
                kept, index = self._values(clause, following, instances)
                instances = Instances(kept.size, instances.at(kept).indices | {clause.text: index})
            parents = parents[kept]
        return instances, parents

    def _check_name(self, loop: Node, instances: Instances) -> None:
        if loop.text in instances.indices:
            raise fault(
                f"an outer loop already uses {quoted(loop.text)}; give this index another name", loop.span
            )
        if (part := self.data.declared.get(loop.text)) in ("parameters", "variables", "definitions"):
            raise fault(
                f"{quoted(loop.text)} is declared under [{part}]; give the index another name", loop.span
            )

    def _values(self, loop: Node, following: Node | None, instances: Instances) -> tuple[Ints, Index]:
        """The values of a loop's index, and for each the instance around it."""
        tree = loop.parts[0]
        if tree.form == "range":
            low, sizes = (np.broadcast_to(it, instances.count) for it in self._range(tree, instances))
            self.data.budget.spend_work(float(sizes.sum()))
            around, numbers = runs(low.astype(np.intp), sizes.astype(np.intp))
            return around, Index.of_numbers(numbers.astype(float), self.text[tree.start : tree.end])
        members = self.members(tree, instances)
        if (joined := self._joined(loop.text, members, following, instances)) is not None:
            return joined
        self.data.budget.spend_work(instances.count * members.size)
        around, rows = np.divmod(np.arange(instances.count * members.size), members.size)
        return around, Index(members, rows)

    def _range(self, tree: Node, instances: Instances) -> tuple[Floats, Floats]:
        """The first number of a range and its size, in each instance."""
        low, high = ends = [self.data.numbers(end, self.text, instances) for end in tree.parts]
        for end, numbers in zip(tree.parts, ends, strict=True):
            if not (numbers == np.floor(numbers)).all() or is_infinity(end.text):
                typed = quoted(self.text[end.start : end.end])
                raise fault(f"the ends of a range must be whole numbers, and {typed} is not", end.span)
        if max(np.abs(low).max(), np.abs(high).max()) > _LARGEST_INDEX:
            raise fault("the ends of this range are too large; use smaller ones", tree.span)
        return low, np.maximum(high - low + 1, 0)

    def members(self, tree: Node, instances: Instances) -> IndexSet:
        """A set that is the same in every instance."""
        data, title = self.data, self.text[tree.start : tree.end]
        if tree.form == "range":
            low, size = self._range(tree, instances)
            data.budget.spend_work(size[0])
            return IndexSet(title, numbers=low[0] + np.arange(size[0]))
        if tree.form == "list":
            if free_names(tree) & instances.indices.keys():
                raise fault("a list cannot depend on another index; use a range, or `if`", tree.span)
            labels = [data.index(item, self.text, Instances(), None).label(0) for item in tree.parts]
            if len(set(labels)) < len(labels):
                raise fault("this list has a member twice; remove one", tree.span)
            return IndexSet(title, labels)
        if not tree.text:
            raise fault(
                f"it is not clear what {quoted(title)} runs over; write `{title} in 1..5` or the like",
                tree.span,
            )
        table, dot, column = tree.text.partition(".")
        if table not in data.tables:
            reason, span = f"there is no table {quoted(table)}", (tree.start, tree.start + len(table))
            if table in data.constants:
                raise fault(f"{reason}; for a range, write `1..{table}`", span, f"1..{table}")
            raise misspelt(reason, table, span, data.tables, "a set is a table, `table.column` or `1..5`")
        if not dot:
            return data.tables[table]
        grid = data.grids[table]
        if column not in grid.positions:
            reason = f"table {quoted(table)} has no column {quoted(column)}"
            span = max(tree.start, self.text.find(".", tree.start, tree.end) + 1), tree.end
            raise misspelt(
                reason, column, span, grid.positions, f"its columns are {listed(list(grid.positions))}"
            )
        position = grid.position(column)
        if "" in grid.columns[position]:
            raise grid.bad_cell(grid.columns[position].index(""), position)
        return data.column_labels(grid, position).members

    def _joined(
        self, name: str, members: IndexSet, following: Node | None, instances: Instances
    ) -> tuple[Ints, Index] | None:
        """The pairs that `for k in T if group[k] == g` leaves, found by sorting rather than by trying all."""
        test = following.parts[0] if following and following.form == "filter" else None
        test = test.parts[0] if test and test.form == "and" else test
        if test is None or test.form != "comparison" or test.text != "==" or instances.count == 1:
            return None
        own, other = sorted(test.parts, key=lambda side: name not in free_names(side))
        if free_names(own) & instances.indices.keys() or name in free_names(other) or own.form != "member":
            return None
        every = Instances(members.size, {name: Index(members, np.arange(members.size))})
        groups = self.data.index(own, self.text, every, None)
        wanted = groups.members.locate(self.data.index(other, self.text, instances, groups.members))
        keys, wanted = np.broadcast_to(groups.rows, members.size), np.broadcast_to(wanted, instances.count)
        order = np.argsort(keys, kind="stable")
        first, last = (np.searchsorted(keys[order], wanted, side) for side in ("left", "right"))
        self.data.budget.spend_work(float((last - first).sum()))
        around, places = runs(first, last - first)
        return around, Index(members, order[places])

    def _holds(self, tree: Node, instances: Instances) -> Bools:
        self.data.budget.spend_work(instances.count)
        if tree.form == "not":
            return ~self._holds(tree.parts[0], instances)
        if tree.form == "comparison":
            links = zip(tree.text.split(), tree.parts, tree.parts[1:], strict=False)
            flags = [np.broadcast_to(self._compared(*link, instances), instances.count) for link in links]
            return np.logical_and.reduce(flags)
        # Each part sees only the instances that are still open, so `t > 1 and d[t - 1] > 0` is safe.
        holds = np.full(instances.count, tree.form == "and")
        for part in tree.parts:
            undecided = np.flatnonzero(holds == (tree.form == "and"))
            if undecided.size:
                holds[undecided] = self._holds(part, instances.at(undecided))
        return holds

    def _compared(self, sign: str, left: Node, right: Node, instances: Instances) -> Bools:
        sides = [instances.indices.get(side.text) if side.form == "name" else None for side in (left, right)]
        if sign in _ORDERS:
            one, other = sides
            if one and other and one.members is other.members and one.members.grid:
                return _ORDERS[sign](one.rows, other.rows)
            return _ORDERS[sign](*(self.data.numbers(side, self.text, instances) for side in (left, right)))
        if any(self._is_arithmetic(side, instances) for side in (left, right)):
            equal = np.equal(*(self.data.numbers(side, self.text, instances) for side in (left, right)))
        else:
            one, other = (self.data.index(side, self.text, instances, None) for side in (left, right))
            self._check_label(left, one, other, instances)
            self._check_label(right, other, one, instances)
            equal = one.rows == one.members.locate(other)
        return equal if sign == "==" else ~equal

    def _is_arithmetic(self, side: Node, instances: Instances) -> bool:
        """Whether one side of `==` is surely a number, and no label."""
        if side.form == "name":
            return side.text in self.data.constants or is_infinity(side.text)
        return side.form != "label" and (side.form != "member" or side.text in self.data.parameters)

    def _check_label(self, side: Node, label: Index, other: Index, instances: Instances) -> None:
        """Refuse a label that never occurs, since a misspelt one would drop members without a trace."""
        is_label = side.form == "label" or (side.form == "name" and side.text not in instances.indices)
        if is_label and label.label(0) not in other.members:
            known = other.members.labels
            reason = f"{quoted(side.text)} is not among the labels that it is compared with"
            raise misspelt(reason, side.text, side.span, known, f"there are {listed(known)}")
