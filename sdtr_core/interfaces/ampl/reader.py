"""From an .nl file to a `Problem`."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from sdtr_core.decomposition.incidence import Subproblems
from sdtr_core.decomposition.search import find_subproblems, titled
from sdtr_core.expressions.limits import LIMITS, Limits
from sdtr_core.expressions.oracle import FormulaOracle
from sdtr_core.interfaces.ampl import text
from sdtr_core.interfaces.ampl.compiler import Side, compile_model
from sdtr_core.interfaces.ampl.model import Model, read_model
from sdtr_core.interfaces.ampl.names import Names, names_of
from sdtr_core.language.compiling.assembly import NONE_FOUND, UNTITLED
from sdtr_core.language.places import PlacedError
from sdtr_core.options import Options
from sdtr_core.problem.problem import Problem
from sdtr_core.wording import flagged, listed, quoted


@dataclass(frozen=True, eq=False)
class Reading:
    """A problem, and what it takes to give its result back in the file's own terms."""

    problem: Problem
    model: Model
    names: Names
    sides: list[Side]


def read_nl(
    content: str | bytes, limits: Limits = LIMITS, name: str = "", files: Mapping[str, bytes] | None = None
) -> Reading:
    """`files` holds the .col and .row files, by ending, where there are any."""
    model = read_model(content, limits)
    names = names_of(model, files or {}, limits)
    _check_variables(model, names)
    compiled = compile_model(model, names, limits)
    functions = compiled.functions
    subproblems = titled(find_subproblems(functions.incidence, names.variables))
    owner_of = {name: owner for owner, own in enumerate(subproblems.values(), 1) for name in own}
    owners = np.array([owner_of.get(name, 0) for name in names.variables], dtype=np.intp)
    structure = functions.structure(owners, len(subproblems))
    lower, upper = np.array(model.variable_bounds).T.copy()
    # As in AMPL, a variable that is given no start begins at zero, or at the bound nearest to it.
    start = np.clip(0.0, lower, upper)
    start[list(model.start)] = list(model.start.values())
    traits = {"kind": "nl", "functions": text.digest(model)}
    unread = flagged(names.variables, ~functions.incidence.is_read & (lower < upper))
    problem = Problem(
        name=name or model.header.name or UNTITLED,
        variables=tuple(names.variables),
        start=start,
        lower=lower,
        upper=upper,
        constraints=tuple(side.name for side in compiled.sides),
        subproblems=tuple(subproblems),
        structure=structure,
        oracle=FormulaOracle(functions.tape, structure, traits, compiled.describe),
        maximize=model.maximize,
        limit_slopes=np.array([-side.sign for side in compiled.sides]),
        limits=np.array([side.bound for side in compiled.sides]),
        options=Options(hessian="exact"),
        notes=(*names.notes, *_notes(model, names, subproblems, unread)),
        nl_text=text.labelled(model, names),
    )
    return Reading(problem, model, names, compiled.sides)


def _check_variables(model: Model, names: Names) -> None:
    if integers := model.header.integers:
        count = len(names.variables)
        positions = islice(chain(*integers), count)
        which = listed([names.variables[at] for at in positions if 0 <= at < count])
        raise PlacedError(
            f"the model has binary or integer variables{f' ({which})' * bool(which)}, and sdtr solves only "
            "continuous problems; fix their values, or declare them real if you want the relaxation"
        )
    for name, (lower, upper), at in zip(
        names.variables, model.variable_bounds, model.bound_lines["b"], strict=True
    ):
        if lower > upper:
            reason = f"the lower bound of {quoted(name)}, {lower!r}, is above its upper bound, {upper!r}"
            raise model.lines.error(at, f"{reason}; correct one of them")


def _notes(model: Model, names: Names, subproblems: Subproblems, unread: str) -> list[str]:
    notes = ["The hierarchy was found automatically." if subproblems else NONE_FOUND]
    if not model.header.objectives:
        notes.append("The model has no objective, so any feasible point solves it.")
    if free := flagged(names.constraints, (np.isinf(bounds).all() for bounds in model.constraint_bounds)):
        notes.append(f"A constraint without bounds always holds, and was left out: {free}.")
    if unread:
        notes.append(f"A variable that nothing reads stays at its start: {unread}.")
    return notes
