"""Check a draft, which gives either a problem or the reasons why there is none yet."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

from sdtr_core.language.compiling.assembly import build
from sdtr_core.language.editing import subproblems_for, survey
from sdtr_core.language.places import PlacedError
from sdtr_core.language.statement import Statement, Variable, family_of
from sdtr_core.language.typeset.shares import Typeset, typeset
from sdtr_core.problem.problem import Problem
from sdtr_ui.runtime.budget import APP_LIMITS
from sdtr_ui.screens.problem.model.faults import Fault

UNNAMED = "My problem"


@dataclass(frozen=True)
class Preview:
    """A problem to look at. Names that are not yet declared are variables in it."""

    problem: Problem
    statement: Statement

    @cached_property
    def typeset(self) -> Typeset:
        return typeset(self.problem, self.statement)

    @cached_property
    def linking(self) -> set[str]:
        linking, subproblems = self.problem.hierarchy()
        return {*linking, *map(family_of, linking)} if subproblems else set()


@dataclass(frozen=True)
class Review:
    statement: Statement | None = None
    """This is None where what was typed fits neither a file nor a form."""
    preview: Preview | None = None
    faults: list[Fault] = field(default_factory=list)
    new_names: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The names that are used but not declared, with their sets. The screen offers them as variables."""

    @property
    def problem(self) -> Problem | None:
        """The problem, if it is ready to be solved."""
        return self.preview.problem if self.preview and not self.new_names else None


def review(statement: Statement, ticked: Collection[str] | None = None) -> Review:
    """Review a statement. Linking variables that are `ticked` overrule its [subproblems]."""
    try:
        preview = _preview(statement, ticked)
    except PlacedError:
        return _unfinished(statement, ticked)
    return Review(preview.statement, preview)


def _preview(statement: Statement, ticked: Collection[str] | None) -> Preview:
    if ticked is not None:
        statement = replace(statement, subproblems=subproblems_for(statement, ticked, APP_LIMITS))
    return Preview(build(statement, APP_LIMITS, UNNAMED), statement)


def _unfinished(statement: Statement, ticked: Collection[str] | None) -> Review:
    if ticked is not None:  # Until the formulas can be read, one subproblem is sure to hold.
        own = [name for name in statement.variables if name not in ticked]
        kept = replace(statement, subproblems={"rest": own} if ticked and own else {})
    else:
        kept = statement
    if not (statement.variables or statement.functions() or statement.definitions or statement.parameters):
        return Review(kept)
    found = survey(statement, APP_LIMITS)
    new, doubtful = ({name: found.over.get(name, ()) for name in it} for it in (found.new, found.doubtful))
    if found.errors:
        return Review(kept, None, [Fault.of(error, statement) for error in found.errors], new)
    added = {name: Variable(over=over) for name, over in new.items()}
    try:
        return Review(
            kept, _preview(replace(statement, variables=statement.variables | added), ticked), [], new
        )
    except PlacedError as error:
        return Review(kept, None, [Fault.of(error, statement)], new or doubtful)
