"""The solver's oracle for a problem made of expressions."""

from collections.abc import Callable, Mapping

import numpy as np

from sdtr_core.arrays import Bools, Floats
from sdtr_core.caching import cached_property
from sdtr_core.expressions import kinks
from sdtr_core.expressions.hessians import Hessians
from sdtr_core.expressions.passes import Program, Sweep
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
        self._latest: tuple[bytes, Sweep] | None = None

    def traits(self) -> Mapping[str, object]:
        return self._traits

    def describe(self, element: int) -> str:
        return self._describe(element)

    def evaluate(self, kind: Kind, x: Floats, wanted: Bools) -> Reply:
        program, elements = self._program, None
        if program.initial.size > _SLOTS_WORTH_SKIPPING and 2 * np.count_nonzero(wanted) < wanted.size:
            elements = wanted[self._structure.element_owner]
        with np.errstate(all="ignore"):
            sweep = self._sweep(x) if elements is None else Sweep(program.restricted(elements), x)
            if kind == "function":
                return Reply(sweep.values[program.element_slot])
            if kind == "gradient":
                return Reply(sweep.gradients())
            return Reply(self._hessians.at(sweep, elements))

    def kinks(self, x: Floats, reach: Floats) -> Bools:
        """The entries that lead to a kink, when each variable may move from x by its `reach`."""
        program = self._program
        with np.errstate(all="ignore"):
            return kinks.leading_slots(program, program.values(x), self._in_slots(reach))[program.entry_slot]

    def hessian_products(self, x: Floats) -> Callable[[Floats], Floats]:
        """A function that gives the change of every entry along a direction, without making any Hessian."""
        with np.errstate(all="ignore"):
            sweep = self._sweep(x)
            changes = self._program.hessian_product(sweep.values, sweep.adjoints, skip_still=True)

        def product(direction: Floats) -> Floats:
            with np.errstate(all="ignore"):
                return changes(self._in_slots(direction))[self._program.entry_slot]

        return product

    def _sweep(self, x: Floats) -> Sweep:
        """The latest is kept for the derivatives. It is replaced whole, so threads may share an oracle."""
        latest, key = self._latest, x.tobytes()
        if latest is None or latest[0] != key:
            self._latest = latest = key, Sweep(self._program, x)
        return latest[1]

    @cached_property
    def _hessians(self) -> Hessians:
        return Hessians(self._tape, self._structure)

    def _in_slots(self, numbers: Floats) -> Floats:
        """A number for each variable in that variable's slots, and zero in the other slots."""
        slots = np.zeros(self._program.initial.size)
        slots[self._program.entry_slot] = numbers[self._program.entry_variable]
        return slots
