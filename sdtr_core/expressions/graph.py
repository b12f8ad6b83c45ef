"""Expressions as a graph in which equal parts are one node, and constant parts are worked out at once.

One graph can stand for many *instances* of an expression, which differ only in their numbers and variables.
Each number is then an array, with an entry for each instance.
"""

from collections.abc import Hashable, Sequence
from math import isfinite
from typing import Any

import numpy as np

from sdtr_core.arrays import Bools, Ints
from sdtr_core.expressions.operations import OPERATIONS

Number = Any
"""A float, or an array with one for each instance. A variable's position in x is held the same way."""


class Undefined(Exception):
    """A constant is not a finite number. The argument says why."""


class Diverges(Exception):
    """The instances do not all have the same graph. Build it again for the flagged ones, and for the rest."""

    def __init__(self, flags: Bools) -> None:
        self.flags = flags


def holds(condition: Any) -> bool:
    """Whether a condition on numbers holds. It raises `Diverges` if the instances disagree."""
    if not isinstance(condition, np.ndarray):
        return bool(condition)
    if 0 < (count := np.count_nonzero(condition)) < condition.size:
        raise Diverges(condition)
    return bool(count == condition.size)


def finite(number: Number) -> Number:
    if type(number) is float and isfinite(number):
        return number
    if isinstance(number, np.ndarray) and number.ndim:
        if holds(np.isfinite(number)):
            return number
        number = number[0]
    if isfinite(number):
        return float(number)
    raise Undefined("is undefined" if np.isnan(number) else "is infinite, or too large (beyond 1e308)")


class Expression:
    """An operation on `operands`, or a leaf: a "variable" or a "constant".

    `number` is a variable's position, a constant's value, a sum's constant part, or the constant
    exponent or base of a power.

    A "total" adds up consecutive instances of its operand, and `number` says how many for each of its own.
    """

    __slots__ = ("curved", "has_totals", "level", "number", "operands", "operation", "weights")

    def __init__(
        self, operation: str, operands: tuple["Expression", ...], number: Number, weights: tuple[Number, ...]
    ) -> None:
        self.operation, self.operands, self.number, self.weights = operation, operands, number, weights
        level, has_totals = 0, operation == "total"
        curved = bool(operands) and operation != "sum" and not has_totals
        for operand in operands:
            if operand.level >= level:
                level = operand.level + 1
            curved = curved or operand.curved
            has_totals = has_totals or operand.has_totals
        self.level: int = level
        self.curved: bool = curved
        self.has_totals: bool = has_totals


Value = Expression | Number


class Graph:
    def __init__(self) -> None:
        self._known: dict[Hashable, Expression] = {}

    def node(
        self,
        operation: str,
        operands: tuple[Expression, ...] = (),
        number: Number = 0.0,
        weights: tuple[Number, ...] = (),
    ) -> Expression:
        key = (operation, operands, number, weights)
        try:
            found = self._known.get(key)
        except TypeError:  # An array cannot be a key, but its bytes can.
            key = (operation, operands, _hashable(number), tuple(map(_hashable, weights)))
            found = self._known.get(key)
        if found is None:
            found = self._known[key] = Expression(operation, operands, number, weights)
        return found

    def sum(self, values: Sequence[Value], weights: Sequence[Number]) -> Value:
        constant, operands, factors = 0.0, [], []
        for value, weight in zip(values, weights, strict=True):
            factor, operand = _factored(value)
            if operand is None:
                constant = constant + weight * factor
            else:
                operands.append(operand)
                factors.append(finite(weight * factor))
        if not operands:
            return finite(constant)
        return self.node("sum", tuple(operands), finite(constant), tuple(factors))

    def total(self, summand: Value, parents: Ints, count: int) -> Value:
        """For each of `count` instances, the sum of the summand's instances that have it as their parent.

        `parents` is sorted. One instance gives plain numbers, so that its result can stand in any expression.
        """
        if not isinstance(summand, Expression):
            sums = np.bincount(parents, np.broadcast_to(summand, parents.shape), count)
            return finite(sums if count > 1 else sums[0])
        sizes = np.bincount(parents, minlength=count)
        return self.node("total", (summand,), sizes if count > 1 else int(sizes[0]))

    def product(self, values: Sequence[Value], signs: str) -> Value:
        """Multiply or divide by each value as `signs` says, with constant factors brought to the front."""
        constant = 1.0
        factors: list[Expression] = []
        divisors: list[Expression] = []
        for value, sign in zip(values, signs, strict=True):
            factor, operand = _factored(value)
            if sign == "*":
                constant = constant * factor
            elif holds(factor == 0):
                raise Undefined("divides by zero")
            else:
                constant = constant / factor
            if operand is not None:
                (factors if sign == "*" else divisors).append(operand)
        above, below = self._paired("times", factors), self._paired("times", divisors) if divisors else None
        if below is not None:
            above = self.node("reciprocal", (below,)) if above is None else self.node("over", (above, below))
        if above is None:
            return finite(constant)
        return above if isinstance(constant, float) and constant == 1 else self.sum((above,), (constant,))

    def power(self, base: Value, exponent: Value) -> Value:
        if isinstance(exponent, Expression):
            if isinstance(base, Expression):
                return self.node("power", (base, exponent))
            return self.node("number_to", (exponent,), base)
        if not isinstance(base, Expression):
            return finite(np.power(base, exponent))
        if holds(exponent == 2):
            return self.node("square", (base,))
        # For the exponents 1 and 0, the general formula for the derivatives would give 0·∞ at zero.
        if holds(exponent == 1):
            return base
        return 1.0 if holds(exponent == 0) else self.node("to_number", (base,), exponent)

    def call(self, operation: str, values: Sequence[Value]) -> Value:
        if not any(isinstance(value, Expression) for value in values):
            result = values[0]
            for value in values[1:] or [0.0]:
                result = OPERATIONS[operation].value(result, value)
            return finite(result)
        operands = [v if isinstance(v, Expression) else self.node("constant", (), v) for v in values]
        return self.node(operation, (operands[0],)) if len(values) == 1 else self._paired(operation, operands)

    def _paired(self, operation: str, operands: list[Expression]) -> Expression | None:
        """Combine operands two by two, so that a long product is a shallow tree."""
        while len(operands) > 1:
            pairs = []
            for second in range(1, len(operands), 2):
                a, b = operands[second - 1], operands[second]
                is_square = a is b and operation == "times"
                pairs.append(self.node("square", (a,)) if is_square else self.node(operation, (a, b)))
            operands = pairs + operands[2 * len(pairs) :]
        return operands[0] if operands else None


def _hashable(number: Number) -> Hashable:
    return number.tobytes() if isinstance(number, np.ndarray) else number


def _factored(value: Value) -> tuple[Number, Expression | None]:
    """A value as a constant factor times the rest, if there is any."""
    if not isinstance(value, Expression):
        return value, None
    if len(value.weights) == 1 and holds(value.number == 0):
        return value.weights[0], value.operands[0]
    return 1.0, value
