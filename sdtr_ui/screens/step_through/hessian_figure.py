"""The Hessian estimate as a heat map. With the linking variables first, its blocks form an arrowhead."""

from html import escape
from itertools import pairwise
from typing import Any

import numpy as np

from sdtr_core import Problem
from sdtr_core.solver.reporting.insight import Insight
from sdtr_ui.charts.component import TEXT

MOST_NUMBERED, MOST_NAMED = 4, 8
"""The largest matrices that leave room for a number in each cell, and for a name on each row."""
_COLOURS = [
    [0, "rgba(221,117,0,0.75)"],
    [0.5, "rgba(221,117,0,0.1)"],
    [0.5, "rgba(36,132,216,0.1)"],
    [1, "rgba(36,132,216,0.75)"],
]


def hessian_figure(problem: Problem, insight: Insight | None) -> dict[str, Any]:
    owners = problem.structure.variable_owner
    order, size = owners.argsort(kind="stable"), owners.size
    matrix = insight.hessian()[np.ix_(order, order)] if insight else np.zeros((size, size))
    names = [escape(problem.variables[index][:12], False) for index in order]
    with np.errstate(all="ignore"):
        # Each entry is scaled by its own row and column, so that one steep variable does not blank the rest.
        largest = np.sqrt(np.abs(matrix).max(axis=1))
        tint = np.cbrt(matrix / np.outer(largest, largest))
    tiles = {
        "type": "heatmap",
        "z": np.where(matrix == 0, np.nan, tint).round(2).tolist(),
        "text": [[f"{value:.3g}" if value else "" for value in row] for row in matrix.tolist()],
        "hoverinfo": "text",
        "hoverongaps": False,
        "texttemplate": "%{text}" if size <= MOST_NUMBERED else "",
        "textfont": {"size": 14, "color": TEXT},
    } | {"colorscale": _COLOURS, "zmin": -1, "zmax": 1, "showscale": False}
    edges = (np.flatnonzero(np.diff(owners[order], prepend=-1, append=-1)) - 0.5).tolist()
    blocks = list(pairwise(edges))
    outlined = [(block, block) for block in blocks]
    if not owners.min():
        outlined += [pair for block in blocks[1:] for pair in ((blocks[0], block), (block, blocks[0]))]
    shapes = [
        {"type": "rect", "x0": x0, "x1": x1, "y0": y0, "y1": y1, "line": {"color": "#808495", "width": 1}}
        for (x0, x1), (y0, y1) in (outlined if len(blocks) <= 20 else [])
    ]
    ticks = {float(place): name for place, name in enumerate(names)}
    if size > MOST_NAMED:
        groups = zip(np.unique(owners), blocks, strict=True)
        ticks = {sum(block) / 2: str(j or "linking") for j, block in groups if len(blocks) <= MOST_NAMED}
    axis = {"tickvals": list(ticks), "ticktext": list(ticks.values()), "ticks": "", "fixedrange": True}
    axis |= {"showgrid": False, "zeroline": False, "showline": False, "automargin": True}
    layout = {
        "margin": {"l": 4, "r": 2, "t": 2, "b": 4},
        "xaxis": axis | {"range": [-0.52, size - 0.48]},
        "yaxis": axis | {"range": [size - 0.48, -0.52]},
        "shapes": shapes,
    }
    return {"data": [tiles], "layout": layout}
