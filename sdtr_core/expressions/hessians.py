"""The Hessians of all curved elements, a column at a time: forward for tangents, then backward."""

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints, runs, some
from sdtr_core.expressions.passes import Program, Sweep
from sdtr_core.expressions.tape import Tape, copies_of
from sdtr_core.problem.structure import Structure

_SIZE_CLASSES = (1, 2, 3, 4, 6, 8, 16, 64, 512)
"""A Hessian takes a pass for each variable. Elements are grouped at these sizes, so that small ones do not
take part in all the passes of a large one."""
_SHORT_PASS = 4000
"""A pass over fewer steps than this is mostly NumPy's overhead, so it is given several columns at once."""


class Hessians:
    def __init__(self, tape: Tape, structure: Structure) -> None:
        curved, size = structure.element_curved, structure.element_size
        ends = structure.hessian_size.cumsum()
        self._size, self._batches = int(ends[-1]), []
        if not some(curved):
            return
        steps, starts = np.bincount(tape.step_element, minlength=size.size), ends - structure.hessian_size
        groups = [curved]
        if (steps @ curved) * size[curved].max() > _SHORT_PASS:
            classes = np.where(curved, np.searchsorted(_SIZE_CLASSES, size), -1)
            groups = [classes == one for one in set(classes.tolist()) - {-1}]
        for group in groups:
            self._batches.append(_Batch(tape, group, size, starts, max(1, _SHORT_PASS // int(steps @ group))))

    def at(self, sweep: Sweep, wanted: Bools | None) -> Floats:
        """The Hessians of at least the wanted elements, or of all."""
        hessians = np.zeros(self._size)
        for batch in self._batches:
            batch.fill(hessians, sweep, wanted)
        return hessians


class _Batch:
    """Some elements on a tape of their own, which holds a copy of them for each column of one pass."""

    def __init__(self, tape: Tape, elements: Bools, sizes: Ints, starts: Ints, most_copies: int) -> None:
        """`sizes` and `starts` give each element's number of variables, and where its Hessian begins."""
        self._elements, sizes = elements, sizes[elements]
        columns = int(sizes.max())
        self._copies = min(columns, most_copies)
        own, self._originals = copies_of(tape, elements, self._copies)
        self._program = Program.of(own)
        element, row = runs(np.zeros(sizes.size, dtype=np.intp), sizes)
        size = sizes[element]
        # These have a row for each copy, and a column for each entry of the elements.
        copy = np.arange(self._copies)[:, None]
        slots = self._program.entry_slot.reshape(self._copies, -1)
        places = starts[elements][element] + row * size + copy
        self._passes: list[tuple[Ints, Ints, Ints]] = []
        """For each pass, the slots that move, those that are then read, and their places in the result."""
        for column in range(0, columns, self._copies):
            inside = size > column + copy
            self._passes.append((slots[row == column + copy], slots[inside], places[inside] + column))

    def fill(self, hessians: Floats, sweep: Sweep, wanted: Bools | None) -> None:
        program, originals = self._program, self._originals
        if wanted is not None:
            program = program.restricted(np.tile(wanted[self._elements], self._copies))
        product = program.hessian_product(sweep.values[originals], sweep.adjoints[originals])
        for moving, read, places in self._passes:
            tangents = np.zeros(originals.size)
            tangents[moving] = 1.0
            hessians[places] = product(tangents)[read]
