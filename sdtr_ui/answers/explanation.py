"""All that is said about one answer. Each part is worked out when it is first shown, and then kept."""

from dataclasses import dataclass
from functools import cached_property

from sdtr_ui.answers.answer import Answer
from sdtr_ui.answers.constraints import Row, constraint_rows
from sdtr_ui.answers.fit import Fit, fit_of


@dataclass(frozen=True, eq=False)
class Explanation:
    answer: Answer

    @cached_property
    def constraints(self) -> dict[str, list[Row]]:
        return constraint_rows(self.answer)

    @cached_property
    def fit(self) -> Fit | None:
        return fit_of(self.answer)
