"""A problem in the paper's form (2): each subproblem's share of the objective, and its constraints."""

from sdtr_core.language.statement import Statement
from sdtr_core.language.typeset.families import typeset_families
from sdtr_core.language.typeset.parts import Share, Typeset
from sdtr_core.language.typeset.plain import typeset_plain
from sdtr_core.problem.problem import Problem

__all__ = ["Share", "Typeset", "typeset"]


def typeset(problem: Problem, statement: Statement) -> Typeset:
    """Typeset the problem that was built from a statement."""
    return (typeset_families if statement.has_families else typeset_plain)(problem, statement)
