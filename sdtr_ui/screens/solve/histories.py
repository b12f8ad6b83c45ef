"""How the variables and the constraints change during a playback. Only the solver's records are drawn."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from itertools import compress
from typing import Any

import numpy as np

from sdtr_core import Problem
from sdtr_core.analysis.answers.answer import ROUNDING, number_text
from sdtr_core.arrays import Floats, Ints
from sdtr_core.exports.drawing import spaced
from sdtr_core.exports.record import iterates
from sdtr_core.language.statement import family_of
from sdtr_core.records import Step
from sdtr_core.solver.settings import settle
from sdtr_ui.charts import colours
from sdtr_ui.charts.history import thinned
from sdtr_ui.charts.layout import LEGEND, note
from sdtr_ui.charts.traces import STYLES, Trace
from sdtr_ui.screens.solve.playback import Playback, PlayedRun

ALL = "All"
MOST_PLOTS, MOST_POINTS = 16, 100
"""Up to this many variables get a plot each, with about this many steps of each kind. More get a heat map."""
MOST_NAMED_ROWS, MOST_ROWS, COLUMNS = 24, 200, 70
"""A heat map names all its rows up to the first number, and has about a row for every two pixels at most."""
MOST_CHOICES = 1000
"""The menu offers this many subproblems."""
STATES = {"slack": "rgba(128,132,149,0.25)", "active (binding)": "#2484d8", "broken": "#f0703c"}
_BEYOND = "rgba(224,69,43,0.17)"
_LEAST_SIZE = 1e-6
"""A constraint that was never larger than this is taken to have this size, since it may always have held."""


def choices(problem: Problem, *, constraints: bool) -> list[str]:
    """What a history can be narrowed to: a family, or a subproblem."""
    names = problem.constraints if constraints else problem.variables
    families = dict.fromkeys(f"Family {family_of(name)}" for name in names if "[" in name)
    titles = ("linking", *problem.subproblems[:MOST_CHOICES]) if problem.subproblems else ()
    return [ALL, *families, *(f"Subproblem {j}: {title}" for j, title in enumerate(titles))]


def _chosen(names: Sequence[str], owners: Ints, choice: str) -> Ints:
    """The indices that a choice leaves, ordered by subproblem."""
    kind, _, which = choice.partition(" ")
    kept = np.argsort(owners, kind="stable")
    if kind == "Family":
        return kept[["[" in names[at] and family_of(names[at]) == which for at in kept]]
    return kept[owners[kept] == int(which.partition(":")[0])] if kind == "Subproblem" else kept


def variables_figure(playback: Playback, choice: str) -> dict[str, Any]:
    problem = playback.problem
    chosen = _chosen(problem.variables, problem.structure.variable_owner, choice)
    if not chosen.size:
        return _empty("There are no variables here.")
    return _plots(playback, chosen) if chosen.size <= MOST_PLOTS else _variables_map(playback, chosen)


def _points(problem: Problem, steps: Sequence[Step], counts: Ints, chosen: Ints) -> Floats:
    """Some variables after each of these rising counts of steps, a row for each count."""
    if not steps:
        return np.tile(problem.start[chosen], (counts.size, 1))
    distinct, again = np.unique(counts, return_inverse=True)
    wanted = np.isin(np.arange(counts[-1] + 1), distinct)
    return np.array([x[chosen] for x in compress(iterates(steps[0].start.x, steps), wanted)])[again]


def _plots(playback: Playback, chosen: Ints) -> dict[str, Any]:
    problem, clock = playback.problem, playback.clock
    across = min(4, int(np.ceil(np.sqrt(chosen.size))))
    down = -(-chosen.size // across)
    data = [_key(name, "lines", line=STYLES[name].line) for name in playback.entries]
    data.append(_key("beyond a bound", "markers", marker={"symbol": "square", "size": 13, "color": _BEYOND}))
    seen = [problem.start[None, chosen]]
    for run in playback.runs if playback.started else ():
        steps = run.worker.steps[:]
        counts = np.append(0, thinned(steps, MOST_POINTS) + 1) if steps else np.zeros(1, dtype=np.intp)
        seen.append(_points(problem, steps, counts, chosen))
        counts = np.append(counts[counts < run.shown(clock)], run.shown(clock))
        calls = [steps[count - 1].calls if count else 0 for count in counts] + [min(clock, run.worker.calls)]
        for place, values in enumerate(_points(problem, steps, counts, chosen).T.tolist()):
            line = {"x": calls, "y": values + values[-1:], "mode": "lines", "line": STYLES[run.name].line}
            names = {"name": run.name, "legendgroup": run.name, "showlegend": False}
            hover = {"hovertemplate": "call %{x}: %{y:.7g}<extra></extra>"}
            data.append(line | names | hover | {"xaxis": _axis("x", place), "yaxis": _axis("y", place)})
    layout: dict[str, Any] = _frame(46) | {"shapes": []}
    for place, (index, values) in enumerate(zip(chosen.tolist(), np.concatenate(seen).T, strict=True)):
        row, column = divmod(place, across)
        left, top = column * 1.06 / across, 1 - row / down - 0.06
        x, y = _axis("x", place), _axis("y", place)
        low, high = _range(values, problem.lower[index], problem.upper[index])
        layout[_axis("xaxis", place)] = _calls_axis(playback, place + across >= chosen.size) | {
            "domain": [left, min(1, left + 1.06 / across - 0.06)],
            "anchor": y,
        }
        layout[_axis("yaxis", place)] = {
            "domain": [max(0, 1 - (row + 1) / down), top],
            "anchor": x,
            "range": [low, high],
            "uirevision": f"{playback.id} {index}",
            **{"nticks": 4, "zeroline": False, "tickfont": {"size": 11}, "exponentformat": "SI"},
        }
        for start, end in ((low, problem.lower[index]), (problem.upper[index], high)):
            if start < end:
                band = {
                    "type": "rect",
                    "xref": f"{x} domain",
                    "yref": y,
                    "x0": 0,
                    "x1": 1,
                    "y0": start,
                    "y1": end,
                }
                layout["shapes"].append(band | {"fillcolor": _BEYOND, "line": {"width": 0}, "layer": "below"})
        title = note(_title(problem, index), x=left, y=top, xanchor="left", yanchor="bottom", borderpad=0)
        layout["annotations"].append(title | {"opacity": 1})
        data.append({"x": [None], "y": [None], "xaxis": x, "yaxis": y, "showlegend": False})
    return {"data": data, "layout": layout}


def _range(values: Floats, lower: float, upper: float) -> tuple[float, float]:
    """An axis that holds the values, and each bound that is near enough not to flatten them."""
    low, high = float(values.min()), float(values.max())
    reach = 4 * (high - low) or np.inf
    low = lower if low - reach <= lower < low and np.isfinite(lower) else low
    high = upper if high < upper <= high + reach and np.isfinite(upper) else high
    margin = 0.12 * (high - low) or abs(high) / 2 or 1.0
    return low - margin, high + margin


def _title(problem: Problem, index: int) -> str:
    owner = int(problem.structure.variable_owner[index])
    where = f"subproblem {owner}" if owner else "linking"
    owned = f' <span style="color:{colours.of(owner)}">{where}</span>' * bool(problem.subproblems)
    return f"<b>{escape(problem.variables[index][:24], False)}</b>{owned}"


@dataclass(frozen=True, eq=False)
class _Rows:
    """The rows of a heat map, ordered by subproblem."""

    labels: list[str]
    owners: Ints


def _times(playback: Playback) -> Floats:
    """The calls at which the columns start. The last is the clock."""
    grid = np.linspace(0, playback.horizon, COLUMNS + 1)
    return np.append(grid[grid < playback.clock], playback.clock)


def _variables_map(playback: Playback, chosen: Ints) -> dict[str, Any]:
    problem, times = playback.problem, _times(playback)
    linking = problem.structure.variable_owner[chosen] == 0
    drawn = np.concatenate(
        [part[spaced(part.size, MOST_ROWS)] for part in (chosen[linking], chosen[~linking])]
    )
    values, seen = {}, []
    for run in playback.runs:
        steps = run.worker.steps[:] if playback.started else []
        # The colours are set by all the steps that are known, so that they stay still as the clock moves.
        ahead = np.linspace(playback.clock, playback.horizon, COLUMNS)
        counts = np.searchsorted([step.calls for step in steps], np.append(times, ahead), side="right")
        seen.append(_points(problem, steps, counts, drawn))
        values[run.name] = seen[-1][: times.size]
    if not seen:
        return _empty("")
    every, lower, upper = np.concatenate(seen), problem.lower[drawn], problem.upper[drawn]
    low = np.where(np.isfinite(lower), lower, every.min(axis=0))
    width = np.where(np.isfinite(upper), upper, every.max(axis=0)) - low
    still = np.select([np.isfinite(lower), np.isfinite(upper)], [0.0, 1.0], 0.5)  # It never left its bound.
    moves = width > ROUNDING * np.abs(every).max()
    shares = {
        name: np.rint(100 * np.where(moves, (x - low) / np.where(moves, width, 1.0), still)).clip(0, 100)
        for name, x in values.items()
    }
    labels = [problem.variables[index] for index in drawn.tolist()]
    rows = _Rows(labels, problem.structure.variable_owner[drawn])
    figure = _heat_map(playback, rows, shares, "%{y}<br>%{z}% of the way up<extra></extra>")
    ends = {"tickvals": [3, 97], "ticktext": ["lower bound,<br>or least", "upper bound,<br>or greatest"]}
    colorbar = ends | {"thickness": 12, "tickfont": {"size": 12}}
    figure["layout"]["coloraxis"] = {"colorscale": "Viridis", "cmin": 0, "cmax": 100, "colorbar": colorbar}
    if drawn.size < chosen.size:
        _remark(figure, f"{drawn.size} of {chosen.size:,} variables, evenly spaced")
    return figure


def constraints_figure(playback: Playback, choice: str) -> dict[str, Any]:
    problem, times = playback.problem, _times(playback)
    chosen = _chosen(problem.constraints, problem.structure.constraint_owner, choice)
    if not chosen.size:
        return _empty("There are no constraints here. Bounds are drawn with the variables.")
    owners = problem.structure.constraint_owner[chosen]
    firsts = np.arange(chosen.size)
    if chosen.size > MOST_NAMED_ROWS and np.unique(owners).size > MOST_NAMED_ROWS:
        firsts = np.flatnonzero((np.diff(owners, prepend=-1) > 0) | (owners == 0))
    parts = (firsts[owners[firsts] == 0], firsts[owners[firsts] > 0])
    firsts = np.concatenate([part[:: max(1, -(-part.size // MOST_ROWS))] for part in parts])
    labels = [
        problem.constraints[chosen[first]] + f" and {more:,} more" * (more > 0)
        for first, more in zip(
            firsts.tolist(), (np.diff(firsts, append=chosen.size) - 1).tolist(), strict=True
        )
    ]
    states = {
        run.name: np.maximum.reduceat(_states(playback, run, times)[:, chosen], firsts, axis=1)
        for run in playback.runs
    }
    figure = _heat_map(playback, _Rows(labels, owners[firsts]), states, "%{y}<extra></extra>")
    scale = [[(at + end) / 3, colour] for at, colour in enumerate(STATES.values()) for end in (0, 1)]
    figure["layout"]["coloraxis"] = {"colorscale": scale, "cmin": -0.5, "cmax": 2.5, "showscale": False}
    for state, colour in STATES.items():
        figure["data"].append(
            _key(state, "markers", marker={"symbol": "square", "size": 14, "color": colour})
        )
    if firsts.size < chosen.size:
        _remark(figure, "each row shows the tightest of its constraints")
    return figure


def _states(playback: Playback, run: PlayedRun, times: Floats) -> Floats:
    """At each time, the place of each constraint's state in `STATES`. It is NaN before the first step."""
    problem, result = playback.problem, run.worker.result
    states = np.full((times.size, len(problem.constraints)), np.nan)
    steps = [step for step in run.worker.steps[: run.shown(playback.clock)] if not step.failure]
    latest = np.array([bisect_right(steps, time, key=lambda step: step.calls) for time in times]) - 1
    if steps:
        values = np.array([steps[at].constraints for at in np.append(0, latest[latest >= 0])])
        sizes = np.abs(values).max(axis=0).clip(_LEAST_SIZE, 1.0)
        near = np.abs(values) <= settle(problem, playback.entries[run.name]).tolerance * sizes
        broken = (values > 0) | problem.structure.equality
        states[latest >= 0] = np.where(near, 1, 2 * broken)[1:]
    if result and run.over(playback.clock):
        places = dict.fromkeys(result.active, 1) | dict.fromkeys(result.violated, 2)
        states[times >= run.worker.calls] = [places.get(name, 0) for name in problem.constraints]
    return states


def _heat_map(playback: Playback, rows: _Rows, cells: dict[str, Floats], hover: str) -> dict[str, Any]:
    """A panel for each method. Subproblem 0 has a strip of its own, so that it shows beside 200 others."""
    layout, data, times = _frame(120), [], _times(playback)
    edges = np.append(times, playback.clock + playback.horizon / COLUMNS).tolist()
    strips = [part for part in (np.flatnonzero(rows.owners == 0), np.flatnonzero(rows.owners)) if part.size]
    share = float(np.clip(strips[0].size / rows.owners.size, 0.07, 0.8))
    domains = [[0.94 - 0.92 * share, 0.94], [0, 0.92 - 0.92 * share]] if len(strips) > 1 else [[0, 0.94]]
    for turn, (name, values) in enumerate(cells.items()):
        left, right = turn * 1.03 / len(cells), min(1, (turn + 1) * 1.03 / len(cells) - 0.03)
        anchor = _axis("y", len(strips) - 1)
        layout[_axis("xaxis", turn)] = _calls_axis(playback, True) | {
            "domain": [left, right],
            "anchor": anchor,
        }
        title = note(f"<b>{name}</b>", x=left, y=0.94, xanchor="left", yanchor="bottom")
        layout["annotations"].append(
            title | {"font": {"size": 15, "color": STYLES[name].color}, "opacity": 1}
        )
        for place, strip in enumerate(strips):
            z = [[None if cell != cell else int(cell) for cell in row] for row in values.T[strip].tolist()]
            labels = [escape(rows.labels[at], False) for at in strip.tolist()]
            tiles = {
                "type": "heatmap",
                "name": name,
                "x": edges,
                "y": labels,
                "z": z,
                "coloraxis": "coloraxis",
            }
            look = {
                "ygap": int(rows.owners.size <= MOST_NAMED_ROWS),
                "hovertemplate": hover,
                "hoverongaps": False,
            }
            data.append(tiles | look | {"xaxis": _axis("x", turn), "yaxis": _axis("y", place)})
    for place, (strip, domain) in enumerate(zip(strips, domains, strict=True)):
        room = max(1, round(MOST_NAMED_ROWS * (domain[1] - domain[0]) / 0.9))
        layout[_axis("yaxis", place)] = _rows_axis(playback, rows, strip, room) | {"domain": domain}
    return {"data": data, "layout": layout}


def _rows_axis(playback: Playback, rows: _Rows, strip: Ints, room: int) -> dict[str, Any]:
    """Each row's name with its subproblem, or where there is no room for that, a few subproblems' numbers."""
    ticks = range(strip.size) if strip.size <= room else spaced(strip.size, max(1, room // 2)).tolist()
    has_hierarchy, texts = bool(playback.problem.subproblems), []
    for at in strip[ticks].tolist():
        owner, name = int(rows.owners[at]), escape(rows.labels[at][:26], False)
        tag = f' <span style="color:{colours.of(owner)}">({owner or "linking"})</span>' * has_hierarchy
        crowded = strip.size > room and owner and np.unique(rows.owners).size > MOST_NAMED_ROWS
        texts.append(f"subproblem {number_text(owner)}" if crowded else name + tag)
    return {
        "type": "category",
        "range": [strip.size - 0.5, -0.5],
        "tickvals": list(ticks),
        "ticktext": texts,
        "uirevision": f"{playback.id} {rows.labels[strip[0]]} {strip.size}",
        **{"showgrid": False, "automargin": True, "tickfont": {"size": 12}, "anchor": "x"},
    }


def _axis(name: str, place: int) -> str:
    return f"{name}{place + 1}" if place else name


def _calls_axis(playback: Playback, labelled: bool) -> dict[str, Any]:
    title = {"title": {"text": "Calls", "standoff": 2, "font": {"size": 13}}} if labelled else {}
    look = {"showticklabels": labelled, "tickfont": {"size": 11}, "zeroline": False, "showgrid": False}
    return {"range": [0, playback.horizon], "uirevision": playback.id} | look | title


def _key(name: str, mode: str, **look: Any) -> Trace:
    """An entry of the legend."""
    return {"name": name, "legendgroup": name, "mode": mode, "x": [None], "y": [None]} | look


def _frame(left: int) -> dict[str, Any]:
    margin, legend = {"l": left, "r": 30, "t": 26, "b": 38}, LEGEND | {"tracegroupgap": 0}
    return {"margin": margin, "legend": legend, "showlegend": True, "hovermode": "closest", "annotations": []}


def _remark(figure: dict[str, Any], words: str) -> None:
    figure["layout"]["annotations"].append(note(words, x=1, y=1, xanchor="right", yanchor="bottom"))


def _empty(words: str) -> dict[str, Any]:
    hidden = {"visible": False}
    annotations = [note(words, x=0.5, y=0.5) | {"font": {"size": 16}}]
    return {"data": [], "layout": {"xaxis": hidden, "yaxis": hidden, "annotations": annotations}}
