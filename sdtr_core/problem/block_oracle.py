"""The oracle of a problem made of Python functions. Each value is one term, which reads x0 and xj."""

from collections.abc import Sequence
from threading import RLock
from typing import Any

import numpy as np

from sdtr_core.arrays import Bools, Floats
from sdtr_core.errors import ProblemError
from sdtr_core.problem.calls import Call, Kind
from sdtr_core.problem.routine import Routine
from sdtr_core.problem.structure import OBJECTIVE, Reply, Structure


class BlockOracle:
    has_hessians = False

    def __init__(self, routines: Sequence[Routine], version: str) -> None:
        self.routines, self.version = tuple(routines), version
        owner = np.repeat(np.arange(len(routines)), [routine.arguments[-1] for routine in routines])
        linking, ends = np.flatnonzero(owner == 0), np.searchsorted(owner, np.arange(len(routines)), "right")
        self.reads = [linking] + [np.append(linking, own) for own in map(np.arange, ends[:-1], ends[1:])]
        """The variables that each block's functions take."""
        self.differenced = np.array([bool(one.rows and one.jacobian is None) for one in routines])
        """The blocks whose gradients must come from finite differences."""
        self.turn = RLock()
        """Held for a call outside an executor, so that runs in several threads never overlap their calls."""
        term_owner = np.repeat(np.arange(len(routines)), [routine.rows for routine in routines])
        self._place = np.arange(term_owner.size) - np.searchsorted(term_owner, term_owner)
        constraint = self._place > 0
        inequalities = np.array([routine.inequalities for routine in routines])[term_owner]
        self.structure = Structure(
            blocks=len(routines),
            variable_owner=owner,
            constraint_owner=term_owner[constraint],
            equality=(self._place > inequalities)[constraint],
            term_owner=term_owner,
            term_row=np.where(constraint, np.cumsum(constraint) - 1, OBJECTIVE),
            term_weight=np.ones(term_owner.size),
            term_squared=np.zeros(term_owner.size, dtype=bool),
            term_curved=np.ones(term_owner.size, dtype=bool),
            term_size=np.array([routine.columns for routine in routines])[term_owner],
            entry_variable=np.concatenate(
                [np.tile(read, routine.rows) for read, routine in zip(self.reads, routines, strict=True)]
            ),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return BlockOracle, (self.routines, self.version)

    def label(self, term: int) -> str:
        """ "f", "g2" or "h1": a value's name within its block."""
        place, count = self._place[term], self.routines[self.structure.term_owner[term]].inequalities
        return "f" if place == 0 else f"g{place}" if place <= count else f"h{place - count}"

    def describe(self, term: int) -> str:
        return f"value {self.label(term)} of block `{self.routines[self.structure.term_owner[term]].name}`"

    def evaluate(self, kind: Kind, x: Floats, wanted: Bools) -> Reply:
        """Call the functions directly. A run goes through its `Evaluator`, which also takes differences."""
        owners = self.structure.owners(kind)
        numbers, errors = np.full(owners.size, np.nan), {}
        for block in np.flatnonzero(wanted & self.structure.has_functions).tolist():
            if kind != "function" and self.differenced[block]:
                name = self.routines[block].name
                raise ProblemError(f"Block `{name}` has no Jacobian, and one is needed here. Give it one.")
            with self.turn:
                outcome = self.routines[block].answer(Call(kind, block, x[self.reads[block]]))
            numbers[owners == block], errors[block] = outcome
        return Reply(numbers, errors)
