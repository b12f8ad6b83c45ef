"""Turn each constraint that only limits a variable into a bound, and each starting value into a start."""

from collections.abc import Mapping
from dataclasses import replace
from string import digits

import numpy as np

from sdtr_core.arrays import Ints
from sdtr_core.language.compiling.variables import Variables
from sdtr_core.language.formulas.printing import plain
from sdtr_core.language.formulas.syntax import Node, body_of, fold, free_names, is_infinity, is_pi, walk
from sdtr_core.language.places import fault
from sdtr_core.language.statement import Setting, Statement, Variable, family_of
from sdtr_core.language.tables.data import Data
from sdtr_core.language.tables.loops import Loops
from sdtr_core.language.tables.sets import Instances
from sdtr_core.wording import listed, quoted

_MOST_MEMBERS = 2000
"""A limit that would need a line for each of more members than this stays a constraint."""
_FLIPPED = {"<": ">", ">": "<", "=": "="}
_KEYS = {"<": ("upper",), ">": ("lower",), "=": ("lower", "upper")}


class Bounds:
    """Edits the variables of a statement. `variables` is their expansion, which tracks the bounds' values."""

    def __init__(self, statement: Statement, variables: Variables, data: Data, text: str) -> None:
        self.statement, self.variables, self.data, self.text = statement, variables, data, text
        self.taken: list[str] = []
        """The relations that have become bounds."""
        self._of_members: dict[str, dict[str, Setting]] = {}

    def rest_of(self, tree: Node) -> Node | None:
        """Take what bounds a constraint states, and return what is left of it."""
        relation = body_of(tree)
        links = [
            relation._replace(text=sign, parts=relation.parts[at : at + 2])
            for at, sign in enumerate(relation.text)
        ]
        clauses = tree.parts[1:] if tree.form == "family" else ()
        left = [link for link in links if not self._take(link, clauses)]
        if len(left) == len(links):
            return tree
        return (tree._replace(parts=(left[0], *clauses)) if clauses else left[0]) if left else None

    def _take(self, link: Node, clauses: tuple[Node, ...]) -> bool:
        indices = {clause.text for clause in clauses}
        (subject, limit), sign = link.parts, link.text
        if not self._is_variable(subject):
            subject, limit, sign = limit, subject, _FLIPPED[sign]
        if not self._is_variable(subject) or not self._is_data(limit, indices):
            return False
        instances = Loops(self.data, self.text).expand(clauses, Instances())[0]
        if not instances.count:
            return False
        positions = self._positions(subject, instances)
        values = self.data.numbers(limit, self.text, instances)
        lower, upper = self.variables.lower[positions], self.variables.upper[positions]
        fits = (sign == ">" or (values >= lower).all()) and (sign == "<" or (values <= upper).all())
        possible = (np.isfinite(values) | (values == {"<": np.inf, ">": -np.inf}.get(sign, 0))).all()
        once = np.unique(positions).size == positions.size >= values.size
        # A limit that crosses another stays a constraint, so that the solver reports the conflict.
        if not (fits and possible and once and self._set(_KEYS[sign], positions, limit, instances)):
            return False
        if sign != "<":
            self.variables.lower[positions] = np.maximum(lower, values)
        if sign != ">":
            self.variables.upper[positions] = np.minimum(upper, values)
        self.taken.append(plain(link))
        return True

    def start(self, tree: Node) -> None:
        """Take `x = 1` or `x[i] = i for i in 1..3` as a start."""
        relation, clauses = body_of(tree), tree.parts[1:] if tree.form == "family" else ()
        *subjects, value = relation.parts
        instances = Loops(self.data, self.text).expand(clauses, Instances())[0]
        for subject in subjects if instances.count else ():
            if not self._is_variable(subject):
                reason = f"{quoted(plain(subject))} is not a variable of this problem, so it has no start"
                raise fault(f"{reason}; remove it", subject.span)
            self.data.numbers(value, self.text, instances)
            if not self._set(("start",), self._positions(subject, instances), value, instances):
                raise fault("this gives too many different starts; state them in a table", relation.span)

    def starts_in_order(self, name: str, values: list[Node], is_ordered: bool) -> str:
        """Take `(1, 2)` as the starts of the family of this name, or else of all variables, and say so.

        The variables are `is_ordered` if the statement lists them. Otherwise their order may be a surprise.
        """
        family = self.variables.families.get(name)
        positions = family.positions if family else np.arange(len(self.variables.names))
        names = [self.variables.names[position] for position in positions]
        advice, span = "name each, as in `start x = 1, y = 2`", (values[0].start, values[-1].end)
        if len(values) != positions.size:
            raise fault(
                f"there are {len(values)} starting values for {positions.size} variables; {advice}", span
            )
        letters = [name.rstrip(digits) for name in map(family_of, names)]
        if not is_ordered and letters != sorted(letters):
            raise fault(f"it is not clear in which order these go to {listed(names)}; {advice}", span)
        for position, value in zip(positions, values, strict=True):
            self.data.numbers(value, self.text, Instances())
            self._set(("start",), np.array([position]), value, Instances())
        return f"The starting values are those of {listed(names)}, in that order."

    def _is_variable(self, node: Node) -> bool:
        is_family = node.text in self.variables.families
        return (node.form == "member" and is_family) or (
            node.form == "name" and node.text in self.statement.variables
        )

    def _is_data(self, tree: Node, indices: set[str]) -> bool:
        for node in walk(tree):
            kind = self.data.declared.get(node.text)
            if node.form == "name" and node.text not in indices and kind != "parameters":
                if kind is not None or not (is_pi(node.text) or is_infinity(node.text)):
                    return False
            elif node.form == "total" or (
                node.form == "member" and kind == "families" and node.text not in self.data.parameters
            ):
                return False
        return True

    def _positions(self, subject: Node, instances: Instances) -> Ints:
        family = self.variables.families.get(subject.text)
        if family is None:
            return np.array([self.variables.positions[subject.text]])
        if subject.form == "member":
            return self.data.locate(family, subject, self.text, instances)
        if instances.indices:
            raise self.data.misused(subject)
        return family.positions

    def _set(self, keys: tuple[str, ...], positions: Ints, limit: Node, instances: Instances) -> bool:
        name = family_of(self.variables.names[positions[0]])
        family, varies = self.variables.families.get(name), free_names(limit) & instances.indices.keys()
        if not varies and (family is None or positions.size == family.positions.size):
            variable, setting = self.statement.variables[name], self._setting(limit)
            for key in keys:
                setattr(variable, key, _tighter(key, getattr(variable, key), setting))
            return True
        if family is None or positions.size > _MOST_MEMBERS:
            return False
        for instance, position in enumerate(positions.tolist()):
            labels = {it: instances.indices[it].label(instance) for it in varies}
            setting = self._setting(_substituted(limit, labels))
            own = self._of_members.setdefault(self.variables.names[position], {})
            own |= {key: _tighter(key, own.get(key, ""), setting) for key in keys}
        return True

    def _setting(self, tree: Node) -> Setting:
        """A number, or a formula where the value would change with a parameter or a table."""
        if any(node.text in self.data.declared for node in walk(tree) if node.form in ("name", "member")):
            return plain(tree)
        return float(self.data.numbers(tree, self.text, Instances()).item())

    def finish(self) -> None:
        """Add a line for each member that has settings of its own, within those of its family."""
        for name, own in self._of_members.items():
            family = self.statement.variables[family_of(name)]
            merged = {key: _tighter(key, getattr(family, key), setting) for key, setting in own.items()}
            self.statement.variables[name] = replace(Variable("", "", ""), **merged)  # type: ignore[arg-type]


def _tighter(key: str, old: Setting, new: Setting) -> Setting:
    if key == "start" or old in ("", new, np.inf, -np.inf):
        return new
    if new in (np.inf, -np.inf):
        return old
    if isinstance(old, str) or isinstance(new, str):
        return f"{'max' if key == 'lower' else 'min'}({old}, {new})"
    return max(old, new) if key == "lower" else min(old, new)


def _substituted(tree: Node, labels: Mapping[str, str]) -> Node:
    """The tree with a label in place of each index."""

    def combine(node: Node, parts: list[Node]) -> Node:
        if node.form != "name" or node.text not in labels:
            return node._replace(parts=tuple(parts))
        label = labels[node.text]
        return node._replace(form="number" if label.removeprefix("-").isdigit() else "label", text=label)

    return fold(tree, combine)
