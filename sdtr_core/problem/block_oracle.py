"""The oracle of a problem made of Python functions. Each value is one element, which reads x0 and xj."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from threading import RLock
from typing import Any

import numpy as np

from sdtr_core.arrays import Bools, Floats
from sdtr_core.errors import ProblemError
from sdtr_core.problem.calls import Call, Kind
from sdtr_core.problem.derivative_check import mismatches
from sdtr_core.problem.oracle import Capabilities, Oracle, Reply
from sdtr_core.problem.routine import Routine
from sdtr_core.problem.structure import OBJECTIVE, Structure


class BlockOracle(Oracle):
    def __init__(self, routines: Sequence[Routine], version: str) -> None:
        self.routines = tuple(routines)
        self.performers = self.routines
        self.version, self.lock = version, RLock()
        owner = np.repeat(np.arange(len(routines)), [routine.arguments[-1] for routine in routines])
        linking, ends = np.flatnonzero(owner == 0), np.searchsorted(owner, np.arange(len(routines)), "right")
        self.reads = [linking] + [np.append(linking, own) for own in map(np.arange, ends[:-1], ends[1:])]
        """The variables that each block's functions take."""
        self.capabilities = Capabilities(
            hessians=False,
            black_box=True,
            differenced=np.array([bool(one.rows and one.jacobian is None) for one in routines]),
            user_gradients=any(one.jacobian is not None for one in routines),
        )
        element_owner = np.repeat(np.arange(len(routines)), [routine.rows for routine in routines])
        self._place = np.arange(element_owner.size) - np.searchsorted(element_owner, element_owner)
        counts = np.array([[one.objective_rows, one.inequalities, one.residuals] for one in routines])
        first, inequalities, residuals = counts[element_owner].T
        constraint = self._place >= first
        self.structure = Structure(
            blocks=len(routines),
            variable_owner=owner,
            constraint_owner=element_owner[constraint],
            equality=(self._place >= first + inequalities)[constraint],
            element_owner=element_owner,
            element_row=np.where(constraint, np.cumsum(constraint) - 1, OBJECTIVE),
            element_weight=np.ones(element_owner.size),
            element_squared=self._place < residuals,
            element_curved=np.ones(element_owner.size, dtype=bool),
            element_size=np.array([routine.columns for routine in routines])[element_owner],
            entry_variable=np.concatenate(
                [np.tile(read, routine.rows) for read, routine in zip(self.reads, routines, strict=True)]
            ),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return BlockOracle, (self.routines, self.version)

    def traits(self) -> Mapping[str, object]:
        shapes = [[one.arguments[-1], one.rows, one.inequalities, one.equalities] for one in self.routines]
        for shape, routine in zip(shapes, self.routines, strict=True):
            shape += [routine.residuals] * (routine.residuals > 0)  # Other blocks keep their stored form.
        return {"kind": "functions", "version": self.version, "shapes": shapes}

    def check_derivatives(self, names: Sequence[str], x: Floats, lower: Floats, upper: Floats) -> list[str]:
        with self.lock, np.errstate(all="ignore"):
            return [
                sentence
                for block, (routine, read) in enumerate(zip(self.routines, self.reads, strict=True))
                if routine.jacobian is not None and read.size
                for sentence in mismatches(
                    routine, block, [names[i] for i in read.tolist()], x[read], lower[read], upper[read]
                )
            ]

    def guarded(self, guard: Callable[[], None]) -> Oracle:
        def behind_guard(function: Callable[..., Any] | None) -> Callable[..., Any] | None:
            def call(*arguments: Any) -> Any:
                guard()
                return function and function(*arguments)

            return function and call

        routines = [
            replace(one, function=behind_guard(one.function), jacobian=behind_guard(one.jacobian))
            for one in self.routines
        ]
        oracle = BlockOracle(routines, self.version)
        oracle.lock = self.lock  # Both oracles call the same functions.
        return oracle

    def label(self, element: int) -> str:
        return self.routines[self.structure.element_owner[element]].label(self._place[element])

    def describe(self, element: int) -> str:
        routine = self.routines[self.structure.element_owner[element]]
        return f"value {self.label(element)} of block `{routine.name}`"

    def evaluate(self, kind: Kind, x: Floats, wanted: Bools) -> Reply:
        """Call the functions directly. A run goes through its `Evaluator`, which also takes differences."""
        owners = self.structure.owners(kind)
        numbers, errors = np.full(owners.size, np.nan), {}
        for block in np.flatnonzero(wanted & self.structure.has_functions).tolist():
            if kind != "function" and self.capabilities.differenced[block]:
                name = self.routines[block].name
                raise ProblemError(f"Block `{name}` has no Jacobian, and one is needed here. Give it one.")
            with self.lock:
                outcome = self.routines[block].answer(Call(kind, block, x[self.reads[block]]))
            numbers[owners == block], errors[block] = outcome
        return Reply(numbers, errors)
