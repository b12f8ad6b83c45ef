"""Runs as one HTML page, which runs no script and fetches nothing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from html import escape
from math import isnan

from sdtr_core import report
from sdtr_core.analysis.answers.answer import Answer, number_text
from sdtr_core.analysis.answers.explanation import RATES, Explanation, distinct
from sdtr_core.analysis.sensitivity.tables import MISSING, remarks, tables
from sdtr_core.exports import drawing, inputs, markup, script
from sdtr_core.exports.record import Record
from sdtr_core.options import SPECS
from sdtr_core.records import Status
from sdtr_core.report import option_text

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
:root { color-scheme: light dark; }
body { font: 16px/1.45 system-ui, sans-serif; max-width: 52rem; margin: 2rem auto; padding: 0 1rem; }
h1, p { overflow-wrap: anywhere; }
h1 { margin-bottom: 0; }
h2 { margin: 2rem 0 0.5rem; font-size: 1.2rem; }
h3 { margin: 1rem 0 0.25rem; font-size: 1rem; }
figure { margin: 0.5rem 0; break-inside: avoid; }
figure > svg { width: calc(100% - 7.5rem); height: 10rem; margin: 0.75rem 1.5rem 1.5rem 6rem; }
svg { overflow: visible; }
pre { padding: 0.75rem; background: #80849518; white-space: pre-wrap; overflow-wrap: anywhere; }
table { border-collapse: collapse; font-size: 0.875rem; font-variant-numeric: tabular-nums; }
th, td { padding: 0.2rem 0.45rem; text-align: left; border-bottom: 1px solid #80849540; }
text { font-size: 13px; fill: currentColor; }
polyline { fill: none; stroke: currentColor; stroke-width: 2; vector-effect: non-scaling-stroke; }
line { stroke: #80849540; }
.SDTR { color: #2484d8; }
.TR { color: #dd7500; stroke-dasharray: 6 4; }
.good, .bad { padding: 0.4rem 0.75rem; border-left: 4px solid #009e73; background: #80849518; }
.bad { border-color: #e0452b; }
.sdtr-table { overflow-x: auto; }
.sdtr-number { text-align: right; }
td.sdtr-number { white-space: nowrap; }
.sdtr-quiet { opacity: 0.75; }
</style>
"""
_KEYS = {"SDTR": "━━ SDTR", "TR": "╍╍ TR"}


def write(records: Sequence[Record]) -> str:
    return _HEAD + "\n".join(_body(records)) + "\n</html>\n"


def _body(records: Sequence[Record]) -> Iterator[str]:
    problem = records[0].problem
    explanations = {it.method: Explanation(Answer(problem, it.result), it.sensitivity) for it in records}
    results = {method: it.answer.tidy_result for method, it in explanations.items()}
    yield f"<title>{escape(problem.name)}</title>\n<h1>{escape(problem.name)}</h1>"
    yield f'<div class="sdtr-quiet">{" · ".join(report.outline(problem))}</div>'
    yield markup.paragraphs(problem.description)
    for name, result in results.items():
        tone = "good" if result.status is Status.CONVERGED else "bad"
        lead = f"{name}: {report.HEADLINES[result.status]}, {report.counted(result.total_calls, 'call')}."
        yield f'<p class="{tone}"><b>{lead}</b> {markup.message(result.message)}</p>'
    yield markup.table(report.summary(results))
    notes = dict.fromkeys(note for result in results.values() for note in result.notes)
    yield f'<p class="sdtr-quiet">{markup.message(" ".join(notes))}</p>'
    yield from _answers(distinct(explanations))
    yield "<h2>Progress against calls</h2>"
    yield " &emsp; ".join(f'<b class="{name}">{_KEYS[name]}</b>' for name in results)
    yield from _plots(records)
    yield "<h2>Calls</h2>" + markup.table(report.calls(problem, results))
    yield "<h2>Settings</h2>" + markup.table(_settings(records[0]))
    if inputs.has_text(problem):
        lines = script.write(problem, [record.options for record in records])
        yield f"<h2>To repeat it</h2><pre>{escape(lines)}</pre>"


def _answers(explanations: Mapping[str, Explanation]) -> Iterator[str]:
    """The variables of all answers side by side, and then the constraints and sensitivity of each."""
    several = len(explanations) > 1
    values = {name if several else "Value": it.answer.tidy_result for name, it in explanations.items()}
    yield "<h2>Variables</h2>"
    yield from map(_titled, report.variable_tables(next(iter(explanations.values())).answer.problem, values))
    for method, explanation in explanations.items():
        whose = f" at the answer from {method}" * several
        for heading, parts in (("Constraints", _constraints), ("Sensitivity", _sensitivity)):
            if section := "".join(parts(explanation)):
                yield f"<h2>{heading}{whose}</h2>{section}"


def _constraints(explanation: Explanation) -> Iterator[str]:
    for title, rows in explanation.constraints.items():
        columns = explanation.constraint_columns(rows)
        cells = [tuple(map(_cell, row)) for row in zip(*columns.values(), strict=True)]
        yield _titled(report.Table(tuple(columns), cells, len(columns), title))
    if explanation.constraints and explanation.sensitivity:
        yield f'<p class="sdtr-quiet">Prices {RATES}</p>'


def _cell(value: str | float) -> str:
    return value if isinstance(value, str) else MISSING if isnan(value) else number_text(value, 7)


def _sensitivity(explanation: Explanation) -> Iterator[str]:
    """All but the prices, which stand beside their constraints."""
    if found := explanation.sensitivity:
        answer = explanation.answer
        rest = replace(found, shadow_prices={}, standard_errors=explanation.standard_errors)
        for heading, table in tables(answer.problem, answer.tidy_result, rest).items():
            yield _titled(replace(table, title=heading))
        for remark in remarks(found):
            yield f'<p class="sdtr-quiet">{markup.message(remark)}</p>'


def _titled(table: report.Table) -> str:
    return f"<h3>{escape(table.title)}</h3>" * bool(table.title) + markup.table(table)


def _plots(records: Sequence[Record]) -> Iterator[str]:
    targets = dict.fromkeys(record.reference.name for record in records)
    to = (
        [f"{record.reference.name} for {record.method}" for record in records]
        if len(targets) > 1
        else targets
    )
    titles = {"objective": "Objective", "distance": f"Distance to {'; to '.join(to)}"}
    titles |= {"violation": "Violation"} if records[0].problem.constraints else {}
    titles["radius"] = "Radius Δ, in the solver's units"
    for quantity, title in titles.items():
        if plot := drawing.plot(quantity, records):
            yield f"<figure><figcaption>{title}</figcaption>{plot}</figure>"


def _settings(record: Record) -> report.Table:
    """The run's settings. A budget is shown only if it was given, since the app lowers the default ones."""
    unknown = {"max_calls", "max_seconds"} - record.options.given().keys()
    shown = [name for name in SPECS if name not in ("method", *unknown)]
    rows: list[tuple[str, ...]] = [
        (SPECS[name].label, option_text(getattr(record.settings, name))) for name in shown
    ]
    return report.Table(("Option", "Value"), rows, 1)
