"""A problem as its file states it: plain data that a form can edit, with the formulas as typed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any, NamedTuple

from sdtr_core.language.places import Place

FORMAT = 2
"""The newest format of problem file. A statement without families or tables is still written as format 1."""
SETTINGS = ("start", "lower", "upper")

_LOOP = re.compile(r"[∑∀]|\\(?:sum|forall)|(?<![^\W\d])(?:Σ[_ᵢⱼₖₜ][^\W¹²³⁰-⁹]*|(?i:for|sum)(?:_[a-z]?)?\b)")
"""What begins a loop, unless it is declared as a name."""

Setting = float | str
"""A start or a bound: a number, or a formula of parameters and columns."""


@dataclass(slots=True)
class Variable:
    """One variable, or a family of them. In a line for one member, such as `h[2]`, "" keeps the family's."""

    start: Setting = 0.0
    lower: Setting = -inf
    upper: Setting = inf
    over: tuple[str, ...] = ()
    """The sets that a family runs over, as typed."""

    @property
    def is_plain(self) -> bool:
        """Whether this is one variable with numbers for its start and bounds, as format 1 has them."""
        return not (self.over or str in (type(self.start), type(self.lower), type(self.upper)))


@dataclass(frozen=True)
class Table:
    text: str = ""
    """The table as a spreadsheet saves or pastes it."""
    file: str = ""
    """The file that holds the table, until `load` has read it into `text`."""


class Formula(NamedTuple):
    """A formula as typed, and where the file has it."""

    table: str
    key: str | int | None
    text: str

    @property
    def place(self) -> Place:
        return Place(self.table, self.key)

    def names(self, relations: int, members: Sequence[str] = ("",)) -> list[str]:
        """The names of the constraints that the formula states, given the `[label]` of each member.

        A chain `c` gives `c.1` and `c.2`.
        """
        halves = (".1", ".2") if relations == 2 else ("",) * relations
        return [f"{self.key}{member}{half}" for member in members for half in halves]


def family_of(name: str) -> str:
    """The name without its index: `h` for `h[short]`."""
    return name.partition("[")[0].strip()


def member_name(name: str) -> str:
    """A name with the spacing that results give it: `sold[good, corn]` for `sold[good,corn]`."""
    return f"{family_of(name)}[{', '.join(labels_of(name))}]" if "[" in name else name


def labels_of(name: str) -> list[str]:
    """What stands between the brackets of a name such as `sold[good, corn]`."""
    inside = name.partition("[")[2].rpartition("]")[0]
    return [label.strip() for label in inside.split(",")] if inside else []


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
    tables: dict[str, Table] = field(default_factory=dict)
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
        """The part of the file that declares each name, or "families" for a name that takes an index."""
        kinds = dict.fromkeys(self.tables, "tables")
        for part in ("parameters", "variables", "definitions"):
            for key in getattr(self, part):
                if "[" in key:
                    kinds[family_of(key)] = "families"
                else:
                    kinds[key] = part
        return kinds | {name: "families" for name, variable in self.variables.items() if variable.over}

    @property
    def has_families(self) -> bool:
        """Whether it uses anything that format 1 lacks: tables, indices, sums or formulas as bounds."""
        if self.tables or not all(variable.is_plain for variable in self.variables.values()):
            return True
        if any("[" in key for key in (*self.parameters, *self.variables, *self.definitions)):
            return True
        declared = self.declared()
        text = "\n".join([*self.objective, *self.constraints.values(), *self.definitions.values()])
        return any(word not in declared for word in _LOOP.findall(text))

    def functions(self) -> list[Formula]:
        """The objective's formulas, then the constraints."""
        several = len(self.objective) > 1
        objective = [Formula("objective", i if several else None, t) for i, t in enumerate(self.objective)]
        return objective + [Formula("constraints", name, text) for name, text in self.constraints.items()]

    def named_formulas(self) -> list[Formula]:
        return [Formula("definitions", name, text) for name, text in self.definitions.items()]
