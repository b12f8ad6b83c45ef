"""Say which numbers do not exist, and why."""

from collections.abc import Iterator, Sequence

from sdtr_core.analysis.sensitivity.fit import Fit
from sdtr_core.analysis.sensitivity.optimum import Optimum
from sdtr_core.arrays import Bools
from sdtr_core.report import counted
from sdtr_core.wording import flagged


def _about(names: Sequence[str], flags: Bools, sentence: str) -> Iterator[str]:
    if flags.any():
        yield sentence.format(flagged(names, flags))


def on_optimum(optimum: Optimum, rows: Sequence[str]) -> Iterator[str]:
    problem, spoiled = optimum.conditions.problem, optimum.spoiled
    variables, smooth = problem.variables, ~optimum.parts.holding(optimum.kinked)[optimum.parts.variables]
    sound_variables, sound_rows = ~spoiled[optimum.parts.variables], ~spoiled[optimum.parts.rows]
    yield from _about(
        variables,
        optimum.kinked,
        "A function is not smooth in {} at the answer: it has a kink there, or no finite derivative. "
        "No number is given that could depend on this.",
    )
    yield from _about(
        variables,
        optimum.saddle & smooth,
        "The objective curves the wrong way in {}, so the answer may be a saddle point, or may split in two "
        "after a small change. No number is given that could depend on this.",
    )
    yield from _about(
        variables,
        optimum.unsettled & smooth,
        "The optimality conditions could not be met closely enough in {}, so no number is given that could "
        "depend on them. The answer may be flat there; if not, solve again with a finer tolerance.",
    )
    yield from _about(
        rows,
        optimum.redundant & sound_rows,
        "Some active constraints are redundant, or only touch: {}. Tightening one and loosening it have "
        "different effects, so these have no shadow price, and a derivative that moves them is one-sided.",
    )
    yield from _about(
        rows,
        optimum.weak & optimum.priced & sound_rows,
        "Weakly active, which means just met but not holding the answer back: {}. The shadow price is 0. "
        "A variable's derivative that depends on whether it takes hold is one-sided, and is not given.",
    )
    yield from _about(
        variables,
        optimum.flat & sound_variables,
        "The objective is flat in a direction that moves {}, so the answer may not be unique. These have no "
        "derivatives, and nor has whatever changes along that direction.",
    )
    cause = (
        "it changes along the flat direction"
        if problem.oracle.capabilities.hessians
        else "the gradients are too noisy, or the answer too rough, to show it"
    )
    unpriced = optimum.active & ~optimum.priced & ~optimum.redundant & sound_rows
    yield from _about(rows, unpriced, f"No shadow price is given for {{}}, since {cause}.")


def on_parameters(names: Sequence[str], discrete: Bools, not_smooth: Bools, missing: Bools) -> Iterator[str]:
    yield from _about(
        names, discrete, "There is no derivative by {}: it decides a range, an index or an `if`."
    )
    yield from _about(
        names,
        not_smooth & ~discrete,
        "There is no derivative by {}: a formula or a bound has a kink at this value, or is not defined on "
        "both sides of it.",
    )
    yield from _about(
        names,
        missing & ~not_smooth & ~discrete,
        "For the reasons above, the objective's derivative by {} may be one-sided, and is not given.",
    )


def on_fit(fit: Fit, optimum: Optimum) -> Iterator[str]:
    problem = optimum.conditions.problem
    if fit.readings <= fit.fitted:
        yield (
            f"There are no standard errors: with {counted(fit.readings, 'squared term')} for "
            f"{counted(fit.fitted, 'fitted value')}, nothing is left over to show the scatter."
        )
    yield from _about(
        problem.variables,
        fit.confounded,
        "The data cannot tell apart, or say nothing of, {}. These have no standard errors.",
    )
    if fit.readings > fit.fitted:
        yield from _about(
            problem.variables,
            fit.blurred & ~fit.confounded,
            "No standard error is given for {}, since the residuals are too noisy for finite differences. "
            "Give a Jacobian.",
        )
        yield from _about(
            problem.variables,
            fit.one_sided & ~fit.confounded,
            "No standard error is given for {}, since a weakly active constraint makes the error one-sided.",
        )
        yield from _about(
            problem.variables,
            fit.pinned & (problem.lower < problem.upper),
            "Active constraints or bounds, and not the data, decide {}. So the standard error is 0, and the "
            "others are those of a fit with that value held.",
        )
