"""Write the operations of each element on a tape of flat arrays."""

from dataclasses import dataclass, fields
from itertools import accumulate

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints
from sdtr_core.expressions.elements import Element
from sdtr_core.expressions.graph import Expression, Number
from sdtr_core.expressions.limits import Budget
from sdtr_core.expressions.operations import NAMES

_CODES = {operation: code for code, operation in enumerate(NAMES)} | {"total": NAMES.index("sum")}


def stage_of(node: Expression) -> int:
    """The stage at which a node's steps run. A total takes the same steps as a sum."""
    return node.level * len(NAMES) + _CODES[node.operation]


@dataclass(frozen=True, eq=False)
class Tape:
    """Elements, their variables (entries), and steps that each read one or two slots and write another.

    No two elements share a slot, so one backward pass gives every element's gradient.
    """

    initial: Floats
    """What each slot holds before the first step."""
    element_slot: Ints
    element_source: Ints
    """The reader's own number for what each element was read from, such as a formula."""
    element_offset: Ints
    """Where one source states several constraints, which of them holds the element, from 0."""
    element_weight: Floats
    element_repeats: Floats
    element_squared: Bools
    element_curved: Bools
    entry_element: Ints
    entry_slot: Ints
    entry_variable: Ints
    step_element: Ints
    step_stage: Ints
    """The level in the graph times `len(NAMES)`, plus the operation. Steps of one stage run together."""
    step_out: Ints
    step_first: Ints
    step_second: Ints
    step_number: Floats


_COLUMNS = tuple(field.name for field in fields(Tape))
_SLOT_COLUMNS = ("element_slot", "entry_slot", "step_out", "step_first", "step_second")
_ELEMENT_COLUMNS = ("entry_element", "step_element")


def joined(tapes: list[Tape]) -> Tape:
    tapes = [tape for tape in tapes if tape.element_slot.size] or tapes[:1]
    if len(tapes) == 1:
        return tapes[0]
    slots = list(accumulate((tape.initial.size for tape in tapes[:-1]), initial=0))
    elements = list(accumulate((tape.element_slot.size for tape in tapes[:-1]), initial=0))
    shifts = dict.fromkeys(_SLOT_COLUMNS, slots) | dict.fromkeys(_ELEMENT_COLUMNS, elements)
    whole = {}
    for name in _COLUMNS:
        parts = [getattr(tape, name) for tape in tapes]
        if name in shifts:
            parts = [part + shift for part, shift in zip(parts, shifts[name], strict=True)]
        whole[name] = np.concatenate(parts)
    return Tape(**whole)


def copies_of(tape: Tape, elements: Bools, copies: int) -> tuple[Tape, Ints]:
    """A tape that holds the flagged elements several times over, and the original of each of its slots."""
    entries, steps = elements[tape.entry_element], elements[tape.step_element]
    slots = np.zeros(tape.initial.size, dtype=bool)
    for used in (
        tape.element_slot[elements],
        tape.entry_slot[entries],
        tape.step_first[steps],
        tape.step_second[steps],
    ):
        slots[used] = True
    flags = {"element": elements, "entry": entries, "step": steps, "initial": slots}
    rows = {kind: np.concatenate([kept.nonzero()[0]] * copies) for kind, kept in flags.items()}
    own = {name: getattr(tape, name)[rows[name.partition("_")[0]]] for name in _COLUMNS}
    for names, kept in ((_SLOT_COLUMNS, slots), (_ELEMENT_COLUMNS, elements)):
        renumbered = kept.cumsum() - 1
        shifts = np.arange(copies)[:, None] * (renumbered[-1] + 1)
        for name in names:
            own[name] = (renumbered[own[name]].reshape(copies, -1) + shifts).ravel()
    return Tape(**own), rows["initial"]


class Recorder:
    """Writes elements on a tape. An element with many instances is written once, and `tape` copies it."""

    def __init__(self, copies: int, budget: Budget) -> None:
        self.copies, self.budget = copies, budget
        self.initial: list[Number] = []
        # These lists are flat, and each holds a few numbers for each element, entry or step.
        self.elements: list[int] = []
        self.entries: list[int] = []
        self.steps: list[int] = []
        # In these, a number may differ between the copies.
        self.sources: list[Number] = []
        """The source and the offset of each element."""
        self.weights: list[Number] = []
        """The weight and the repeats of each element."""
        self.variables: list[Number] = []
        """The variable of each entry."""
        self.numbers: list[Number] = []
        """The number of each step."""

    def record(self, elements: list[Element], source: Number, offset: Number) -> None:
        initial, operations = self.initial, 0
        for element, (node, weight, repeats) in enumerate(elements, len(self.weights) // 2):
            squared = node.operation == "square"
            argument = node.operands[0] if squared else node
            self.elements += (len(initial), squared, argument.curved)
            self.sources += (source, offset)
            self.weights += (weight, repeats)
            if argument.operation == "variable":  # Most elements of most constraints are linear.
                self.entries += (element, len(initial))
                self.variables.append(argument.number)
                initial.append(0.0)
                operations += 1
            else:
                self._write(argument, element)
        self.budget.spend_operations(self.copies * operations)

    def _write(self, root: Expression, element: int) -> None:
        initial, steps, numbers = self.initial, self.steps, self.numbers
        before, base = len(numbers), len(initial)
        nodes, slots = [root], {root: base}
        for out, node in enumerate(nodes, base):
            operation = node.operation
            initial.append(node.number if operation in ("sum", "constant") else 0.0)
            if not node.operands:
                if operation == "variable":
                    self.entries += (element, out)
                    self.variables.append(node.number)
                continue
            for operand in node.operands:
                if operand not in slots:
                    slots[operand] = base + len(nodes)
                    nodes.append(operand)
            stage = stage_of(node)
            if operation == "sum":
                for operand in node.operands:
                    steps += (stage, element, out, slots[operand], out)
                numbers += node.weights
            else:
                steps += (stage, element, out, slots[node.operands[0]], slots[node.operands[-1]])
                numbers.append(node.number)
        self.budget.spend_operations(self.copies * max(1, len(numbers) - before))

    def tape(self) -> Tape:
        elements, entries, steps = (
            np.array(numbers, dtype=np.intp).reshape(-1, width).T
            for numbers, width in ((self.elements, 3), (self.entries, 2), (self.steps, 5))
        )
        squared, curved = (elements[1:] > 0).repeat(self.copies, axis=1)
        entry_element, entry_slot = self._renumbered(entries)
        step_element, out, first, second = self._renumbered(steps[1:])
        source, offset = self._columns(self.sources, 2, np.intp)
        weight, repeats = self._columns(self.weights, 2, float)
        return Tape(
            initial=self._columns(self.initial, 1, float)[0],
            element_slot=self._renumbered(elements[:1])[0],
            element_source=source,
            element_offset=offset,
            element_weight=weight,
            element_repeats=repeats,
            element_squared=squared,
            element_curved=curved,
            entry_element=entry_element,
            entry_slot=entry_slot,
            entry_variable=self._columns(self.variables, 1, np.intp)[0],
            step_element=step_element,
            step_stage=steps[0].repeat(self.copies),
            step_out=out,
            step_first=first,
            step_second=second,
            step_number=self._columns(self.numbers, 1, float)[0],
        )

    def _renumbered(self, columns: Ints) -> Ints:
        """Columns of slots or elements, once each of those has become a run of its copies."""
        if self.copies == 1:
            return columns.copy()
        runs: Ints = np.add((columns * self.copies)[:, :, None], np.arange(self.copies), order="C")
        return runs.reshape(len(columns), -1)

    def _columns(self, numbers: list[Number], width: int, dtype: type) -> Number:
        """The columns of a flat table, in which each cell becomes a number for each copy."""
        if self.copies == 1:
            return np.array(numbers, dtype=dtype).reshape(-1, width).T.copy()
        table: Number = np.empty((width, len(numbers) // width, self.copies), dtype=dtype)
        for at, number in enumerate(numbers):
            table[at % width, at // width] = number
        return table.reshape(width, -1)
