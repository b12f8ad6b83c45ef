"""Serialise the user's functions for a worker, whichever way its executor sends things."""

from collections.abc import Sequence
from functools import lru_cache
from io import BytesIO
from types import FunctionType
from typing import Any
from uuid import uuid4

import cloudpickle

from sdtr_core.errors import ProblemError
from sdtr_core.execution.programs import end_with_this_process, is_dask_worker
from sdtr_core.problem.calls import Call, Outcome, Performer
from sdtr_core.wording import described


class Serialisable:
    """A thread gets the performer itself. A process gets a copy through cloudpickle, which takes lambdas."""

    def __init__(self, performer: Performer) -> None:
        self._performer = performer
        self.title = performer.title
        self._token, self._packed = uuid4().hex, b""
        self.refusal: ProblemError | None = None
        """Why serialising failed. It is kept here, as executors report that in many ways."""

    def perform(self, calls: Sequence[Call]) -> list[Outcome]:
        return self._performer.perform(calls)

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            self._packed = self._packed or _packed(self._performer)
        except Exception as error:
            self.refusal = ProblemError(
                f"{self.title} cannot be sent to a worker ({described(error)}). "
                "Open files, locks and connections inside the function, or use threads."
            )
        return _Sent, (self.title, self._token, self._packed)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """From Python 3.14 cloudpickle evaluates annotations, whose names may exist only for a type checker."""

    def reducer_override(self, sent: Any) -> Any:
        try:
            return super().reducer_override(sent)
        except NameError:
            if not isinstance(sent, FunctionType):
                raise
        bare = FunctionType(
            sent.__code__, sent.__globals__, sent.__name__, sent.__defaults__, sent.__closure__
        )
        bare.__kwdefaults__, bare.__dict__ = sent.__kwdefaults__, sent.__dict__
        return super().reducer_override(bare)


def _packed(performer: Performer) -> bytes:
    with BytesIO() as file:
        _Pickler(file).dump(performer)
        return file.getvalue()


class _Sent:
    """A performer on a worker. It is unpacked on use, since a job that fails to unpack breaks a pool."""

    def __init__(self, title: str, token: str, packed: bytes) -> None:
        self._title, self._token, self._packed = title, token, packed

    def perform(self, calls: Sequence[Call]) -> list[Outcome]:
        if is_dask_worker():
            end_with_this_process()
        try:
            performer = _unpacked(self._token, self._packed)
        except Exception as error:
            raise ProblemError(
                f"{self._title} cannot be loaded on a worker ({described(error)}). "
                "Give the workers the same Python and the modules that the functions import."
            ) from None
        return performer.perform(calls)


@lru_cache(maxsize=64)
def _unpacked(token: str, packed: bytes) -> Performer:
    """The token keeps one run from inheriting what another left in its copy."""
    return cloudpickle.loads(packed)


class Job:
    """Calls for one worker. It is not a tuple, since Dask searches tuples for tasks of its own."""

    def __init__(self, performer: Serialisable, calls: list[Call]) -> None:
        self.performer, self.calls = performer, calls


def perform(job: Job) -> list[Outcome]:
    return job.performer.perform(job.calls)
