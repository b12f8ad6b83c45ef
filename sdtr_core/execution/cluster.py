"""A Dask cluster as an executor. Dask is an optional extra, so it is imported only when asked for."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from time import monotonic
from typing import Any

from sdtr_core.errors import ExecutionError, ProblemError
from sdtr_core.wording import described

CONNECTING, PATIENCE = 10.0, 30.0
"""Seconds to wait for a scheduler to answer, and for a cluster without workers to gain one."""
_ON_LONG_CALLS = (
    "; Dask also kills a worker whose call holds the GIL for longer than `distributed.scheduler.worker-ttl`, "
    "five minutes by default, so raise that on the scheduler for long calls"
)


@contextmanager
def cluster_at(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise ProblemError("--scheduler needs Dask. Install it with: pip install distributed") from None
    try:
        client = Client(address, timeout=CONNECTING, set_as_default=False)
    except Exception as error:
        raise ProblemError(
            f"No Dask scheduler answers at `{address}` ({described(error)}). "
            "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None
    with closing(client):
        yield client.get_executor(pure=False)


class ClusterMonitor:
    """Notices when a Dask cluster has no worker, since Dask would then hold a job for ever."""

    def __init__(self, executor: Executor) -> None:
        dask = type(executor).__module__.startswith("distributed.")
        self._client: Any = getattr(executor, "_client", None) if dask else None
        self._empty_since: float | None = None

    @property
    def advice(self) -> str:
        """What to add to the message on a worker's death."""
        return _ON_LONG_CALLS if self._client else ""

    @property
    def connected(self) -> bool:
        return self._client is None or self._client.status == "running"

    def check(self) -> None:
        if self._client is None or self._has_workers():
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = monotonic()
        elif monotonic() - self._empty_since > PATIENCE:
            raise ExecutionError(f"No worker of the Dask cluster could be reached for {PATIENCE:g} seconds.")

    def _has_workers(self) -> bool:
        client = self._client
        try:
            return self.connected and bool(client.sync(client.scheduler.ncores, callback_timeout=CONNECTING))
        except Exception:  # However the scheduler went, it has no workers to offer.
            return False
