"""A hierarchical nonlinear program, however it was stated."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from sdtr_core.arrays import Floats
from sdtr_core.errors import ProblemError
from sdtr_core.language.statement import Statement
from sdtr_core.options import Options
from sdtr_core.problem.block import Block
from sdtr_core.problem.block_checks import checked_blocks, checked_solution
from sdtr_core.problem.block_oracle import BlockOracle
from sdtr_core.problem.oracle import Oracle
from sdtr_core.problem.structure import Structure

UNNAMED = "Python functions"


@dataclass(frozen=True)
class Solution:
    """A known answer, in the user's own sign and units. It serves plots and checks; no solver reads it."""

    objective: float | None = None
    x: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A problem to solve. Make one with `load`, `loads` or `Problem.from_blocks`.

    The constructor is internal, as is any attribute that docs/reference.md does not list.
    """

    name: str
    variables: tuple[str, ...]
    start: Floats
    """As the user gave it; the solver moves it inside the bounds."""
    lower: Floats
    upper: Floats
    constraints: tuple[str, ...]
    subproblems: tuple[str, ...]
    """The names of subproblems 1 to p."""
    structure: Structure
    oracle: Oracle
    maximize: bool = False
    """The elements' weights already carry the change of sign."""
    limit_slopes: Floats | float = -1.0
    """The derivative of each constraint's value by its limit: -1 for `<=` and `==`, and 1 for `>=`."""
    limits: Floats | float = 0.0
    """Each constraint's right-hand side, where there is no `statement` to give it."""
    description: str = ""
    source: str = ""
    options: Options = field(default_factory=Options)
    """The file's `[solver]` table."""
    solution: Solution | None = None
    notes: tuple[str, ...] = ()
    """What the user should know about how the problem was read."""
    statement: Statement | None = None
    """The problem as its file states it, where it came from one. No solver reads it."""
    nl_text: str = ""
    """The same for an .nl file: its text, with the names put in and the start left out."""

    @classmethod
    def from_blocks(
        cls,
        linking: Block,
        subproblems: Iterable[Block] = (),
        solution: Mapping[str, float] | ArrayLike | None = None,
        *,
        name: str = UNNAMED,
        version: str | int = "",
    ) -> "Problem":
        """A problem made of Python functions, none of which is called here.

        `solution` is a known x, by name or in order. Change `version` whenever a function's values change:
        a journal cannot see that for itself.
        """
        if not isinstance(name, str) or not isinstance(version, str | int | float):
            raise ProblemError('`name` and `version` must be text, as in name="wing", version="2".')
        blocks = checked_blocks(linking, subproblems)
        oracle = BlockOracle([block.routine for block in blocks], str(version))
        structure, titles = oracle.structure, [block.routine.name for block in blocks]
        variables = tuple(variable for block in blocks for variable in block.names)
        return cls(
            name=name,
            variables=variables,
            start=np.concatenate([block.start for block in blocks]),
            lower=np.concatenate([block.lower for block in blocks]),
            upper=np.concatenate([block.upper for block in blocks]),
            constraints=tuple(
                f"{titles[structure.element_owner[element]]}.{oracle.label(element)}"
                for element in np.flatnonzero(structure.element_row >= 0).tolist()
            ),
            subproblems=tuple(titles[1:]),
            structure=structure,
            oracle=oracle,
            solution=None if solution is None else Solution(x=checked_solution(solution, variables)),
        )

    def check_derivatives(self) -> list[str]:
        """A sentence for each entry of a `jacobian` that finite differences contradict at the start."""
        start = np.clip(self.start, self.lower, self.upper)
        return self.oracle.check_derivatives(self.variables, start, self.lower, self.upper)

    def __repr__(self) -> str:
        return (
            f"<Problem {self.name!r}: {len(self.variables)} variables, {len(self.subproblems)} subproblems>"
        )

    def hierarchy(self) -> tuple[list[str], dict[str, list[str]]]:
        """The linking variables, and each subproblem's own."""
        owned: list[list[str]] = [[] for _ in range(self.structure.blocks)]
        for name, owner in zip(self.variables, self.structure.variable_owner, strict=True):
            owned[owner].append(name)
        return owned[0], dict(zip(self.subproblems, owned[1:], strict=True))
