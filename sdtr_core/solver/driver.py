"""`iterate` and `solve`: one run from its start to its `Result`."""

from collections.abc import Callable, Generator
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import replace
from operator import itemgetter
from os import PathLike
from typing import TypeVar

import numpy as np

from sdtr_core.errors import ExecutionError, ProblemError
from sdtr_core.options import Options
from sdtr_core.problem.problem import Problem
from sdtr_core.problem.routine import IN_A_CALL
from sdtr_core.records import Result, Status, Step
from sdtr_core.solver.algorithm import sdtr
from sdtr_core.solver.evaluation.evaluator import BudgetSpent, Evaluator
from sdtr_core.solver.evaluation.finite_differences import FINEST_TOLERANCE
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.pilot.run import pilot
from sdtr_core.solver.presets import assemble
from sdtr_core.solver.reporting.insight import Insight
from sdtr_core.solver.reporting.log import Detail, Record
from sdtr_core.solver.reporting.multipliers import multipliers_at
from sdtr_core.solver.reporting.result import result_of
from sdtr_core.solver.settings import Settings, settle
from sdtr_core.solver.start import first_point, sized_start, unevaluated_start
from sdtr_core.solver.termination import exits

T = TypeVar("T")


def iterate(
    problem: Problem,
    options: Options | None = None,
    executor: Executor | None = None,
    *,
    journal: str | PathLike[str] | None = None,
) -> Generator[Step, None, Result]:
    """Yield each trial step as it is taken, and return the `Result`. Nothing is evaluated until asked for.

    `executor` makes the calls to different subproblems side by side. `journal` names a file that keeps every
    call, so that a later run repeats none.
    """
    settings = _settled(problem, options)
    return _timed(problem, settings, executor, journal, Detail.STEP, part=itemgetter(0))


def solve(
    problem: Problem,
    options: Options | None = None,
    executor: Executor | None = None,
    *,
    journal: str | PathLike[str] | None = None,
) -> Result:
    """Run `iterate` to its end, with no record of the steps."""
    settings = _settled(problem, options)
    return exhaust(_timed(problem, settings, executor, journal, Detail.NOTHING, part=itemgetter(0)))


def exhaust(steps: Generator[Step, None, Result], watch: Callable[[Step], object] | None = None) -> Result:
    """Show each step to `watch`. A Ctrl-C that falls between steps cancels the run like any other."""
    try:
        while True:
            try:
                step = next(steps)
                if watch:
                    watch(step)
            except KeyboardInterrupt as interrupt:
                step = steps.throw(interrupt)
                if watch:
                    watch(step)
    except StopIteration as stop:
        result: Result = stop.value
        return result


def explain(
    problem: Problem, options: Options | None = None
) -> Generator[tuple[Step, Insight], None, Result]:
    """`iterate`, with what each step saw. That holds all of x and B, so it suits small problems."""

    def paired(record: Record) -> tuple[Step, Insight]:
        assert record[1] is not None
        return record[0], record[1]

    return _timed(problem, _settled(problem, options), None, None, Detail.INSIGHT, part=paired)


def _settled(problem: Problem, options: Options | None) -> Settings:
    if not isinstance(problem, Problem) or not isinstance(options, Options | None):
        raise ProblemError(
            f"A run takes a Problem and its Options, not a {type(problem).__name__} and a "
            f"{type(options).__name__}. Make them with `load` or `Problem.from_blocks`, and `Options(...)`."
        )
    return settle(problem, options)


def _timed(
    problem: Problem,
    settings: Settings,
    executor: Executor | None,
    journal: str | PathLike[str] | None,
    detail: Detail,
    part: Callable[[Record], T],
) -> Generator[T, None, Result]:
    """Run the clock and silence NumPy's warnings of overflow, but only while the solver itself works."""
    with closing(Evaluator(problem, settings, executor, journal)) as evaluator:
        records, interrupt = _run(problem, settings, evaluator, detail), None
        while True:
            try:
                evaluator.start_clock()
                with np.errstate(all="ignore"):
                    record = records.throw(interrupt) if interrupt else next(records)
                evaluator.stop_clock()
                interrupt = None
                yield part(record)
            except StopIteration as stop:
                result: Result = stop.value
                return result
            except KeyboardInterrupt as caught:
                if caught is interrupt:
                    raise
                interrupt = caught


def _run(
    problem: Problem, settings: Settings, evaluator: Evaluator, detail: Detail
) -> Generator[Record, None, Result]:
    notes = settings.notes()
    settings, parts = _attainable(problem, settings, notes), None

    def best() -> Point:
        return parts.state.best if parts else evaluator.first or unevaluated_start(problem)

    try:
        start = first_point(problem, evaluator, notes)
        if start.undefined_blocks.any():
            ending = exits.undefined_start(evaluator.failure(start, start.undefined_blocks), start)
        else:
            start, sizes = sized_start(problem, evaluator, start)
            parts = assemble(problem, settings, evaluator, start, sizes, notes, detail)
            if parts.piloted:
                parts = replace(parts, first_region=(yield from pilot(parts, settings)))
            ending = yield from sdtr(parts)
    except BudgetSpent as spent:
        ending = exits.out_of_budget(spent.option, settings, best())
    except KeyboardInterrupt as interrupt:
        if IN_A_CALL.get() and type(interrupt) is KeyboardInterrupt:
            raise
        ending = exits.cancelled(best())
    except np.linalg.LinAlgError as error:
        ending = exits.numerical_failure(error, best())
    except ExecutionError as error:
        ending = exits.Exit(Status.EVALUATION_ERROR, f"{error} The point given is the best so far.", best())
    if parts is None:
        zeros = np.zeros(len(problem.constraints))
        return result_of(problem, ending, evaluator, zeros, zeros, 0, notes)
    log, allowance = parts.log, parts.tolerances.allowance(ending.point)
    with suppress(KeyboardInterrupt):
        yield from log.release(at_the_end=True)
    multipliers = np.zeros(len(problem.constraints))
    with suppress(np.linalg.LinAlgError):
        multipliers = multipliers_at(
            ending, parts.state.iterate, parts.whole, parts.tolerances, settings.sparse
        )
    return result_of(
        problem, ending, evaluator, allowance, multipliers, log.coordination_problems, log.start.notes
    )


def _attainable(problem: Problem, settings: Settings, notes: list[str]) -> Settings:
    oracle = problem.oracle
    if settings.tolerance < FINEST_TOLERANCE and oracle.capabilities.differenced.any():
        notes.append(
            f"The tolerance was raised to {FINEST_TOLERANCE:g}, the finest that finite differences show. "
            "Give Jacobians for a finer one."
        )
        return replace(settings, tolerance=FINEST_TOLERANCE)
    return settings
