"""Problems made of Python functions, with counters inside them."""

from collections import Counter

import numpy as np

from sdtr_core import Block, Problem

# Two closed cans of one radius hold 330 and 660; setting the area's derivative to zero gives the radius.
VOLUMES = (330.0, 660.0)
RADIUS = (sum(VOLUMES) / (4 * np.pi)) ** (1 / 3)
ANSWER = [RADIUS, *(volume / (np.pi * RADIUS**2) for volume in VOLUMES)]
AREA = 4 * np.pi * RADIUS**2 + 2 * sum(VOLUMES) / RADIUS


def cans(jacobians=True, around=lambda function, kind, block: function, start=3.0, upper=20.0, **more):
    """`around` may wrap each function."""

    def can(block, volume):
        def values(x0, xj):
            return [2 * np.pi * x0[0] * (x0[0] + xj[0]), volume - np.pi * x0[0] ** 2 * xj[0]]

        def slopes(x0, xj):
            return np.pi * np.array([[4 * x0[0] + 2 * xj[0], 2 * x0[0]], [-2 * x0[0] * xj[0], -(x0[0] ** 2)]])

        return Block(
            function=around(values, "function", block),
            jacobian=around(slopes, "gradient", block) if jacobians else None,
            start=[10.0],
            lower=1.0,
            inequalities=1,
            name=f"can{block}",
        )

    linking = Block(function=None, start=[start], lower=[1.0], upper=[upper], names=["r"])
    return Problem.from_blocks(linking, [can(1, VOLUMES[0]), can(2, VOLUMES[1])], **more)


class Spy:
    """An `around` that lists each call as (kind, block, x), and may raise `error` in place of call `at`."""

    def __init__(self, at=None, error=KeyboardInterrupt):
        self.seen, self.at, self.error = [], at, error

    def __call__(self, function, kind, block):
        def watched(*arguments):
            self.seen.append((kind, block, tuple(np.concatenate(arguments))))
            if len(self.seen) == self.at:
                raise self.error
            return function(*arguments)

        return watched

    def counts(self, blocks=3):
        tally = Counter(call[:2] for call in self.seen)
        return {kind: [tally[kind, j] for j in range(blocks)] for kind in ("function", "gradient", "hessian")}
