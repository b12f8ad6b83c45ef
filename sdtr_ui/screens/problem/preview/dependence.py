"""The table of which function reads which variable, as a figure, ordered so that the arrowhead shows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from sdtr_core.language.typeset.shares import Share
from sdtr_ui.charts import colours

_MOST_ROWS, _MOST_COLUMNS = 70, 40
"""Beyond these, neighbouring functions share a row, and neighbouring variables a column."""
_LONGEST_LABEL = 22
_PALETTE = (colours.LINKING, *colours.SUBPROBLEMS)


@dataclass
class _Axis:
    place: list[int]
    """The row of each function, or the column of each variable."""
    names: list[list[str]]
    """The names of the functions in each row, or of the variables in each column."""
    owners: list[list[int]]

    @classmethod
    def of(cls, items: Sequence[tuple[int, str]], most: int) -> "_Axis":
        """Lay out pairs of a subproblem and a name. Subproblem 0 always keeps room of its own."""
        first = sum(owner == 0 for owner, _ in items)
        rest = len(items) - first
        room = min(first, max(most - rest, most // 4, most * first // max(1, len(items))))
        place = [i * room // first for i in range(first)]
        place += [room + i * min(rest, max(1, most - room)) // rest for i in range(rest)]
        axis = cls(place, [[] for _ in set(place)], [[] for _ in set(place)])
        for at, (owner, name) in zip(place, items, strict=True):
            axis.names[at].append(name)
            axis.owners[at].append(owner)
        return axis

    def layout(self) -> dict[str, Any]:
        """Name the rows or columns. Where they are shared, number a few by subproblem instead."""
        ticks = {at: _label(names[0]) for at, names in enumerate(self.names) if len(names) == 1}
        if len(ticks) < len(self.names):
            ticks = {at: label for at, label in ticks.items() if self.owners[at] == [0]}
            later = [at for at, owners in enumerate(self.owners) if owners[0]]
            marks = {self.owners[at][0]: at for at in later[len(later) // 12 :: len(later) // 6 + 1][::-1]}
            ticks |= {at: f"sub. {owner}" for owner, at in marks.items()}
        return {
            "tickvals": list(ticks),
            "ticktext": list(ticks.values()),
            "tickfont": {"size": 12},
            "automargin": True,
            **dict.fromkeys(("showgrid", "zeroline", "showline"), False),
            "fixedrange": True,
        }

    def hover_text(self, at: int) -> str:
        names = self.names[at]
        return _label(names[0], 80) + (f" and {len(names) - 1:,} more" if len(names) > 1 else "")


@dataclass(frozen=True)
class Table:
    figure: dict[str, Any]
    height: int
    """The figure's height in pixels."""
    condensed: bool
    """Whether neighbours share a row or a column."""


def table(shares: list[Share], numbers: Iterable[int]) -> Table:
    """The table for subproblem 0 and the subproblems with these numbers."""
    chosen = [(number, shares[number]) for number in (0, *numbers)]
    functions = [(number, one) for number, share in chosen for one in share.terms + share.constraints]
    variables = [(number, name) for number, share in chosen for name in share.variables]
    rows = _Axis.of([(number, one.label) for number, one in functions], _MOST_ROWS)
    columns = _Axis.of(variables, _MOST_COLUMNS)
    where = {name: (at, number) for at, (number, name) in zip(columns.place, variables, strict=True)}
    crowded = len(chosen) > _MOST_COLUMNS  # Subproblems then share columns, and so a colour.
    readings = dict.fromkeys(zip(rows.place, (function.reads for _, function in functions), strict=True))
    marks = {
        (row, column): min(owner, 1) if crowded else owner
        for row, reads in readings
        for column, owner in (where[name] for name in reads if name in where)
    }
    shades = [[0] * len(columns.names) for _ in rows.names]
    hovers = [[""] * len(columns.names) for _ in rows.names]
    for (row, column), owner in marks.items():
        shades[row][column] = 1 + _PALETTE.index(colours.of(owner))
        hovers[row][column] = f"{rows.hover_text(row)}<br>reads {columns.hover_text(column)}"
    layout = {
        "xaxis": columns.layout() | {"side": "top", "tickangle": -60 if len(variables) > 16 else "auto"},
        "yaxis": rows.layout() | {"autorange": "reversed"},
        "margin": {"l": 10, "r": 34, "t": 10, "b": 4},
    }
    shared_rows = len(rows.names) < len(functions)
    row_height = 4 if shared_rows else 16 if len(functions) > 10 else 28
    return Table(
        {"data": [_cells(shades, hovers)], "layout": layout},
        60 + row_height * max(2, len(rows.names)),
        shared_rows or len(columns.names) < len(variables),
    )


def _cells(shades: list[list[int]], hovers: list[list[str]]) -> dict[str, Any]:
    scale = ["rgba(128,132,149,0.09)", *_PALETTE]
    return {
        "type": "heatmap",
        "z": shades,
        "text": hovers,
        "hoverinfo": "text",
        "zmin": 0,
        "zmax": len(scale) - 1,
        "colorscale": [[shade / (len(scale) - 1), colour] for shade, colour in enumerate(scale)],
        "showscale": False,
        "xgap": 1,
        "ygap": 1,
    }


def _label(name: str, most: int = _LONGEST_LABEL) -> str:
    return escape(name if len(name) <= most else f"{name[: most - 1]}…", quote=False)
