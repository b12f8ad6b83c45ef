"""Results as words and tables of text, for the command line and the app alike.

Each table sets side by side the results that it is given, by name.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import isinf

from sdtr_core.language.statement import family_of
from sdtr_core.problem.problem import Problem
from sdtr_core.records import Result, Status

HEADLINES: Mapping[Status, str] = {
    Status.CONVERGED: "Converged",
    Status.INFEASIBLE: "Infeasible",
    Status.UNBOUNDED: "Unbounded",
    Status.LIMIT: "Stopped at a limit",
    Status.STALLED: "Stalled",
    Status.EVALUATION_ERROR: "Evaluation failed",
    Status.CANCELLED: "Cancelled",
}
MOST_SUBPROBLEMS = 8
"""With more subproblems than this, the table of calls adds them up."""
_AT_BOUND = 1e-8
"""A value this near a bound, relative to the bound's size, is shown as being on it."""

Results = Mapping[str, Result]


@dataclass(frozen=True)
class Table:
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    labels: int
    """How many columns, from the left, hold names rather than numbers."""
    title: str = ""
    """The name of the family whose members the rows are, if they are one family's."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def option_text(value: object) -> str:
    """An option's value as text, for a table or a legend."""
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, tuple):
        return ", ".join(value) or "none"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def outline(problem: Problem) -> list[str]:
    """The problem's sizes, in a few words each."""
    linking, subproblems = problem.hierarchy()
    facts = [counted(len(problem.variables), "variable")]
    if subproblems:
        facts += [f"{len(linking):,} linking", counted(len(subproblems), "subproblem")]
    return [*facts, counted(len(problem.constraints), "constraint")] if problem.constraints else facts


def summary(results: Results) -> Table:
    rows = [
        ("Status", *(HEADLINES[result.status] for result in results.values())),
        ("Objective", *(_number(result.objective, 10) for result in results.values())),
        ("Violation", *(_number(result.violation, 3) for result in results.values())),
    ]
    return Table(("", *results), rows, 1)


def calls(problem: Problem, results: Results) -> Table:
    """The counts of calls, laid out as in the paper's Table 1."""
    count = len(problem.subproblems)
    groups = {f", subproblem {j}": slice(j, j + 1) for j in range(min(count, MOST_SUBPROBLEMS) + 1)}
    if count > MOST_SUBPROBLEMS:
        groups = {", subproblem 0": slice(1), f", subproblems 1 to {count:,}": slice(1, None)}
    elif not count:
        groups = {"": slice(1)}
    kinds = ["function", "gradient"]
    if any(any(result.calls["hessian"]) for result in results.values()):
        kinds.append("hessian")
    rows = {
        f"{kind.capitalize()} calls{group}": [sum(result.calls[kind][part]) for result in results.values()]
        for kind in kinds
        for group, part in groups.items()
    }
    rows["All calls"] = [result.total_calls for result in results.values()]
    rows["Coordination problems"] = [result.coordination_problems for result in results.values()]
    return Table(("", *results), [(name, *(f"{n:,}" for n in row)) for name, row in rows.items()], 1)


def variables(problem: Problem, results: Results) -> Table:
    """The variables by subproblem, with their bounds."""
    owners = problem.structure.variable_owner
    rows = []
    for index in owners.argsort(kind="stable"):
        name, lower, upper = problem.variables[index], problem.lower[index], problem.upper[index]
        values = [_bounded(result.x[name], lower, upper) for result in results.values()]
        bounds = ["–" if isinf(bound) else _number(bound) for bound in (lower, upper)]
        rows.append((_owner(problem, owners[index]), name, *bounds, *values))
    return _by_subproblem(problem, Table(("Subproblem", "Variable", "Lower", "Upper", *results), rows, 2))


def constraints(problem: Problem, results: Results) -> Table:
    """The constraints by subproblem, with their multipliers and whether they are active."""
    owners, equality = problem.structure.constraint_owner, problem.structure.equality
    states = [
        dict.fromkeys(result.active, "active") | dict.fromkeys(result.violated, "violated")
        for result in results.values()
    ]
    rows = []
    for index in owners.argsort(kind="stable"):
        name = problem.constraints[index]
        row = [_owner(problem, owners[index]), name, "= 0" if equality[index] else "≤ 0"]
        for result, state in zip(results.values(), states, strict=True):
            row += [_number(result.constraints[name], 4), _number(result.multipliers[name], 5)]
            row.append(state.get(name, "inactive"))
        rows.append(tuple(row))
    titles = [
        f"{name} {title.lower()}" if len(results) > 1 else title
        for name in results
        for title in ("Value", "Multiplier", "State")
    ]
    return _by_subproblem(problem, Table(("Subproblem", "Constraint", "Kind", *titles), rows, 3))


def variable_tables(problem: Problem, results: Results) -> list[Table]:
    """The variables that stand alone, and then a table for each family."""
    return _by_family(problem, variables(problem, results), problem.variables)


def constraint_tables(problem: Problem, results: Results) -> list[Table]:
    """The constraints that stand alone, and then a table for each family."""
    return _by_family(problem, constraints(problem, results), problem.constraints)


def _by_family(problem: Problem, table: Table, names: Sequence[str]) -> list[Table]:
    """Split a table by families, each with its members in their own order."""
    if not (problem.statement and problem.statement.has_families):
        return [table] if table.rows else []
    rows = {row[1 if problem.subproblems else 0]: row for row in table.rows}
    families: dict[str, list[tuple[str, ...]]] = {"": []}
    for name in names:
        families.setdefault(family_of(name) if "[" in name else "", []).append(rows[name])
    return [replace(table, rows=own, title=title) for title, own in families.items() if own]


def _by_subproblem(problem: Problem, table: Table) -> Table:
    """The table, without its first column if the problem has no hierarchy."""
    if problem.subproblems:
        return table
    return Table(table.header[1:], [row[1:] for row in table.rows], table.labels - 1)


def _owner(problem: Problem, owner: int) -> str:
    return f"{owner} ({problem.subproblems[owner - 1] if owner else 'linking'})"


def _bounded(value: float, lower: float, upper: float) -> str:
    for side, bound in (("lower", lower), ("upper", upper)):
        if not isinf(bound) and abs(value - bound) <= _AT_BOUND * (abs(bound) or 1.0):
            return f"({'fixed' if lower == upper else f'at {side}'}) {_number(value)}"
    return _number(value)


def _number(value: float, digits: int = 7) -> str:
    return f"{value + 0.0:.{digits}g}"  # Adding zero turns -0 into 0.
