"""From a statement's formulas to one tape that holds all their terms."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sdtr_core.expressions.batches import SMALLEST_BATCH, Batch, batches
from sdtr_core.expressions.graph import Diverges, Graph, Number, Undefined, Value
from sdtr_core.expressions.scope import Scope, parse_formula, reading
from sdtr_core.expressions.tape import Recorder, Tape, joined, split
from sdtr_core.language.limits import Budget, Limits
from sdtr_core.language.places import PlacedError
from sdtr_core.language.statement import Formula, Statement


@dataclass(frozen=True, eq=False)
class Compiled:
    formulas: list[Formula]
    relations: list[str]
    """For each formula, its signs from `<>=`: none in the objective, two in a chain."""
    tape: Tape


def compile_formulas(statement: Statement, limits: Limits) -> Compiled:
    formulas = statement.functions() or [Formula("objective", None, "0")]
    with np.errstate(all="ignore"):
        scope = Scope(statement, Budget(limits))
        relations, tapes = [""] * len(formulas), []
        alone = np.ones(len(formulas), dtype=bool)
        waiting = list(batches(formulas, scope))
        while waiting:
            batch = waiting.pop()
            try:
                compiled = _compile_batch(batch, formulas, scope)
            except Diverges as divergence:
                waiting += [batch.where(divergence.flags), batch.where(~divergence.flags)]
                continue
            if compiled is None:
                continue
            alone[batch.members] = False
            tapes.append(compiled[0])
            for index in batch.members.tolist():
                relations[index] = compiled[1]
        recorder = Recorder(1, scope.budget)
        for index in np.flatnonzero(alone).tolist():
            relations[index] = _record(formulas[index], index, scope, scope.graph, {}, recorder)
    return Compiled(formulas, relations, joined([recorder.tape(), *reversed(tapes)]))


def _compile_batch(batch: Batch, formulas: list[Formula], scope: Scope) -> tuple[Tape, str] | None:
    found = batch.columns() if batch.members.size >= SMALLEST_BATCH else None
    if found is None:
        return None
    graph, recorder = Graph(), Recorder(batch.members.size, scope.budget)
    numbers, variables = found
    columns = numbers | {name: graph.node("variable", (), column) for name, column in variables.items()}
    relation = _record(formulas[batch.members[0]], batch.members, scope, graph, columns, recorder)
    return recorder.tape(), relation


def _record(
    formula: Formula,
    index: Number,
    scope: Scope,
    graph: Graph,
    columns: Mapping[str, Value],
    recorder: Recorder,
) -> str:
    """Record a formula's terms, with each relation as `c <= 0` or `c == 0`, and return its signs."""
    tree = parse_formula(formula, scope.declared, scope.budget)
    signs = tree.text if tree.form == "relation" else ""
    with reading(formula):
        sides = [
            scope.value(side, formula.text, graph, columns) for side in (tree.parts if signs else [tree])
        ]
        try:
            differences = [
                graph.sum(sides[link : link + 2], [-1.0, 1.0] if sign == ">" else [1.0, -1.0])
                for link, sign in enumerate(signs)
            ]
            for link, function in enumerate(differences or sides):
                recorder.record(split(function, scope.budget), index, link)
        except Undefined:
            raise PlacedError(
                "with definitions put in, a constant factor is too large (beyond 1e308); use larger units"
            ) from None
    return signs
