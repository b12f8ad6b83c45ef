"""Solve a problem at each value of one parameter, each time from the answer at the value before."""

import csv
import io
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import nan

import numpy as np

from sdtr_core import Options, Problem, ProblemError
from sdtr_core.analysis.answers.answer import Answer
from sdtr_core.analysis.variants import with_parameters, with_start
from sdtr_core.records import Status
from sdtr_core.wording import listed
from sdtr_ui.runtime import budget
from sdtr_ui.runtime.job import Job, solved


@dataclass(frozen=True, eq=False)
class Outcome:
    """How the run at one value ended. Only a run that converged has an objective and variables."""

    value: float
    status: Status
    message: str
    calls: int = 0
    objective: float = nan
    x: Mapping[str, float] = field(default_factory=dict)
    binding: frozenset[str] = frozenset()

    @property
    def converged(self) -> bool:
        return self.status is Status.CONVERGED


@dataclass(frozen=True)
class Change:
    """The binding constraints differ between two neighbouring values at which runs converged."""

    before: Outcome
    after: Outcome

    @property
    def words(self) -> str:
        parts = []
        for verb, names in (
            ("start", self.after.binding - self.before.binding),
            ("stop", self.before.binding - self.after.binding),
        ):
            parts += [f"{listed(sorted(names), 3)} {verb}{'s' * (len(names) == 1)} binding"] * bool(names)
        return ", and ".join(parts)


@dataclass(frozen=True)
class WhatIf:
    problem: Problem
    options: Options
    parameter: str
    values: tuple[float, ...]
    """They rise."""

    @property
    def size(self) -> int:
        return len(self.values)

    def case(self, value: float, near: Outcome | None = None) -> Problem:
        """The problem at one value, started from an answer `near` it if one is given."""
        problem = with_parameters(self.problem, {self.parameter: value}, budget.limits_for(self.problem))
        if near is None or not near.x:
            return problem
        # A parameter may be the size of a set, so the two problems need not have the same variables.
        start = [near.x.get(name, own) for name, own in zip(problem.variables, problem.start, strict=True)]
        return with_start(problem, np.clip(start, problem.lower, problem.upper), problem.name)

    def work(self, job: Job[Outcome]) -> Iterator[Outcome | None]:
        """Begin at the value nearest the problem's own, which its start suits, and go up and then down."""
        assert self.problem.statement
        own = self.problem.statement.parameters[self.parameter]
        middle = int(np.abs(np.subtract(self.values, own)).argmin())
        first = yield from self._outcome(self.values[middle], None)
        yield first
        for values in (self.values[middle + 1 :], self.values[:middle][::-1]):
            neighbour = first if first.converged else None
            for value in values:
                outcome = yield from self._outcome(value, neighbour)
                if neighbour and not outcome.converged:  # The neighbour's answer may be a poor start here.
                    again = yield from self._outcome(value, None)
                    outcome = replace(again, calls=outcome.calls + again.calls)
                neighbour = outcome if outcome.converged else neighbour
                yield outcome

    def _outcome(self, value: float, neighbour: Outcome | None) -> Generator[None, None, Outcome]:
        try:
            problem = self.case(value, neighbour)
        except ProblemError as error:
            return Outcome(value, Status.EVALUATION_ERROR, str(error))
        result = yield from solved(problem, self.options)
        outcome, answer = (
            Outcome(value, result.status, result.message, result.total_calls),
            Answer(problem, result),
        )
        if not outcome.converged:
            return outcome
        x = dict(zip(problem.variables, answer.x.tolist(), strict=True))
        return replace(outcome, objective=answer.objective, x=x, binding=answer.binding)


def in_order(outcomes: Sequence[Outcome]) -> list[Outcome]:
    return sorted(outcomes, key=lambda outcome: outcome.value)


def changes(outcomes: Sequence[Outcome]) -> list[Change]:
    pairs = pairwise(outcome for outcome in in_order(outcomes) if outcome.converged)
    return [Change(before, after) for before, after in pairs if before.binding != after.binding]


def as_csv(plan: WhatIf, outcomes: Sequence[Outcome]) -> str:
    """A row for each value. Each name has a prefix, so that no spreadsheet reads it as a formula."""
    names = list(dict.fromkeys(name for outcome in outcomes for name in outcome.x))
    text = io.StringIO()
    text.write("\ufeff")  # Without this mark, Excel misreads a name such as σ.
    writer = csv.writer(text)
    writer.writerow(
        [
            f"parameter.{plan.parameter}",
            "status",
            "calls",
            "objective",
            "binding",
            *(f"x.{it}" for it in names),
        ]
    )
    for one in in_order(outcomes):
        binding = f"({' | '.join(sorted(one.binding))})" if one.binding else ""
        objective = one.objective if one.converged else None
        writer.writerow([one.value, one.status.value, one.calls, objective, binding, *map(one.x.get, names)])
    return text.getvalue()
