"""The form's fields, exactly as typed, and the statement that they amount to."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Literal

from sdtr_core.decomposition.incidence import Subproblems
from sdtr_core.language.editing import formulas_in
from sdtr_core.language.files.schema import number, setting
from sdtr_core.language.files.writer import write_statement
from sdtr_core.language.places import Place, PlacedError
from sdtr_core.language.statement import SETTINGS, Statement, Table, Variable
from sdtr_core.wording import quoted
from sdtr_ui.screens.problem.model import lines
from sdtr_ui.screens.problem.model.faults import Fault

TEXT_FIELDS = ("objective", "constraints", "definitions", "parameters", "description", "source", "name")
_BETWEEN_SETS = re.compile(r",(?![^{(]*[})])")
"""A comma that is not within a set, as those in `{a, b}` are."""
_identities = count()


@dataclass(eq=False)
class Row:
    """A row of the table of variables."""

    name: str = ""
    start: str = ""
    lower: str = ""
    upper: str = ""
    over: str = ""
    """The sets that a family runs over, with commas between them."""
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
        return not "".join((self.name, self.start, self.lower, self.upper, self.over)).strip()


class Form:
    """The fields as typed. What has no field, such as [solver] and comments, is carried over from `base`."""

    def __init__(self, base: Statement) -> None:
        self.base = base
        self.name, self.description, self.source = base.name, base.description, base.source
        self.sense = "Maximize" if base.maximize else "Minimize"
        self.objective = "\n".join(map(lines.one_line, base.objective))
        self.constraints = lines.constraints_box(base.constraints)
        self.definitions = lines.equations_box(base.definitions)
        self.parameters = lines.equations_box(
            {name: lines.number_text(it) for name, it in base.parameters.items()}
        )
        self.rows = [_row(name, variable) for name, variable in base.variables.items()]
        self.hierarchy: Literal["automatic", "stated", "ticked"] = (
            "automatic" if base.subproblems is None else "stated"
        )

    @cached_property
    def base_file(self) -> str:
        """`base` as the text of a file, for the browser to store."""
        return "" if self.base == Statement() else write_statement(self.base)

    def add_variables(self, names: Mapping[str, tuple[str, ...]]) -> None:
        """Add a row for each name, with the sets that it runs over."""
        self.rows = [row for row in self.rows if not row.blank]
        taken = {row.variable for row in self.rows}
        self.rows += [Row(name, over=", ".join(over)) for name, over in names.items() if name not in taken]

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

    def take(self, fault: Fault, fixed: "Form") -> None:
        """Take the field at fault from a form in which it is fixed. The other fields stay as typed."""
        if fault.field in TEXT_FIELDS:
            setattr(self, fault.field, getattr(fixed, fault.field))
        elif fault.field == "variables":
            self.rows = fixed.rows

    def read(self, tables: dict[str, Table]) -> tuple[Statement, list[Fault]]:
        """The statement, and what was typed that no statement can hold. Formulas are not looked into."""
        faults: list[Fault] = []
        base = self.base
        as_filed = {lines.one_line(one.text): one.text for one in base.functions() + base.named_formulas()}

        def formulas(line: str) -> list[str]:
            """A line that came from a file keeps the meaning that it had there."""
            return [as_filed[line]] if line in as_filed else formulas_in(lines.unquoted(line))

        definitions = lines.read_equations(self.definitions, "definitions", faults)

        statement = replace(
            base,
            name=self.name,
            description=self.description,
            source=self.source,
            maximize=self._maximize(faults),
            objective=[formula for line in lines.filled(self.objective) for formula in formulas(line)],
            constraints=lines.read_constraints(self.constraints, formulas, faults),
            definitions={name: as_filed.get(formula, formula) for name, formula in definitions.items()},
            tables=tables,
            parameters=self._parameters(faults),
            variables=self._variables(faults),
            subproblems=self._subproblems(),
        )
        if _mathematics(statement) != _mathematics(base):
            statement.solution_objective, statement.solution_x = None, {}
        return statement, faults

    def follow_objective(self) -> None:
        """Set the sense to what the objective's box says, if it starts with `min` or `max`."""
        self.sense = next(iter(lines.senses(self.objective)), self.sense)

    def _maximize(self, faults: list[Fault]) -> bool:
        if other := next((sense for sense in lines.senses(self.objective) if sense != self.sense), None):
            message = f"This box says to {other.lower()}, but {self.sense} is chosen above it. Change one."
            faults.append(Fault("objective", message))
        if lines.senses(self.constraints):
            faults.append(Fault("constraints", "A line with `min` or `max` belongs in the objective's box."))
        return self.sense == "Maximize"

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
                faults.append(Fault("variables", message, name=name, cell="name"))
                continue
            variables[name] = _variable(row, faults)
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


def _empty_row(name: str) -> Variable:
    """What a row's empty cells mean. One member of a family then keeps what its family has."""
    return Variable("", "", "") if "[" in name else Variable()


def _row(name: str, variable: Variable) -> Row:
    empty = _empty_row(name)
    lower, upper = (
        "" if bound == none else lines.number_text(bound)
        for bound, none in ((variable.lower, empty.lower), (variable.upper, empty.upper))
    )
    return Row(name, lines.number_text(variable.start), lower, upper, ", ".join(variable.over), was=name)


def _variable(row: Row, faults: list[Fault]) -> Variable:
    variable = _empty_row(row.variable)
    variable.over = tuple(filter(None, map(lines.unquoted, _BETWEEN_SETS.split(row.over.strip(" []")))))
    for cell in SETTINGS:
        if text := lines.unquoted(getattr(row, cell)):
            try:
                setattr(variable, cell, setting(text, Place("variables", row.variable, cell)))
            except PlacedError as error:
                faults.append(Fault.of(error))
    return variable


def _number(text: str, place: Place, faults: list[Fault]) -> float:
    try:
        return number(text, place)
    except PlacedError as error:
        faults.append(Fault.of(error))
        return 0.0


def _mathematics(statement: Statement) -> object:
    """The parts of a statement that its known solution depends on."""
    bounds = {name: (one.lower, one.upper, one.over) for name, one in statement.variables.items()}
    formulas = statement.objective, sorted(statement.constraints.values()), statement.definitions
    return statement.maximize, formulas, statement.parameters, bounds, statement.tables
