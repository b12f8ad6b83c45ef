"""The problem in x₀ and the representatives alone, and the way from its numbers back to the whole."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints, positions
from sdtr_core.execution.jobs import Layout
from sdtr_core.problem.calls import Kind
from sdtr_core.problem.oracle import Oracle, OracleWrapper
from sdtr_core.problem.problem import Problem
from sdtr_core.problem.structure import OBJECTIVE, Structure
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.evaluation.scaling import Sizes


@dataclass(frozen=True, eq=False)
class Sample:
    whole: Problem
    layout: Layout
    """That of the whole problem."""
    representative: Ints
    """The block that stands for each block. Block 0 stands for itself."""

    @cached_property
    def blocks(self) -> Ints:
        return np.unique(self.representative)

    @cached_property
    def chosen(self) -> Bools:
        return self.representative == np.arange(self.representative.size)

    @property
    def share(self) -> float:
        """The part of the whole problem's values and slopes that are the sample's."""
        costs = np.array([1 + reads.size for reads in self.layout.reads]) * self.whole.structure.has_functions
        return float(costs[self.chosen].sum() / costs.sum())

    @cached_property
    def variables(self) -> Bools:
        return self.chosen[self.whole.structure.variable_owner]

    @cached_property
    def _constraints(self) -> Bools:
        return self.chosen[self.whole.structure.constraint_owner]

    @cached_property
    def _weights(self) -> Floats:
        """For each block, how many its representative stands for."""
        return np.bincount(self.representative)[self.representative].astype(float)

    @cached_property
    def problem(self) -> Problem:
        """Each representative's objective counts once for every subproblem that it stands for."""
        whole, variables = self.whole, self.variables
        return Problem(
            name=whole.name,
            variables=tuple(whole.variables[i] for i in np.flatnonzero(variables)),
            start=whole.start[variables],
            lower=whole.lower[variables],
            upper=whole.upper[variables],
            constraints=tuple(whole.constraints[i] for i in np.flatnonzero(self._constraints)),
            subproblems=tuple(whole.subproblems[block - 1] for block in self.blocks[1:]),
            structure=self._structure(),
            oracle=_SampleOracle(whole.oracle, self.blocks, self._places("function")),
        )

    def _structure(self) -> Structure:
        whole, kept = self.whole.structure, self._places("function")
        block = positions(self.blocks, whole.blocks)
        row = np.append(np.cumsum(self._constraints) - 1, OBJECTIVE)[whole.element_row]
        weights = np.where(row == OBJECTIVE, self._weights[whole.element_owner], 1.0)
        return Structure(
            blocks=self.blocks.size,
            variable_owner=block[whole.variable_owner[self.variables]],
            constraint_owner=block[whole.constraint_owner[self._constraints]],
            equality=whole.equality[self._constraints],
            element_owner=block[whole.element_owner[kept]],
            element_row=row[kept],
            element_weight=(whole.element_weight * weights)[kept],
            element_squared=whole.element_squared[kept],
            element_curved=whole.element_curved[kept],
            element_size=whole.element_size[kept],
            entry_variable=(np.cumsum(self.variables) - 1)[whole.entry_variable[self._places("gradient")]],
        )

    def _places(self, kind: Kind) -> Ints:
        """Where the sample's numbers stand among the whole problem's."""
        return np.flatnonzero(self.chosen[self.whole.structure.owners(kind)])

    def point(self, whole: Point) -> Point:
        """The sample's part of a point."""

        def part(kind: Kind, numbers: Floats | float) -> Floats | float:
            return numbers if isinstance(numbers, float) else numbers[self._places(kind)]

        return Point(
            self.problem.structure,
            whole.x[self.variables],
            whole.element_values[self._places("function")],
            whole.element_gradients[self._places("gradient")],
            part("function", whole.noise),
            part("gradient", whole.gradient_errors),
            part("gradient", whole.gradient_scatter),
        )

    def sizes(self, whole: Sizes) -> Sizes:
        variables, constraints = self.variables, whole.constraints[self._constraints]
        return Sizes(whole.variables[variables], constraints, whole.objective, whole.origin[variables])

    def spread(self, kind: Kind, numbers: Floats) -> Floats:
        """Give every block its representative's values, gradients or Hessians."""
        return self._spread(numbers, self._places(kind), self.layout.places_of(kind))

    def spread_x(self, x: Floats) -> Floats:
        """Give every block its representative's variables."""
        return self._spread(x, np.flatnonzero(self.variables), self.layout.reads)

    def spread_multipliers(self, multipliers: Floats) -> Floats:
        structure, rows = self.whole.structure, self.problem.structure.element_row
        by_element = self.spread("function", np.append(multipliers, 0.0)[rows])
        return structure.by_constraint(by_element / self._weights[structure.element_owner])

    def _spread(self, numbers: Floats, own_places: Ints, places: list[Ints]) -> Floats:
        targets = np.concatenate(places)
        spread = np.zeros(targets.max(initial=-1) + 1)
        spread[own_places] = numbers
        spread[targets] = spread[np.concatenate([places[block] for block in self.representative.tolist()])]
        return spread


class _SampleOracle(OracleWrapper):
    """It only describes the sample. The calls go through the whole problem's evaluator."""

    def __init__(self, whole: Oracle, blocks: Ints, elements: Ints) -> None:
        super().__init__(whole)
        self.capabilities = replace(whole.capabilities, differenced=whole.capabilities.differenced[blocks])
        self.performers, self._elements = [whole.performers[block] for block in blocks], elements

    def describe(self, element: int) -> str:
        return self.inner.describe(int(self._elements[element]))
