"""The solver's oracle for a problem made of formulas."""

from collections.abc import Mapping

import numpy as np

from sdtr_core.arrays import Bools, Floats
from sdtr_core.expressions import sweeps
from sdtr_core.expressions.compiler import Compiled
from sdtr_core.expressions.sweeps import Stage
from sdtr_core.problem.calls import Kind
from sdtr_core.problem.oracle import Capabilities, Oracle, Reply
from sdtr_core.problem.structure import Structure

_SLOTS_WORTH_SKIPPING = 5000
"""On a shorter tape, picking out the wanted terms costs more than evaluating them all."""
_SIZE_CLASSES = (8, 64, 512)
"""A Hessian takes a sweep for each variable, so small terms do not share their sweeps with large ones."""


class FormulaOracle(Oracle):
    def __init__(self, compiled: Compiled, structure: Structure, traits: Mapping[str, object]) -> None:
        """`traits` says what the expressions were read from, for a journal."""
        self.capabilities = Capabilities(
            hessians=True, black_box=False, differenced=np.zeros(structure.blocks, dtype=bool)
        )
        self._traits = traits
        tape = compiled.tape
        self._structure = structure
        self._formulas, self._element_formula = compiled.formulas, tape.element_formula
        self._initial, self._element_slot = tape.initial, tape.element_slot
        self._entry_slot = tape.entry_slot[np.argsort(tape.entry_element, kind="stable")]
        self._stages = sweeps.stages_of(tape)

    def traits(self) -> Mapping[str, object]:
        return self._traits

    def describe(self, element: int) -> str:
        return str(self._formulas[self._element_formula[element]].place)

    def evaluate(self, kind: Kind, x: Floats, wanted: Bools) -> Reply:
        with np.errstate(all="ignore"):
            if kind == "hessian":
                return Reply(self._hessians(x, wanted[self._structure.element_owner]))
            stages = self._stages
            if self._initial.size > _SLOTS_WORTH_SKIPPING and 2 * np.count_nonzero(wanted) < wanted.size:
                stages = sweeps.restricted(stages, wanted[self._structure.element_owner])
            values = self._values(stages, x)
            return Reply(
                values[self._element_slot] if kind == "function" else self._gradients(stages, values)
            )

    def _values(self, stages: list[Stage], x: Floats) -> Floats:
        values = self._initial.copy()
        values[self._entry_slot] = x[self._structure.entry_variable]
        sweeps.forward(stages, values)
        return values

    def _seeds(self, values: Floats) -> Floats:
        """1 in each term's own slot; NaN where the term is undefined, since then so are its derivatives."""
        adjoints = np.zeros(values.size)
        adjoints[self._element_slot] = values[self._element_slot] * 0.0 + 1.0
        return adjoints

    def _gradients(self, stages: list[Stage], values: Floats) -> Floats:
        slopes = sweeps.slopes_of(stages, values)
        for at_kinks in (False, True):
            adjoints = self._seeds(values)
            sweeps.backward(stages, slopes, adjoints, at_kinks=at_kinks)
            gradients = adjoints[self._entry_slot]
            if not np.isnan(gradients).any():
                break
        return gradients

    def _hessians(self, x: Floats, wanted_terms: Bools) -> Floats:
        structure = self._structure
        hessians = np.zeros(structure.hessian_size.sum())
        curved = wanted_terms & structure.element_curved
        classes = np.searchsorted(_SIZE_CLASSES, structure.element_size)
        for size_class in np.unique(classes[curved]):
            self._fill_hessians(hessians, x, curved & (classes == size_class))
        return hessians

    def _fill_hessians(self, hessians: Floats, x: Floats, terms: Bools) -> None:
        structure = self._structure
        stages = sweeps.restricted(self._stages, terms)
        values = self._values(stages, x)
        slopes, adjoints = sweeps.slopes_of(stages, values), self._seeds(values)
        sweeps.backward(stages, slopes, adjoints)
        bends = sweeps.bends_of(stages, values, adjoints)
        entries = np.flatnonzero(terms[structure.entry_element])
        term, slot = structure.entry_element[entries], self._entry_slot[entries]
        size, row = structure.element_size[term], entries - structure.first_entry[term]
        row_start = (np.cumsum(structure.hessian_size) - structure.hessian_size)[term] + row * size
        for column in range(size.max()):
            tangents = np.zeros(values.size)
            tangents[slot[row == column]] = 1.0
            changes = sweeps.hessian_product(stages, slopes, bends, tangents)
            inside = size > column
            hessians[row_start[inside] + column] = changes[slot[inside]]
