"""The solver's oracle for a problem made of expressions."""

from collections.abc import Callable, Mapping

import numpy as np

from sdtr_core.arrays import Bools, Floats
from sdtr_core.expressions import kinks, passes
from sdtr_core.expressions.passes import Stage
from sdtr_core.expressions.tape import Tape
from sdtr_core.problem.calls import Kind
from sdtr_core.problem.oracle import Capabilities, Oracle, Reply
from sdtr_core.problem.structure import Structure

_SLOTS_WORTH_SKIPPING = 5000
"""On a shorter tape, picking out the wanted elements costs more than evaluating them all."""
_SIZE_CLASSES = (8, 64, 512)
"""A Hessian takes a pass for each variable. Elements are grouped at these sizes, so that small ones do not
take part in all the passes of a large one."""


class FormulaOracle(Oracle):
    def __init__(
        self, tape: Tape, structure: Structure, traits: Mapping[str, object], describe: Callable[[int], str]
    ) -> None:
        """The reader gives `traits`, for a journal, and `describe`, which names an element's function."""
        self.capabilities = Capabilities(
            hessians=True, black_box=False, differenced=np.zeros(structure.blocks, dtype=bool)
        )
        self._traits, self._describe = traits, describe
        self._structure = structure
        self._initial, self._element_slot = tape.initial, tape.element_slot
        self._entry_slot = tape.entry_slot[np.argsort(tape.entry_element, kind="stable")]
        self._stages = passes.stages_of(tape)

    def traits(self) -> Mapping[str, object]:
        return self._traits

    def describe(self, element: int) -> str:
        return self._describe(element)

    def evaluate(self, kind: Kind, x: Floats, wanted: Bools) -> Reply:
        with np.errstate(all="ignore"):
            if kind == "hessian":
                return Reply(self._hessians(x, wanted[self._structure.element_owner]))
            stages = self._stages
            if self._initial.size > _SLOTS_WORTH_SKIPPING and 2 * np.count_nonzero(wanted) < wanted.size:
                stages = passes.restricted(stages, wanted[self._structure.element_owner])
            values = self._values(stages, x)
            return Reply(
                values[self._element_slot] if kind == "function" else self._gradients(stages, values)
            )

    def kinks(self, x: Floats, reach: Floats) -> Bools:
        """The entries that lead to a kink, when each variable may move from x by its `reach`."""
        with np.errstate(all="ignore"):
            values, reaches = self._values(self._stages, x), np.zeros(self._initial.size)
            reaches[self._entry_slot] = reach[self._structure.entry_variable]
            return kinks.leading_slots(self._stages, values, reaches)[self._entry_slot]

    def hessian_products(self, x: Floats) -> Callable[[Floats], Floats]:
        """A function that gives the change of every entry along a direction, without making any Hessian."""
        stages = self._stages
        with np.errstate(all="ignore"):
            values = self._values(stages, x)
            firsts, adjoints = passes.first_partials(stages, values), self._seeds(values)
            passes.backward(stages, firsts, adjoints)
            seconds = passes.second_partials(stages, values, adjoints)

        def product(direction: Floats) -> Floats:
            tangents = np.zeros(values.size)
            tangents[self._entry_slot] = direction[self._structure.entry_variable]
            with np.errstate(all="ignore"):
                changes = passes.hessian_product(stages, firsts, seconds, tangents, skip_still=True)
            return changes[self._entry_slot]

        return product

    def _values(self, stages: list[Stage], x: Floats) -> Floats:
        values = self._initial.copy()
        values[self._entry_slot] = x[self._structure.entry_variable]
        passes.forward(stages, values)
        return values

    def _seeds(self, values: Floats) -> Floats:
        """The adjoints to start from: 1 for each element, or NaN for an undefined one, which has no slope."""
        adjoints = np.zeros(values.size)
        adjoints[self._element_slot] = values[self._element_slot] * 0.0 + 1.0
        return adjoints

    def _gradients(self, stages: list[Stage], values: Floats) -> Floats:
        firsts = passes.first_partials(stages, values)
        for at_kinks in (False, True):
            adjoints = self._seeds(values)
            passes.backward(stages, firsts, adjoints, at_kinks=at_kinks)
            gradients = adjoints[self._entry_slot]
            if not np.isnan(gradients).any():
                break
        return gradients

    def _hessians(self, x: Floats, wanted_elements: Bools) -> Floats:
        structure = self._structure
        hessians = np.zeros(structure.hessian_size.sum())
        curved = wanted_elements & structure.element_curved
        classes = np.searchsorted(_SIZE_CLASSES, structure.element_size)
        for size_class in np.unique(classes[curved]):
            self._fill_hessians(hessians, x, curved & (classes == size_class))
        return hessians

    def _fill_hessians(self, hessians: Floats, x: Floats, elements: Bools) -> None:
        structure = self._structure
        stages = passes.restricted(self._stages, elements)
        values = self._values(stages, x)
        firsts, adjoints = passes.first_partials(stages, values), self._seeds(values)
        passes.backward(stages, firsts, adjoints)
        seconds = passes.second_partials(stages, values, adjoints)
        entries = np.flatnonzero(elements[structure.entry_element])
        element, slot = structure.entry_element[entries], self._entry_slot[entries]
        size, row = structure.element_size[element], entries - structure.first_entry[element]
        row_start = (np.cumsum(structure.hessian_size) - structure.hessian_size)[element] + row * size
        for column in range(size.max()):
            tangents = np.zeros(values.size)
            tangents[slot[row == column]] = 1.0
            changes = passes.hessian_product(stages, firsts, seconds, tangents)
            inside = size > column
            hessians[row_start[inside] + column] = changes[slot[inside]]
