"""Split expressions into terms, and write each term's operations on a tape of flat arrays."""

from dataclasses import dataclass, fields
from heapq import heappop, heappush

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints
from sdtr_core.expressions.graph import Expression, Number, Value, finite, holds
from sdtr_core.expressions.operations import OPERATIONS
from sdtr_core.language.limits import Budget

_ONE = Expression("constant", (), 1.0, ())
_CODES = {operation: code for code, operation in enumerate(OPERATIONS)}

Term = tuple[Expression, Number]


def split(value: Value, budget: Budget) -> list[Term]:
    """The summands of a top-level sum, with their weights. A sum that is met many times is opened once."""
    if not isinstance(value, Expression):
        return [(_ONE, value)]
    if value.operation != "sum":
        return [(value, 1.0)]
    constant: Number = 0.0
    weights: dict[Expression, Number] = {value: 1.0}
    waiting, met = [(-value.level, 0, value)], 0
    while waiting:
        node = heappop(waiting)[2]  # The highest first: nothing that is left can add to its weight.
        weight = weights.pop(node)
        constant = constant + weight * node.number
        budget.spend_operations(len(node.operands))
        for operand, factor in zip(node.operands, node.weights, strict=True):
            if operand.operation == "sum" and operand not in weights:
                met += 1
                heappush(waiting, (-operand.level, met, operand))
            weights[operand] = weights.get(operand, 0.0) + weight * factor
    terms = [(node, finite(weight)) for node, weight in weights.items()]
    return terms if holds(constant == 0) else [*terms, (_ONE, finite(constant))]


@dataclass(frozen=True, eq=False)
class Tape:
    """Terms, their variables (entries), and steps that each read one or two slots and write another.

    No two terms share a slot, so one backward sweep gives every term's gradient.
    """

    initial: Floats
    """What each slot holds before the first step."""
    element_slot: Ints
    element_formula: Ints
    element_link: Ints
    """1 for the second relation of a chain, otherwise 0."""
    element_weight: Floats
    element_squared: Bools
    element_curved: Bools
    entry_element: Ints
    entry_slot: Ints
    entry_variable: Ints
    step_term: Ints
    step_stage: Ints
    """The level in the graph times `len(OPERATIONS)`, plus the operation. Steps of one stage run together."""
    step_out: Ints
    step_first: Ints
    step_second: Ints
    step_number: Floats


def joined(tapes: list[Tape]) -> Tape:
    slots = np.cumsum([0, *(tape.initial.size for tape in tapes[:-1])])
    terms = np.cumsum([0, *(tape.element_slot.size for tape in tapes[:-1])])
    shifts = dict.fromkeys(("element_slot", "entry_slot", "step_out", "step_first", "step_second"), slots)
    shifts |= dict.fromkeys(("entry_element", "step_term"), terms)
    whole = {}
    for field in fields(Tape):
        parts = [getattr(tape, field.name) for tape in tapes]
        if field.name in shifts:
            parts = [part + shift for part, shift in zip(parts, shifts[field.name], strict=True)]
        whole[field.name] = np.concatenate(parts)
    return Tape(**whole)


class Recorder:
    """Writes terms on a tape. For a batch it writes each once, and `tape` makes the `copies`."""

    def __init__(self, copies: int, budget: Budget) -> None:
        self.copies, self.budget = copies, budget
        self.initial: list[Number] = []
        # Flat lists, with a row of five, three and six numbers for each term, entry and step.
        self.terms: list[Number] = []
        self.entries: list[Number] = []
        self.steps: list[Number] = []
        self.weights: list[Number] = []

    def record(self, terms: list[Term], formula: Number, link: int) -> None:
        for node, weight in terms:
            squared = node.operation == "square"
            inner = node.operands[0] if squared else node
            self.terms += (len(self.initial), formula, link, squared, inner.curved)
            self._write(inner, len(self.weights))
            self.weights.append(weight)

    def _write(self, root: Expression, term: int) -> None:
        initial, steps = self.initial, self.steps
        before, base = len(steps), len(initial)
        nodes, slots = [root], {root: base}
        for out, node in enumerate(nodes, base):
            operation = node.operation
            initial.append(node.number if operation in ("sum", "constant") else 0.0)
            if not node.operands:
                if operation == "variable":
                    self.entries += (term, out, node.number)
                continue
            for operand in node.operands:
                if operand not in slots:
                    slots[operand] = base + len(nodes)
                    nodes.append(operand)
            stage = node.level * len(OPERATIONS) + _CODES[operation]
            if operation == "sum":
                for operand, weight in zip(node.operands, node.weights, strict=True):
                    steps += (term, stage, out, slots[operand], out, weight)
            else:
                steps += (term, stage, out, slots[node.operands[0]], slots[node.operands[-1]], node.number)
        self.budget.spend_operations(self.copies * max(1, (len(steps) - before) // 6))

    def tape(self) -> Tape:
        terms, entries, steps = self.terms, self.entries, self.steps
        return Tape(
            initial=self._copied(self.initial, float),
            element_slot=self._renumbered(terms[0::5]),
            element_formula=self._copied(terms[1::5], np.intp),
            element_link=self._copied(terms[2::5], np.intp),
            element_weight=self._copied(self.weights, float),
            element_squared=self._copied(terms[3::5], bool),
            element_curved=self._copied(terms[4::5], bool),
            entry_element=self._renumbered(entries[0::3]),
            entry_slot=self._renumbered(entries[1::3]),
            entry_variable=self._copied(entries[2::3], np.intp),
            step_term=self._renumbered(steps[0::6]),
            step_stage=self._copied(steps[1::6], np.intp),
            step_out=self._renumbered(steps[2::6]),
            step_first=self._renumbered(steps[3::6]),
            step_second=self._renumbered(steps[4::6]),
            step_number=self._copied(steps[5::6], float),
        )

    def _copied(self, numbers: list[Number], dtype: type) -> Number:
        if self.copies == 1:
            return np.array(numbers, dtype=dtype)
        table: Number = np.empty((len(numbers), self.copies), dtype=dtype)
        for row, number in enumerate(numbers):
            table[row] = number
        return table.ravel()

    def _renumbered(self, indices: list[int]) -> Ints:
        return (np.array(indices, dtype=np.intp)[:, None] * self.copies + np.arange(self.copies)).ravel()
