"""Split a function into its elements: the weighted summands `w*u` or `w*u^2` (Griewank and Toint, 1982)."""

from heapq import heappop, heappush

from sdtr_core.expressions.graph import Expression, Number, Value, finite, holds
from sdtr_core.expressions.limits import Budget

ONE = Expression("constant", (), 1.0, ())


Element = tuple[Expression, Number, float]
"""A node, its weight, and how many equal summands were merged into it. In a fit, each is a reading."""


def split(value: Value, budget: Budget) -> list[Element]:
    """The elements of a function, with its constant part as the last, unless that is zero."""
    if not isinstance(value, Expression):
        return [(ONE, value, 1.0)]
    parts, constant = summands(value, budget)
    elements = [(node, finite(weight), repeats) for node, (weight, repeats) in parts.items()]
    return elements if holds(constant == 0) else [*elements, (ONE, finite(constant), 1.0)]


def summands(value: Value, budget: Budget) -> tuple[dict[Expression, tuple[Number, float]], Number]:
    """The weight and repeats of each summand of the outermost sums, and their constant part."""
    if not isinstance(value, Expression):
        return {}, value
    if value.operation != "sum":
        return {value: (1.0, 1.0)}, 0.0
    constant: Number = 0.0
    parts: dict[Expression, tuple[Number, float]] = {value: (1.0, 1.0)}
    waiting, met = [(-value.level, 0, value)], 0
    while waiting:
        # The highest sum is opened first, and so only once, since nothing below it can add to its weight.
        node = heappop(waiting)[2]
        weight, repeats = parts.pop(node)
        constant = constant + weight * node.number
        budget.spend_operations(len(node.operands))
        for operand, factor in zip(node.operands, node.weights, strict=True):
            if operand.operation == "sum" and operand not in parts:
                met += 1
                heappush(waiting, (-operand.level, met, operand))
            weight_so_far, repeats_so_far = parts.get(operand, (0.0, 0.0))
            parts[operand] = weight_so_far + weight * factor, repeats_so_far + repeats
    return parts, constant
