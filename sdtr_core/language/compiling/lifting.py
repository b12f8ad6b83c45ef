"""Compile a statement again with its parameters as variables, so that it can be differentiated by them.

A `Problem` holds parameters and fixed variables as plain numbers. In the *lifted* problem the parameters
follow the variables in x, and each bound that is a formula of them is a function as well.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints
from sdtr_core.expressions.expansion import Expander
from sdtr_core.expressions.graph import Value
from sdtr_core.expressions.limits import LIMITS, Budget
from sdtr_core.expressions.oracle import FormulaOracle
from sdtr_core.expressions.tape import joined
from sdtr_core.language.compiling.compiler import compile_formulas
from sdtr_core.language.compiling.namespace import Context, Namespace, as_number, parse_definitions
from sdtr_core.language.compiling.variables import Variables, expand_variables, members_of
from sdtr_core.language.formulas.parser import parse, parse_set
from sdtr_core.language.formulas.syntax import Node, walk
from sdtr_core.language.statement import Statement, family_of, member_name
from sdtr_core.language.tables.data import Data
from sdtr_core.language.tables.sets import Instances
from sdtr_core.problem.structure import Structure

_LEAST_OPERATIONS, _OPERATIONS_PER_ENTRY = 1_000_000, 100
"""Less is worked out in advance, so a lifted problem is longer. Its limit is in proportion to the problem."""
_NO_LIMIT = 1e100
"""A graph holds only finite numbers. This stands for `inf` inside a bound such as `min(cap, most)`."""


@dataclass(frozen=True, eq=False)
class Lifted:
    """Its rows are the constraints, then each variable's lower bound, and then each upper bound."""

    structure: Structure
    oracle: FormulaOracle
    variables: int
    """How many entries of x are the problem's own."""
    discrete: Bools
    """The parameters that decide a range, an index or an `if`, and so cannot change by a little."""


def lift(statement: Statement, entries: int) -> Lifted:
    """`entries` is the size of the problem's own gradients. No Hessian is made, so curvature has no limit."""
    operations = min(_LEAST_OPERATIONS + _OPERATIONS_PER_ENTRY * entries, 3 * LIMITS.operations)
    limits = replace(LIMITS, symbols=2 * LIMITS.symbols, operations=operations, curvature=sys.maxsize)
    with np.errstate(all="ignore"):
        data = _WatchedData(statement, Budget(limits))
        variables = expand_variables(statement, data)
        Namespace(statement, data, variables)  # This gives `data` the definitions that an index may use.
        data.read = set()
        namespace = _LiftedNamespace(statement, data, variables)
        functions = compile_formulas(statement, namespace).functions
        discrete = _discrete(statement, namespace, data.read)
        count, rows, expander = len(variables.names), functions.equality.size, Expander(data.budget)
        namespace.in_bounds = True
        for offsets, bound in _bounds(statement, namespace):
            expander.record(bound, functions.first_rows.size, offsets)
    functions = replace(
        functions,
        tape=joined([functions.tape, expander.tape()]),
        first_rows=np.append(functions.first_rows, rows),
        equality=np.append(functions.equality, np.zeros(2 * count, dtype=bool)),
        variables=count + len(statement.parameters),
    )
    structure = functions.structure(np.zeros(functions.variables, dtype=np.intp), 0)
    return Lifted(structure, FormulaOracle(functions.tape, structure, {}, str), count, discrete)


class _WatchedData(Data):
    """Notes the names that are read as plain numbers, which in a formula are those of loops and indices."""

    def __init__(self, statement: Statement, budget: Budget) -> None:
        super().__init__(statement, budget)
        self.read: set[str] = set()

    def numbers(self, tree: Node, text: str, instances: Instances) -> Any:
        self.read |= _names(tree)
        return super().numbers(tree, text, instances)


class _LiftedNamespace(Namespace):
    def __init__(self, statement: Statement, data: Data, variables: Variables) -> None:
        self.in_bounds = False
        """Whether bounds are being compiled, in which a column needs no index and may be infinite."""
        self._first = len(variables.names)
        places = {name: self._first + at for at, name in enumerate(statement.parameters) if "[" not in name}
        super().__init__(statement, data, variables, places)

    def _named(self, node: Node, context: Context) -> Value:
        if self.in_bounds and node.text not in self.positions:
            return self._plain(node, context)
        return super()._named(node, context)

    def _member(self, node: Node, context: Context) -> Value:
        if node.text in self.data.parameters and node.text not in self.data.columns:
            places = self.data.locate(self.data.parameters[node.text], node, context.text, context.instances)
            return context.graph.node("variable", (), as_number(self._first + places))
        return self._plain(node, context) if self.in_bounds else super()._member(node, context)

    def _plain(self, node: Node, context: Context) -> Value:
        numbers = self.data.numbers(node, context.text, context.instances)
        return as_number(np.clip(numbers, -_NO_LIMIT, _NO_LIMIT))


def _names(tree: Node) -> set[str]:
    return {node.text for node in walk(tree) if node.form in ("name", "member")}


def _discrete(statement: Statement, namespace: Namespace, read: set[str]) -> Bools:
    """The parameters among the names that were read, that define them, or that size a family."""
    for text in {text for variable in statement.variables.values() for text in variable.over}:
        read = read | _names(parse_set(text, namespace.reading))
    for name, definition in reversed(parse_definitions(statement, namespace.reading).items()):
        if name in read:
            read = read | _names(definition.tree)
    return np.array([family_of(name) in read for name in statement.parameters], dtype=bool)


def _bounds(statement: Statement, namespace: Namespace) -> Iterator[tuple[Ints, Value]]:
    """Each formula of parameters that is a finite bound, with its places among all the bounds."""
    variables, parameters = namespace.variables, set(map(family_of, statement.parameters))
    for side, (key, values) in enumerate((("lower", variables.lower), ("upper", variables.upper))):
        for text, members, positions in _formulas(statement, variables, key, values):
            tree = parse(text, namespace.reading)
            if _names(tree) & parameters:
                context = Context(text, namespace.graph, members)
                for group, bound in namespace.in_groups(tree, context, partial(namespace.value, tree)):
                    yield side * values.size + positions[group], bound


def _formulas(
    statement: Statement, variables: Variables, key: str, values: Floats
) -> Iterator[tuple[str, Instances, Ints]]:
    """Each text that states a finite bound on one side, with the instances and variables that it serves."""
    alone: dict[str, list[int]] = defaultdict(list)
    left = np.isfinite(values)
    for name, variable in statement.variables.items():
        if not variable.over and (setting := getattr(variable, key)) != "":
            position = variables.positions[name if name in variables.positions else member_name(name)]
            if isinstance(setting, str) and left[position]:
                alone[setting].append(position)
            left[position] = False  # A member's own line overrules its family's.
    for text, positions in alone.items():
        yield text, Instances(len(positions)), np.array(positions)
    for name, variable in statement.variables.items():
        if variable.over and isinstance(setting := getattr(variable, key), str) and setting:
            family = variables.families[name]
            kept = np.flatnonzero(left[family.positions])
            yield setting, members_of(family.axes, family.positions.size).at(kept), family.positions[kept]
