"""Helpers for the solver's tests."""

import hashlib
from dataclasses import replace

import numpy as np

from sdtr_core import Options, iterate, loads
from sdtr_core.problem.oracle import OracleWrapper, Reply

PRESETS = ["default", "paper"]
METHODS = ["sdtr", "tr"]


def problem(objective, constraints=(), subproblems=None, **variables):
    """A variable is a start, or (start, lower, upper) with None for no bound. Constraints are c1, c2, ..."""
    lines = [f'minimize = "{objective}"' if objective else "", "[variables]"]
    for name, given in variables.items():
        parts = zip(
            ("start", "lower", "upper"), given if isinstance(given, tuple) else (given,), strict=False
        )
        lines.append(f"{name} = {{ {', '.join(f'{k} = {v!r}' for k, v in parts if v is not None)} }}")
    lines += ["[constraints]", *(f'c{i} = "{text}"' for i, text in enumerate(constraints, 1))]
    if subproblems:
        lines += ["[subproblems]", *(f"s{i} = {names!r}" for i, names in enumerate(subproblems, 1))]
    return loads("\n".join(lines))


def run(given, **options):
    """All the steps, and the result."""
    generator, steps = iterate(given, Options(**options)), []
    while True:
        try:
            steps.append(next(generator))
        except StopIteration as stop:
            return steps, stop.value


class Spy(OracleWrapper):
    """An oracle that notes each call, and spoils a share of them, chosen by the point."""

    def __init__(self, given, failing=0.0, seed=0):
        super().__init__(given.oracle)
        self._structure = given.structure
        self._failing, self._seed, self._start = failing, seed, np.clip(given.start, given.lower, given.upper)
        self.problem = replace(given, oracle=self)
        self.points, self.calls = [], []

    def evaluate(self, kind, x, wanted):
        numbers = self.inner.evaluate(kind, x, wanted).numbers.copy()
        self.points.append(x.copy())
        reader, variable = self._structure.reads
        for block in np.flatnonzero(wanted):
            read = variable[reader == block]
            self.calls.append((kind, int(block), x[read].tobytes()))
            luck = hashlib.sha256(repr((self._seed, self.calls[-1])).encode()).digest()
            if luck[0] < 256 * self._failing and (x[read] != self._start[read]).any():
                numbers[self._structure.owners(kind) == block] = [np.nan, np.inf, -np.inf][luck[1] % 3]
        return Reply(numbers)
