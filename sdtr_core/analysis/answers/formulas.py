"""Any part of a problem's formulas, worked out at one point."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.errors import ProblemError
from sdtr_core.expressions.graph import Diverges
from sdtr_core.expressions.limits import LIMITS, Budget
from sdtr_core.language.compiling.namespace import Context, Namespace, parse_formula
from sdtr_core.language.compiling.variables import expand_variables
from sdtr_core.language.formulas.syntax import Node
from sdtr_core.language.statement import Formula, Statement
from sdtr_core.language.tables.data import Data
from sdtr_core.language.tables.loops import Loops
from sdtr_core.language.tables.sets import Instances


class FormulasAt:
    """With every variable fixed at x, the compiler reduces each formula to its numbers.

    Whatever has no value there raises `ProblemError`.
    """

    def __init__(self, statement: Statement, x: Floats) -> None:
        with np.errstate(all="ignore"):
            self.data = Data(statement, Budget(LIMITS))
            fixed = replace(expand_variables(statement, self.data), start=x, lower=x, upper=x)
            self._namespace = Namespace(statement, self.data, fixed)

    def parsed(self, formula: Formula) -> Node:
        return parse_formula(formula, self._namespace.reading)

    def instances(self, clauses: tuple[Node, ...], text: str) -> Instances:
        """The combinations of indices that some loops and filters leave."""
        return Loops(self.data, text).expand(clauses, Instances())[0]

    def values(
        self, tree: Node, text: str, instances: Instances, given: Mapping[str, Floats] | None = None
    ) -> Floats:
        """A tree's value in each instance. `given` holds a value for each instance of some further names."""
        if not instances.count:
            return np.zeros(0)
        try:
            with np.errstate(all="ignore"):
                value = self._namespace.value(
                    tree, Context(text, self._namespace.graph, instances, given or {})
                )
        except Diverges:  # Numbers alone diverge only where some instances have no value.
            raise ProblemError("A formula has no value at this point.") from None
        return np.broadcast_to(np.asarray(value, dtype=float), instances.count)
