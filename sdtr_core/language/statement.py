"""A problem as its file states it: plain data that a form can edit, with the formulas as typed."""

from dataclasses import dataclass, field
from math import inf
from typing import Any, NamedTuple

from sdtr_core.language.places import Place

FORMAT = 1


@dataclass(slots=True)
class Variable:
    start: float = 0.0
    lower: float = -inf
    upper: float = inf


class Formula(NamedTuple):
    """A formula as typed, and where the file has it."""

    table: str
    key: str | int | None
    text: str

    @property
    def place(self) -> Place:
        return Place(self.table, self.key)

    def names(self, relations: int) -> list[str]:
        """The names of the constraints that the formula states. A chain `c` gives `c.1` and `c.2`."""
        return [f"{self.key}.1", f"{self.key}.2"] if relations == 2 else [str(self.key)] * relations


@dataclass
class Statement:
    """Nothing is checked here, so a statement can hold a half-finished problem."""

    name: str = ""
    description: str = ""
    source: str = ""
    maximize: bool = False
    objective: list[str] = field(default_factory=list)
    """The objective is the sum of these formulas."""
    parameters: dict[str, float] = field(default_factory=dict)
    variables: dict[str, Variable] = field(default_factory=dict)
    definitions: dict[str, str] = field(default_factory=dict)
    constraints: dict[str, str] = field(default_factory=dict)
    subproblems: dict[str, list[str]] | None = None
    """It is None where the hierarchy is to be found automatically."""
    solver: dict[str, Any] = field(default_factory=dict)
    solution_objective: float | None = None
    solution_x: dict[str, float] = field(default_factory=dict)
    text: str = field(default="", compare=False, repr=False)
    """The file that this was read from, so that its comments and layout can be written again."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What had to be assumed to read that file."""

    def declared(self) -> dict[str, str]:
        """The table that declares each name."""
        tables = ("parameters", "variables", "definitions")
        return {name: table for table in tables for name in getattr(self, table)}

    def functions(self) -> list[Formula]:
        """The objective's formulas, then the constraints."""
        several = len(self.objective) > 1
        objective = [Formula("objective", i if several else None, t) for i, t in enumerate(self.objective)]
        return objective + [Formula("constraints", name, text) for name, text in self.constraints.items()]

    def named_formulas(self) -> list[Formula]:
        return [Formula("definitions", name, text) for name, text in self.definitions.items()]
