"""All that is said about one answer. Each part is worked out when it is first shown, and then kept."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from sdtr_core import ProblemError, sensitivity
from sdtr_core.analysis.sensitivity.record import Numbers, Sensitivity
from sdtr_ui.answers.answer import Answer
from sdtr_ui.answers.constraints import Row, constraint_rows
from sdtr_ui.answers.fit import Fit, fit_of
from sdtr_ui.runtime import budget


class Effect(NamedTuple):
    """What a parameter does to the optimal objective. A derivative that does not exist is None."""

    parameter: str
    value: float
    per_unit: float | None

    @property
    def per_cent(self) -> float | None:
        """The change when the parameter rises by 1% of its size, which makes units comparable."""
        return self.per_unit and self.per_unit * abs(self.value) / 100


class Explanation:
    def __init__(self, answer: Answer) -> None:
        self.answer = answer
        self.sensitivity: Sensitivity | None = None
        """It is None until `analyse` has found it."""
        self.failure = ""
        """Why `analyse` found none."""

    @property
    def can_be_analysed(self) -> bool:
        return self.answer.converged and self.sensitivity is None and not self.failure

    def analyse(self, before_each_call: Callable[[], None] = lambda: None) -> None:
        """Work out the sensitivity. That calls Python functions, and `before_each_call` may raise to stop."""
        problem = self.answer.problem
        try:
            guarded = replace(problem, oracle=problem.oracle.guarded(before_each_call))
            self.sensitivity = sensitivity(guarded, self.answer.result)
        except ProblemError as error:
            self.failure = str(error)
        vars(self).pop("constraints", None)  # They now have prices.

    @cached_property
    def constraints(self) -> dict[str, list[Row]]:
        return constraint_rows(self.answer, self.sensitivity.shadow_prices if self.sensitivity else {})

    @cached_property
    def fit(self) -> Fit | None:
        return fit_of(self.answer)

    @property
    def effects(self) -> list[Effect]:
        """The parameters, with the largest effect first."""
        statement = self.answer.problem.statement
        if not (statement and self.sensitivity):
            return []
        found = [
            Effect(name, statement.parameters[name], it) for name, it in self.sensitivity.objective.items()
        ]
        return sorted(found, key=lambda it: (it.per_unit is None, -abs(it.per_cent or 0.0)))

    @property
    def standard_errors(self) -> Numbers:
        """They are given for a fit to data, and not for every objective that happens to add up squares."""
        problem, errors = self.answer.problem, self.sensitivity.standard_errors if self.sensitivity else {}
        has_data = budget.costly(problem) or bool(problem.statement and problem.statement.tables)
        return errors if self.fit or (has_data and any(errors.values())) else {}
