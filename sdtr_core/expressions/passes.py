"""Run a tape: forward for values, backward for gradients, and both again for a column of the Hessians.

All steps that have the same operation and level are one NumPy call, whichever elements they belong to.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints, some
from sdtr_core.caching import cached_property
from sdtr_core.expressions.operations import BINARY, NAMES, OPERATIONS
from sdtr_core.expressions.tape import Tape

_StagePartials = tuple[str, Ints, tuple[Ints, ...], Sequence[Any], Sequence[Any]]
"""A stage's operation and slots, its first derivatives, and its second ones times each step's adjoint."""


class Stage(NamedTuple):
    operation: str
    element: Ints
    out: Ints
    operands: tuple[Ints, ...]
    number: Floats

    def arguments(self, values: Floats) -> tuple[Floats, Floats]:
        operands = self.operands
        return values[operands[0]], values[operands[1]] if len(operands) == 2 else self.number

    def slopes(self, values: Floats) -> Sequence[Any]:
        """Each step's derivative by each of its operands."""
        if self.operation == "sum":
            return (self.number,)
        return OPERATIONS[self.operation].first(*self.arguments(values))

    def partials(self, values: Floats, adjoints: Floats) -> _StagePartials:
        operation, _, out, operands, number = self
        if operation == "sum":
            return operation, out, operands, (number,), ()
        (a, b), (_, first, second) = self.arguments(values), OPERATIONS[operation]
        effect = adjoints[out]
        seconds = [None if it is None else effect * it for it in second(a, b)] if second else ()
        return operation, out, operands, first(a, b), seconds


class Program(NamedTuple):
    """A tape with its steps sorted into stages, and its entries by element."""

    stages: list[Stage]
    initial: Floats
    element_slot: Ints
    entry_slot: Ints
    entry_variable: Ints

    @classmethod
    def of(cls, tape: Tape) -> "Program":
        order = tape.step_stage.argsort(kind="stable")
        codes, element, out = tape.step_stage[order], tape.step_element[order], tape.step_out[order]
        first, second, number = tape.step_first[order], tape.step_second[order], tape.step_number[order]
        edges = [0, *((codes[1:] != codes[:-1]).nonzero()[0] + 1).tolist(), codes.size] if codes.size else []
        stages = []
        for steps in (slice(*span) for span in pairwise(edges)):
            operation = NAMES[codes[steps.start] % len(NAMES)]
            operands = (first[steps], second[steps]) if operation in BINARY else (first[steps],)
            stages.append(Stage(operation, element[steps], out[steps], operands, number[steps]))
        entries = tape.entry_element.argsort(kind="stable")
        return cls(
            stages, tape.initial, tape.element_slot, tape.entry_slot[entries], tape.entry_variable[entries]
        )

    def restricted(self, elements: Bools) -> "Program":
        """The program, cut down to the steps of the flagged elements."""
        kept = []
        for operation, element, out, operands, number in self.stages:
            steps = np.flatnonzero(elements[element])
            if steps.size:
                slots = tuple(operand[steps] for operand in operands)
                kept.append(Stage(operation, element[steps], out[steps], slots, number[steps]))
        return self._replace(stages=kept)

    def values(self, x: Floats) -> Floats:
        """What each slot holds at x."""
        values = self.initial.copy()
        values[self.entry_slot] = x[self.entry_variable]
        for stage in self.stages:
            a, b = stage.arguments(values)
            if stage.operation == "sum":
                np.add.at(values, stage.out, a * b)
            else:
                values[stage.out] = OPERATIONS[stage.operation].value(a, b)
        return values

    def adjoints(self, values: Floats, *, at_kinks: bool = False) -> Floats:
        """The derivative of each element by each of its slots. An undefined element has no slope, but NaN.

        With `at_kinks`, an infinite slope times a zero slope counts as zero. This gives sqrt(x² + y²) its
        subgradient 0 at the origin.
        """
        adjoints = np.zeros(values.size)
        adjoints[self.element_slot] = values[self.element_slot] * 0.0 + 1.0
        for stage in reversed(self.stages):
            above = adjoints[stage.out]
            for operand, slope in zip(stage.operands, stage.slopes(values), strict=True):
                carried = above * slope
                if at_kinks:
                    carried[np.isinf(above) & (slope == 0)] = 0.0
                np.add.at(adjoints, operand, carried)
        return adjoints

    def hessian_product(
        self, values: Floats, adjoints: Floats, *, skip_still: bool = False
    ) -> Callable[[Floats], Floats]:
        """A function that gives the change of every adjoint, from a direction in the variables' slots.

        With `skip_still`, an operand that does not move adds nothing, even where its slope is undefined.
        """
        times = _times_where_moving if skip_still else np.multiply
        partials = [stage.partials(values, adjoints) for stage in self.stages]
        while partials and partials[-1][0] == "sum":  # The adjoints of the last sums never change.
            partials.pop()

        def product(tangents: Floats) -> Floats:
            moves: list[tuple[Floats, ...]] = []
            for operation, out, operands, first, _ in partials:
                along = tangents[operands[0]]
                if operation == "sum":
                    np.add.at(tangents, out, times(first[0], along))
                    moves.append((along,))
                elif len(operands) == 1:
                    tangents[out] = times(first[0], along)
                    moves.append((along,))
                else:
                    other = tangents[operands[1]]
                    tangents[out] = times(first[0], along) + times(first[1], other)
                    moves.append((along, other))
            changes = np.zeros(tangents.size)
            for _, out, operands, first, second in reversed(partials):
                above, moved = changes[out], moves.pop()
                for i, operand in enumerate(operands):
                    carried = above * first[i]
                    for j, move in enumerate(moved if second else ()):
                        if (partial := second[i + j]) is not None:
                            carried += times(partial, move)
                    np.add.at(changes, operand, carried)
            return changes

        return product


class Sweep:
    """A program's values at one point, and its adjoints, which the gradients and the Hessians share."""

    def __init__(self, program: Program, x: Floats) -> None:
        self._program, self.values = program, program.values(x)

    @cached_property
    def adjoints(self) -> Floats:
        return self._program.adjoints(self.values)

    def gradients(self) -> Floats:
        program = self._program
        gradients = self.adjoints[program.entry_slot]
        if some(np.isnan(gradients)):
            return program.adjoints(self.values, at_kinks=True)[program.entry_slot]
        return gradients


def _times_where_moving(partial: Floats, along: Floats) -> Floats:
    return np.where(along == 0, 0.0, partial * along)
