"""Sort the subproblems into clusters that look alike at the start, and choose one to represent each."""

from collections import defaultdict
from heapq import heappop, heappush
from math import ceil, sqrt

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints
from sdtr_core.execution.jobs import Layout
from sdtr_core.solver.evaluation.point import Point

SAMPLED = 0.45
"""Of m subproblems of one shape, this many times √m are chosen."""
SAME = 1e-5
"""Profiles this near each other differ only by the error of their finite differences."""


def shapes(layout: Layout, movable: Bools) -> list[Ints]:
    """The subproblems that have the same free variables and the same kinds of values, shape by shape.

    One with more inequalities than variables joins no group. Its constraints are likely to limit x₀, and a
    sample can stand for a sum of subproblems, but not for the worst of them.
    """
    structure, found = layout.structure, defaultdict(list)
    # An objective is of kind 0, an inequality 1, an equality 2 and a residual 3.
    kinds = np.append(1 + structure.equality, 0)[structure.element_row] + 3 * structure.element_squared
    variables = np.bincount(structure.variable_owner[movable], minlength=structure.blocks)
    inequalities = np.bincount(structure.constraint_owner[~structure.equality], minlength=structure.blocks)
    for block in (1 + np.flatnonzero((inequalities <= variables)[1:] & structure.has_variables[1:])).tolist():
        shape = movable[layout.reads[block]].tobytes(), kinds[layout.places_of("function")[block]].tobytes()
        found[shape].append(block)
    return [np.array(blocks) for blocks in found.values()]


def representatives(groups: list[Ints], layout: Layout, start: Point, units: Floats, linking: int) -> Ints:
    """The block that stands for each block. `groups` are the `shapes`, and `linking` counts x₀."""
    chosen = np.arange(layout.structure.blocks)
    for blocks in groups:
        # With too few subproblems, a fit of the linking variables may end at a minimum that the whole lacks.
        wanted = max(round(SAMPLED * sqrt(blocks.size)), ceil(linking**2 / 2))
        if wanted < blocks.size:
            chosen[blocks] = blocks[_medoids(_profiles(blocks, layout, start, units), wanted)]
    return chosen


def _profiles(blocks: Ints, layout: Layout, start: Point, units: Floats) -> Floats:
    """A row for each of these blocks of one shape: its values, slopes and start, in comparable units."""

    def rows(numbers: Floats, places: list[Ints]) -> Floats:
        return numbers[np.array([places[block] for block in blocks.tolist()])]

    values = rows(start.element_values, layout.places_of("function"))
    units = rows(units, layout.reads).mean(axis=0)
    slopes = rows(start.element_gradients, layout.places_of("gradient")).reshape(*values.shape, -1) * units
    steepest = np.abs(slopes).max(axis=2)
    mean = np.maximum(steepest.mean(axis=0), np.finfo(float).tiny)
    # On a logarithmic scale, a few very steep subproblems do not make all the others seem the same.
    slopes = np.arcsinh(slopes / np.maximum(np.median(steepest, axis=0), mean / 1000)[:, None])
    values = values / np.maximum(mean, np.abs(values).mean(axis=0))
    return np.hstack([values, slopes.reshape(blocks.size, -1), rows(start.x, layout.reads) / units])


def _medoids(profiles: Floats, wanted: int) -> Ints:
    """For each row, the row nearest to the mean of its cluster. The most scattered cluster is split in two
    until there are as many as `wanted`, or until each holds only equal rows."""
    clusters: list[tuple[float, int, Ints, Floats]] = []

    def add(members: Ints) -> None:
        offsets = profiles[members] - profiles[members].mean(axis=0)
        scatter = (offsets**2).sum() if np.ptp(offsets, axis=0).max() > SAME else 0.0
        heappush(clusters, (-scatter, members[0], members, offsets))

    add(np.arange(len(profiles)))
    while len(clusters) < wanted and clusters[0][0] < 0:
        *_, members, offsets = heappop(clusters)
        heights = offsets @ offsets[(offsets**2).sum(axis=1).argmax()]
        add(members[heights > heights.mean()])
        add(members[heights <= heights.mean()])
    chosen = np.empty(len(profiles), dtype=np.intp)
    for *_, members, offsets in clusters:
        # Both rows of a pair are equally near, and last digits must not choose between them.
        chosen[members] = members[(offsets**2).sum(axis=1).round(9).argmin()]
    return chosen
