"""The solver's oracle for a problem made of expressions."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from sdtr_core.arrays import Bools, Floats, some
from sdtr_core.expressions import hessians, kinks
from sdtr_core.expressions.passes import Program
from sdtr_core.expressions.tape import Tape
from sdtr_core.problem.calls import Kind
from sdtr_core.problem.oracle import Capabilities, Oracle, Reply
from sdtr_core.problem.structure import Structure

_SLOTS_WORTH_SKIPPING = 5000
"""On a shorter tape, picking out the wanted elements costs more than evaluating them all."""


class FormulaOracle(Oracle):
    def __init__(
        self, tape: Tape, structure: Structure, traits: Mapping[str, object], describe: Callable[[int], str]
    ) -> None:
        """The reader gives `traits`, for a journal, and `describe`, which names an element's function."""
        self.capabilities = Capabilities(
            hessians=True, black_box=False, differenced=np.zeros(structure.blocks, dtype=bool)
        )
        self._traits, self._describe = traits, describe
        self._tape, self._structure, self._program = tape, structure, Program.of(tape)
        self._latest: tuple[bytes | None, Floats] = None, tape.initial

    def traits(self) -> Mapping[str, object]:
        return self._traits

    def describe(self, element: int) -> str:
        return self._describe(element)

    def evaluate(self, kind: Kind, x: Floats, wanted: Bools) -> Reply:
        program, elements = self._program, None
        if program.initial.size > _SLOTS_WORTH_SKIPPING and 2 * np.count_nonzero(wanted) < wanted.size:
            elements = wanted[self._structure.element_owner]
        with np.errstate(all="ignore"):
            if kind == "hessian":
                numbers = np.zeros(self._structure.hessian_size.sum())
                for batch in self._batches:
                    batch.fill(numbers, x, elements)
                return Reply(numbers)
            if elements is None:
                values = self._values(x)
            else:
                program = program.restricted(elements)
                values = program.values(x)
            return Reply(values[program.element_slot] if kind == "function" else _gradients(program, values))

    def kinks(self, x: Floats, reach: Floats) -> Bools:
        """The entries that lead to a kink, when each variable may move from x by its `reach`."""
        program = self._program
        with np.errstate(all="ignore"):
            return kinks.leading_slots(program, program.values(x), self._in_slots(reach))[program.entry_slot]

    def hessian_products(self, x: Floats) -> Callable[[Floats], Floats]:
        """A function that gives the change of every entry along a direction, without making any Hessian."""
        with np.errstate(all="ignore"):
            changes = self._program.hessian_product(x, skip_still=True)

        def product(direction: Floats) -> Floats:
            with np.errstate(all="ignore"):
                return changes(self._in_slots(direction))[self._program.entry_slot]

        return product

    def _values(self, x: Floats) -> Floats:
        """The latest are kept for the gradients. They are replaced whole, so threads may share an oracle."""
        latest, key = self._latest, x.tobytes()
        if latest[0] != key:
            self._latest = latest = key, self._program.values(x)
        return latest[1]

    @cached_property
    def _batches(self) -> list[hessians.Batch]:
        return hessians.batches(self._tape, self._structure)

    def _in_slots(self, numbers: Floats) -> Floats:
        """A number for each variable in that variable's slots, and zero in the other slots."""
        slots = np.zeros(self._program.initial.size)
        slots[self._program.entry_slot] = numbers[self._program.entry_variable]
        return slots


def _gradients(program: Program, values: Floats) -> Floats:
    firsts = program.first_partials(values)
    gradients = program.adjoints(values, firsts)[program.entry_slot]
    if some(np.isnan(gradients)):
        return program.adjoints(values, firsts, at_kinks=True)[program.entry_slot]
    return gradients
