"""All that is said about one answer. Each part is worked out when it is first shown, and then kept."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from math import nan
from typing import Any, NamedTuple

from sdtr_core.analysis.answers.answer import Answer
from sdtr_core.analysis.answers.constraints import Row, constraint_rows
from sdtr_core.analysis.answers.fit import Fit, fit_of
from sdtr_core.analysis.sensitivity.analysis import sensitivity
from sdtr_core.analysis.sensitivity.record import Numbers, Sensitivity
from sdtr_core.errors import ProblemError

RATES = "are rates at the answer. They hold for small changes, until other constraints bind."
"""What is said of prices and of derivatives."""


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
    def __init__(self, answer: Answer, known: Sensitivity | None = None) -> None:
        self.answer = answer
        self.sensitivity = known
        """Unless it is known, it is None until `analyse` has found it."""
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

    def constraint_columns(self, rows: Sequence[Row]) -> dict[str, list[Any]]:
        """A table of some constraints. A cell is a text, or a number. A missing number is NaN."""
        multipliers = self.answer.result.multipliers
        columns: dict[str, list[Any]] = {
            "Name": [row.name for row in rows],
            "As typed": [row.typed for row in rows],
            "Left": [row.left for row in rows],
            " ": [row.sign for row in rows],
            "Right": [row.right for row in rows],
            "State": [row.state for row in rows],
            "Meaning": [row.meaning for row in rows],
        }
        if self.sensitivity:
            columns["Price"] = rounded(row.price for row in rows)
        elif self.answer.converged:
            columns["Multiplier"] = rounded(multipliers.get(row.name) for row in rows)
        if all(row.typed == rows[0].typed and row.group == rows[0].group != "" for row in rows):
            del columns["As typed"]  # The family's title gives it.
        return columns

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
        has_data = problem.oracle.capabilities.black_box or bool(
            problem.statement and problem.statement.tables
        )
        return errors if self.fit or (has_data and any(errors.values())) else {}


def distinct(by_method: Mapping[str, Explanation]) -> dict[str, Explanation]:
    """An answer that both methods found is given once, for both."""
    every = list(by_method.values())
    agree = every and every[0].answer.agrees_with(every[-1].answer)
    return {" and ".join(by_method): every[0]} if agree else dict(by_method)


def rounded(numbers: Iterable[float | None], digits: int = 5) -> list[float]:
    """A column in which a number that does not exist is NaN."""
    return [nan if number is None else float(f"{number:.{digits}g}") for number in numbers]
