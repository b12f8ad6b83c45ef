"""The .sol file, which gives a result back to Pyomo, JuMP or AMPL."""

from collections.abc import Iterator

import numpy as np

from sdtr_core.arrays import Floats, sum_by
from sdtr_core.expressions.limits import LIMITS
from sdtr_core.expressions.oracle import FormulaOracle
from sdtr_core.interfaces.ampl.compiler import compile_model
from sdtr_core.interfaces.ampl.reader import Reading
from sdtr_core.records import Result, Status
from sdtr_core.solver.evaluation.point import Point

CODES = {
    Status.CONVERGED: 0,
    Status.INFEASIBLE: 200,
    Status.UNBOUNDED: 300,
    Status.LIMIT: 400,
    Status.CANCELLED: 410,
    Status.STALLED: 420,
    Status.EVALUATION_ERROR: 500,
}
"""Callers read the hundreds. A stalled run counts as stopped short: Pyomo and JuMP would call a code in the
100s optimal, and from 500 Pyomo throws the best point away."""
_AT_BOUND = 1e-6
"""A variable is at a bound within this share of the bound's size, or of 1 if that is larger."""
_REAL_ON_VARIABLES = 4
"""The kind of a suffix that has a real number for each variable."""


def solution_text(reading: Reading, result: Result, message: str) -> str:
    header = reading.model.header
    x, multipliers = np.array(list(result.x.values())), np.array(list(result.multipliers.values()))
    has_duals = result.status is Status.CONVERGED  # Elsewhere the multipliers are no derivatives.
    duals = _duals(reading, multipliers).tolist() if has_duals else []
    # Readers of the text know of the tolerance by a count of options that is too large by two.
    tolerance = [] if header.bound_tolerance is None else [header.bound_tolerance]
    lines = [
        " ".join(message.split()).replace(": ", " - "),  # Pyomo shows a colon as an escape.
        "",
        "Options",
        len(header.options) + 2 * len(tolerance),
        *header.options,
        *(header.constraints, len(duals), header.variables, x.size),
        *tolerance,
        *duals,
        *x.tolist(),
        f"objno 0 {CODES[result.status]}",
        *(_bound_suffixes(reading, x, multipliers) if has_duals else ()),
    ]
    return "".join(f"{line}\n" for line in lines)


def _duals(reading: Reading, multipliers: Floats) -> Floats:
    """For each constraint in the file, d(objective)/d(the bound that holds it), in the user's sign."""
    rows = np.array([side.row for side in reading.sides], dtype=np.intp)
    slopes = -multipliers * [side.sign for side in reading.sides]
    return sum_by(rows, _sense(reading) * slopes, reading.model.header.constraints)


def _bound_suffixes(reading: Reading, x: Floats, multipliers: Floats) -> Iterator[str]:
    """d(objective)/d(bound), under Ipopt's names, since JuMP reads the duals of bounds from those alone."""
    problem, gradient = reading.problem, _lagrangian_gradient(reading, x, multipliers)
    for name, bounds, side in (("ipopt_zL_out", problem.lower, 1), ("ipopt_zU_out", problem.upper, -1)):
        bounded = np.flatnonzero(np.isfinite(bounds) & np.isfinite(gradient))
        bound, slope = bounds[bounded], gradient[bounded]
        holds = (np.abs(x[bounded] - bound) <= _AT_BOUND * np.maximum(np.abs(bound), 1.0)) & (
            side * slope > 0
        )
        duals = np.where(holds, _sense(reading) * slope, 0.0)
        if bounded.size:
            yield f"suffix {_REAL_ON_VARIABLES} {bounded.size} {len(name) + 1} 0 0\n{name}"
            yield from (f"{at} {dual!r}" for at, dual in zip(bounded.tolist(), duals.tolist(), strict=True))


def _lagrangian_gradient(reading: Reading, x: Floats, multipliers: Floats) -> Floats:
    problem = reading.problem
    structure, oracle = problem.structure, problem.oracle
    if (problem.lower == problem.upper).any():  # The problem holds these as constants, which have no slope.
        compiled = compile_model(reading.model, reading.names, LIMITS, fixed_are_constant=False)
        structure = compiled.functions.structure(np.zeros(x.size, dtype=np.intp), 0)
        oracle = FormulaOracle(compiled.functions.tape, structure, {}, compiled.describe)
    every = np.ones(structure.blocks, dtype=bool)
    values, gradients = oracle.evaluate("function", x, every), oracle.evaluate("gradient", x, every)
    with np.errstate(all="ignore"):
        return Point(structure, x, values.numbers, gradients.numbers).lagrangian_gradient(multipliers)


def _sense(reading: Reading) -> float:
    return -1.0 if reading.problem.maximize else 1.0
