"""The form's fields, exactly as typed, and the statement that they amount to."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from math import inf
from typing import Literal

from sdtr_core.decomposition.incidence import Subproblems
from sdtr_core.language.files.schema import number
from sdtr_core.language.places import Place, PlacedError
from sdtr_core.language.statement import Statement, Variable
from sdtr_core.wording import quoted
from sdtr_ui.screens.problem.model import lines
from sdtr_ui.screens.problem.model.faults import Fault

TEXT_FIELDS = ("objective", "constraints", "definitions", "parameters", "description", "source", "name")
NUMBER_CELLS = {"start": 0.0, "lower": -inf, "upper": inf}
"""What each cell means when it is empty."""
_identities = count()


@dataclass(eq=False)
class Row:
    """A row of the table of variables."""

    name: str = ""
    start: str = ""
    lower: str = ""
    upper: str = ""
    linking: bool = False
    """This counts only while the form's hierarchy is "ticked"."""
    was: str | None = None
    """Its name in the statement that the form was filled from."""
    boxes: int = 0
    """How often the row's Linking box has been replaced by a new widget."""
    identity: int = field(default_factory=lambda: next(_identities))

    @property
    def variable(self) -> str:
        return lines.unquoted(self.name)

    @property
    def blank(self) -> bool:
        return not "".join((self.name, self.start, self.lower, self.upper)).strip()


class Form:
    """The fields as typed. What has no field, such as [solver] and comments, is carried over from `base`."""

    def __init__(self, base: Statement) -> None:
        self.base = base
        self.name, self.description, self.source = base.name, base.description, base.source
        self.sense = "Maximize" if base.maximize else "Minimize"
        self.objective = "\n".join(map(lines.one_line, base.objective))
        self.constraints = lines.constraints_box(base.constraints)
        self.definitions = lines.equations_box(base.definitions)
        self.parameters = lines.equations_box({name: _shown(it) for name, it in base.parameters.items()})
        self.rows = [_row(name, variable) for name, variable in base.variables.items()]
        self.hierarchy: Literal["automatic", "stated", "ticked"] = (
            "automatic" if base.subproblems is None else "stated"
        )

    def add_variables(self, names: Iterable[str]) -> None:
        self.rows = [row for row in self.rows if not row.blank]
        taken = {row.variable for row in self.rows}
        self.rows += [Row(name) for name in names if name not in taken]

    def tick(self, row: Row, ticked: bool, linking: Collection[str]) -> None:
        """Tick a row's box, or clear it. The first time, the other rows start from `linking`."""
        if self.hierarchy != "ticked":
            self.hierarchy = "ticked"
            for other in self.rows:
                other.linking = other.variable in linking
        row.linking = ticked

    def linking(self, found: Collection[str]) -> Collection[str]:
        """The variables whose boxes are ticked, given the linking variables that were `found`."""
        if (ticked := self.ticked()) is not None:
            return ticked
        if (stated := self._subproblems()) is None:
            return found
        own = {name for names in stated.values() for name in names}
        return {row.variable for row in self.rows if stated and not row.blank} - own

    def ticked(self) -> set[str] | None:
        return {row.variable for row in self.rows if row.linking} if self.hierarchy == "ticked" else None

    def read(self) -> tuple[Statement, list[Fault]]:
        """The statement, and what was typed that no statement can hold. Formulas are not looked into."""
        faults: list[Fault] = []
        base = self.base
        as_filed = {lines.one_line(one.text): one.text for one in base.functions() + base.named_formulas()}

        def kept(formulas: Mapping[str, str]) -> dict[str, str]:
            return {name: as_filed.get(formula, formula) for name, formula in formulas.items()}

        statement = replace(
            base,
            name=self.name,
            description=self.description,
            source=self.source,
            maximize=self.sense == "Maximize",
            objective=[as_filed.get(line, lines.unquoted(line)) for line in lines.filled(self.objective)],
            constraints=kept(lines.read_constraints(self.constraints, faults)),
            definitions=kept(lines.read_equations(self.definitions, "definitions", faults)),
            parameters=self._parameters(faults),
            variables=self._variables(faults),
            subproblems=self._subproblems(),
        )
        if _mathematics(statement) != _mathematics(base):
            statement.solution_objective, statement.solution_x = None, {}
        return statement, faults

    def _parameters(self, faults: list[Fault]) -> dict[str, float]:
        values = lines.read_equations(self.parameters, "parameters", faults)
        return {name: _number(text, Place("parameters", name), faults) for name, text in values.items()}

    def _variables(self, faults: list[Fault]) -> dict[str, Variable]:
        variables: dict[str, Variable] = {}
        for row in (row for row in self.rows if not row.blank):
            name = row.variable
            if not name or name in variables:
                message = f"{quoted(name)} is declared twice; rename or remove one."
                message = message if name else "This variable needs a name."
                faults.append(Fault("variables", message, variable=name, cell="name"))
                continue
            typed = {cell: text for cell in NUMBER_CELLS if (text := lines.unquoted(getattr(row, cell)))}
            cells = {cell: _number(it, Place("variables", name, cell), faults) for cell, it in typed.items()}
            variables[name] = Variable(**cells, over=())
        return variables

    def _subproblems(self) -> Subproblems | None:
        """The stated table, following its variables as they are renamed or removed."""
        if self.hierarchy == "automatic" or self.base.subproblems is None:
            return None
        now = {row.was: row.variable for row in self.rows if not row.blank}
        return {
            title: [now.get(name, name) for name in names if name in now or name not in self.base.variables]
            for title, names in self.base.subproblems.items()
        }


def _shown(value: float | str) -> str:
    return value if isinstance(value, str) else repr(float(value)).removesuffix(".0")


def _row(name: str, variable: Variable) -> Row:
    lower, upper = (
        "" if it == no else _shown(it) for it, no in ((variable.lower, -inf), (variable.upper, inf))
    )
    return Row(name, _shown(variable.start), lower, upper, was=name)


def _number(text: str, place: Place, faults: list[Fault]) -> float:
    try:
        return number(text, place)
    except PlacedError as error:
        faults.append(Fault.of(error))
        return 0.0


def _mathematics(statement: Statement) -> object:
    """The parts of a statement that its known solution depends on."""
    bounds = {name: (variable.lower, variable.upper) for name, variable in statement.variables.items()}
    formulas = statement.objective, sorted(statement.constraints.values()), statement.definitions
    return statement.maximize, formulas, statement.parameters, bounds
