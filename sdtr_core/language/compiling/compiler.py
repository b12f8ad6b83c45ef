"""From a statement's formulas to one tape that holds all their elements."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sdtr_core.expressions.elements import split
from sdtr_core.expressions.functions import Functions
from sdtr_core.expressions.graph import Diverges, Graph, Number, Undefined, Value
from sdtr_core.expressions.limits import Budget, Limits
from sdtr_core.expressions.tape import Recorder, Tape, joined
from sdtr_core.language.compiling.namespace import Namespace, parse_formula, reading, within_limits
from sdtr_core.language.compiling.templates import FEWEST_INSTANCES, Template, templates
from sdtr_core.language.places import Place, PlacedError
from sdtr_core.language.statement import Formula, Statement
from sdtr_core.problem.structure import OBJECTIVE
from sdtr_core.wording import quoted


@dataclass(frozen=True, eq=False)
class Compiled:
    formulas: list[Formula]
    """The sources of the tape."""
    constraints: tuple[str, ...]
    functions: Functions

    def formula_of(self, element: int) -> Formula:
        return self.formulas[self.functions.tape.element_source[element]]

    def describe(self, element: int) -> str:
        return str(self.formula_of(element).place)


def compile_formulas(statement: Statement, limits: Limits) -> Compiled:
    formulas = statement.functions() or [Formula("objective", None, "0")]
    with np.errstate(all="ignore"):
        namespace = Namespace(statement, Budget(limits))
        relations, tapes = [""] * len(formulas), []
        alone = np.ones(len(formulas), dtype=bool)
        with within_limits():
            waiting = list(templates(formulas, namespace))
        while waiting:
            template = waiting.pop()
            try:
                found = _compile_template(template, formulas, namespace)
            except Diverges as divergence:
                waiting += [template.where(divergence.flags), template.where(~divergence.flags)]
                continue
            if found is None:
                continue
            alone[template.instances] = False
            tapes.append(found[0])
            for index in template.instances.tolist():
                relations[index] = found[1]
        recorder = Recorder(1, namespace.budget)
        for index in np.flatnonzero(alone).tolist():
            relations[index] = _record(formulas[index], index, namespace, namespace.graph, {}, recorder)
    names, first_rows = _rows(formulas, relations)
    functions = Functions(
        tape=joined([recorder.tape(), *reversed(tapes)]),
        first_rows=np.array(first_rows, dtype=np.intp),
        equality=np.array([sign == "=" for sign in "".join(relations)], dtype=bool),
        variables=len(statement.variables),
        maximize=statement.maximize,
    )
    compiled = Compiled(formulas, tuple(names), functions)
    with reading(compiled.formula_of(int(functions.nonlinear_size.argmax()))):
        functions.check_curvature(limits)
    return compiled


def _rows(formulas: list[Formula], relations: list[str]) -> tuple[list[str], list[int]]:
    """The constraints' names, and the first row of each formula, given its signs from `<>=`."""
    names: list[str] = []
    first_rows = []
    for formula, signs in zip(formulas, relations, strict=True):
        first_rows.append(len(names) if signs else OBJECTIVE)
        names += formula.names(len(signs))
    if len(set(names)) < len(names):
        name = Counter(names).most_common(1)[0][0]
        reason = f"the chain {quoted(name[:-2])} gives this name to one of its halves; rename one of the two"
        raise PlacedError(reason, Place("constraints", name))
    return names, first_rows


def _compile_template(
    template: Template, formulas: list[Formula], namespace: Namespace
) -> tuple[Tape, str] | None:
    found = template.columns() if template.instances.size >= FEWEST_INSTANCES else None
    if found is None:
        return None
    graph, recorder = Graph(), Recorder(template.instances.size, namespace.budget)
    numbers, variables = found
    columns = numbers | {name: graph.node("variable", (), column) for name, column in variables.items()}
    relation = _record(
        formulas[template.instances[0]], template.instances, namespace, graph, columns, recorder
    )
    return recorder.tape(), relation


def _record(
    formula: Formula,
    index: Number,
    namespace: Namespace,
    graph: Graph,
    columns: Mapping[str, Value],
    recorder: Recorder,
) -> str:
    """Record a formula's elements, with each relation as `c <= 0` or `c == 0`, and return its signs."""
    tree = parse_formula(formula, namespace.declared, namespace.budget)
    signs = tree.text if tree.form == "relation" else ""
    with reading(formula):
        sides = [
            namespace.value(side, formula.text, graph, columns) for side in (tree.parts if signs else [tree])
        ]
        try:
            differences = [
                graph.sum(sides[link : link + 2], [-1.0, 1.0] if sign == ">" else [1.0, -1.0])
                for link, sign in enumerate(signs)
            ]
            for link, function in enumerate(differences or sides):
                recorder.record(split(function, namespace.budget), index, link)
        except Undefined:
            raise PlacedError(
                "with definitions put in, a constant factor is too large (beyond 1e308); use larger units"
            ) from None
    return signs
