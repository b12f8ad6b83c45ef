"""Declare the parameters, definitions and variables that the parsed formulas of a statement call for."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from math import prod

from sdtr_core.language.formulas.cursor import Reading
from sdtr_core.language.formulas.parser import parse_set
from sdtr_core.language.formulas.printing import plain
from sdtr_core.language.formulas.syntax import Node, body_of, is_pi, names_in, walk
from sdtr_core.language.places import PlacedError, Span, fault
from sdtr_core.language.statement import Statement, Variable, family_of, labels_of
from sdtr_core.language.tables.data import Data
from sdtr_core.language.tables.sets import Instances
from sdtr_core.language.typed.families import Members, is_open, with_sets
from sdtr_core.language.typed.names import by_number
from sdtr_core.wording import quoted


class Declarations:
    """Fills in a statement. `reading` holds the kind of each name, and `sets` those that were given a set."""

    def __init__(
        self,
        statement: Statement,
        text: str,
        reading: Reading,
        sets: Mapping[str, Node],
        lists: Mapping[str, Span],
    ) -> None:
        """`lists` holds the place of each name that was given a list of numbers."""
        self.lists = lists
        self.statement, self.text, self.reading, self.sets = statement, text, reading, sets
        self.definitions: dict[str, Node] = {}
        self.constants: dict[str, float] = {}
        """The values of those definitions that read no variable."""
        self._sets_of: dict[str, list[Node]] = {}
        """The sets of each family and each column, one for each of its indices."""
        self._given: list[Node] = []

    def take_values(self, trees: list[Node]) -> list[Node]:
        """Make parameters and definitions of some equations, and return those that are constraints."""
        parameters, equations = self.statement.parameters, []
        blank = Data(Statement(), self.reading.budget)
        counts = Counter(body_of(tree).parts[0].text for tree in trees)
        for tree in trees:
            subject, value = body_of(tree).parts
            key, indices = plain(subject), {loop.text for loop in tree.parts[1:] if tree.form == "family"}
            if key in parameters or key in self.definitions:
                raise fault(f"{quoted(key)} is given twice; remove one of the two", subject.span)
            is_general = all(part.form == "name" and part.text in indices for part in subject.parts)
            if subject.form not in ("name", "member"):
                equations.append(tree)
            elif tree.form != "family" and all(map(is_pi, names_in(value))):
                parameters[key] = blank.numbers(value, self.text, Instances()).item()
                self._given.append(subject)
            elif is_general and counts[subject.text] == 1 and subject.text not in names_in(value):
                self.definitions[key] = value
            else:
                equations.append(tree)
        return equations

    def declare_variables(self, trees: list[Node], indices: set[str], order: list[str]) -> None:
        """Declare each name that these trees and the definitions read. Those in `order` come first."""
        statement, members = self.statement, self._members(trees, indices)
        read = dict.fromkeys(name for tree in (*trees, *self.definitions.values()) for name in names_in(tree))
        given = Counter(family_of(key) for key in statement.parameters)
        for name in by_number(list({name: None for name in order if name in read} | read)):
            if name in members.axes and given[name] < prod(len(axis.labels) for axis in members.axes[name]):
                statement.variables[name] = Variable(over=members.over(name))
                self._check_given(name, given[name], ", ".join(members.over(name)))
            elif self.reading.declared.get(name) == "variables":
                statement.variables[name] = Variable()
        # Where only some members have a value, as in `x_0 = 5`, those are fixed members of a family.
        for key in [key for key in statement.parameters if family_of(key) in statement.variables]:
            value = statement.parameters.pop(key)
            statement.variables[key] = Variable(value, value, value)
        for tree in (*trees, *self.definitions.values()):
            self.closed(tree, [])
        if not statement.variables:
            raise fault("there are no variables; write a problem such as `min (x - 1)^2`", (0, 0))

    def _check_given(self, name: str, count: int, sets: str) -> None:
        """A family that has values for only some of its members may be data with a value left out."""
        used = quoted(f"{name}[{sets}]")
        if name in self.lists:
            reason = f"{quoted(name)} has {count} numbers, too few for {used}; add more, or shorten the loop"
            raise fault(reason, self.lists[name])
        if count:
            self.reading.notes.append(
                f"A value is given for {count} of {used}, and the others are variables."
            )

    def _members(self, trees: list[Node], indices: set[str]) -> Members:
        """The members that are used of each family."""
        declared, definitions = self.reading.declared, self.definitions.items()
        indexed = {family_of(key): (labels_of(key), it, self.text) for key, it in definitions if "[" in key}
        data = Data(self.statement, self.reading.budget)
        data.declared = dict.fromkeys(indices, "indices") | dict(declared) | data.declared
        for key, tree in [*definitions, *reversed(definitions)]:
            with suppress(PlacedError):  # A range may end at a definition, if that is a constant.
                data.constants[key] = self.constants[key] = data.numbers(tree, self.text, Instances()).item()
        for name, grids in data.columns.items():
            self._sets_of[name] = [Node("set", grid.name, (), 0, 0) for grid in grids if len(grids) == 1]
        members = Members(data, {name for name in declared if declared[name] == "families"}, indexed)
        every = [*trees, *(tree for key, tree in definitions if "[" not in key), *self._given]
        for _ in range(2):  # The second round can fill in the loops that gave no set.
            for tree in every:
                members.gather(with_sets(tree, self._sets_of, self.sets, []), self.text)
            for name in members.axes:
                self._sets_of[name] = [
                    _at_start(parse_set(text, self.reading)) for text in members.over(name)
                ]
        return members

    def closed(self, tree: Node, notes: list[str]) -> Node:
        """The tree with a set for each of its loops. A loop whose set cannot be inferred is refused."""
        tree = with_sets(tree, self._sets_of, self.sets, notes)
        for loop in filter(is_open, walk(tree)):
            reason = f"it is not clear what {quoted(loop.text)} runs over"
            raise fault(f"{reason}; say so, as in `for {loop.text} in 1..5`", loop.span)
        return tree


def _at_start(tree: Node) -> Node:
    """A set that was inferred, and so has no place in the text."""
    return tree._replace(parts=tuple(map(_at_start, tree.parts)), start=0, end=0)
