"""A sensitivity report as tables of text, for the command and the HTML report."""

from sdtr_core.analysis.sensitivity.record import Sensitivity
from sdtr_core.problem.problem import Problem
from sdtr_core.records import Result
from sdtr_core.report import Table, counted

MISSING = "–"
MOST_COLUMNS = 6
"""The table of the variables' derivatives has a column for this many parameters, those of most effect."""


def tables(problem: Problem, result: Result, report: Sensitivity) -> dict[str, Table]:
    """The tables that have any rows, by their headings."""
    values = problem.statement.parameters if problem.statement else {}
    ranked = sorted(report.objective, key=lambda name: -abs((report.objective[name] or 0.0) * values[name]))
    columns = ranked[:MOST_COLUMNS]
    some = f" (the first {len(columns)} of {len(ranked):,})" if len(columns) < len(ranked) else ""
    prices, errors = report.shadow_prices, report.standard_errors
    found = {
        "Change in the objective for each unit of a parameter, largest effect first": Table(
            ("Parameter", "Value", "Per unit", "For 1% more"),
            [
                (
                    name,
                    _number(values[name]),
                    _number(slope),
                    _number(slope and slope * abs(values[name]) / 100),
                )
                for name in ranked
                for slope in [report.objective[name]]
            ],
            1,
        ),
        f"Change in each variable for each unit of a parameter{some}": Table(
            ("Variable", *columns),
            [
                (name, *(_number(report.x[it][name]) for it in columns))
                for name in problem.variables
                if columns
            ],
            1,
        ),
        "Shadow prices: change in the objective for each unit added to a limit": Table(
            ("Constraint or bound", "Shadow price"),
            [(name, _number(prices[name])) for name in sorted(prices, key=lambda name: prices[name] == 0)],
            1,
        ),
        "Standard errors of the fit": Table(
            ("Variable", "Value", "Standard error"),
            [(name, _number(result.x[name]), _number(error)) for name, error in errors.items()],
            1,
        ),
    }
    return {heading: table for heading, table in found.items() if table.rows}


def remarks(report: Sensitivity) -> list[str]:
    """The notes, with what the report cost, or why it is empty."""
    if not (report.objective or report.shadow_prices or report.standard_errors):
        return [
            "There is no sensitivity to show: the problem has no parameter, no constraint and no active "
            "bound, and its objective is not a sum of squares.",
            *report.notes,
        ]
    cost = [f"The sensitivity took {counted(report.calls, 'more call')}."] if report.calls else []
    return [*report.notes, *cost]


def _number(value: float | None) -> str:
    return MISSING if value is None else f"{value + 0.0:.6g}"
