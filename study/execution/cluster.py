"""A Dask cluster, watched while it works. Dask itself would wait for ever for a lost worker."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from ...core.arrays import Batch
from ...core.errors import InputError
from ...core.warning import warn

_CONNECT_S = 20.0
_RETURN_S = 120.0
_ANSWER_S = 5.0
_LOOK_EVERY_S = 1.0
_NO_WORKER, _NO_SCHEDULER = "the cluster has no worker", "the scheduler does not answer"
Task = Callable[[bytes, range], Batch]
_Arrivals = SimpleQueue[tuple[range, Batch] | BaseException]


class Cluster:
    """The connection to one scheduler, which is made again if it is lost."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ModuleNotFoundError as error:
            raise InputError(
                '--scheduler needs Dask. In Musterline\'s folder, run: pip install ".[cluster]"'
            ) from error
        self._address, self._dask = address, distributed
        self._client: Any = None
        self._lost_at: float | None = None

    def close(self) -> None:
        client, self._client = self._client, None
        if client:
            with suppress(OSError):
                client.close(timeout=_ANSWER_S)

    def run(self, task: Task, payload: bytes, work: list[range]) -> Iterator[tuple[range, Batch]]:
        left = dict.fromkeys(work)
        cancelled = 0
        try:
            self._client = self._client or self._connect(_CONNECT_S)
            arrivals = self._send(task, payload, list(left))
            while left:
                try:
                    arrival = arrivals.get(timeout=_LOOK_EVERY_S)
                except Empty:
                    self._watch(self._trouble())
                    continue
                if not isinstance(arrival, BaseException):
                    self._watch(None)
                    cancelled = 0
                    batch, result = arrival
                    del left[batch]
                    yield batch, result
                    continue
                # A lost scheduler cancels all work. One that is back already gets it again, but not for ever.
                cancelled += 1
                once = isinstance(arrival, self._dask.CancelledError) and cancelled == 1
                if not once and self._trouble() != _NO_SCHEDULER:
                    raise arrival
                self._reconnect()
                arrivals = self._send(task, payload, list(left))
        except InputError:
            raise
        except (
            OSError,
            ValueError,
            RuntimeError,
            ImportError,
            self._dask.KilledWorker,
            self._dask.CancelledError,
        ) as error:
            raise self._failure(f"the cluster failed ({error})") from error

    def _connect(self, timeout_s: float) -> Any:
        return self._dask.Client(self._address, timeout=timeout_s, set_as_default=False)

    def _reconnect(self) -> None:
        self._watch(_NO_SCHEDULER)
        self.close()
        while not self._client:
            try:
                self._client = self._connect(_ANSWER_S)
            except OSError:
                self._watch(_NO_SCHEDULER)
                time.sleep(_LOOK_EVERY_S)

    def _send(self, task: Task, payload: bytes, work: list[range]) -> _Arrivals:
        """A thread fetches the results, because fetching one blocks if its worker has just died."""
        client, arrivals = self._client, _Arrivals()

        def fetch() -> None:
            try:
                # Send the job as a task, not as scattered data, so that Dask can resend it if a worker dies.
                job = client.submit(bytes, payload)
                futures = {client.submit(task, job, batch, pure=False): batch for batch in work}
                for future in self._dask.as_completed(futures, loop=client.loop):
                    arrivals.put((futures.pop(future), future.result()))
            except BaseException as error:
                arrivals.put(error)

        threading.Thread(target=fetch, daemon=True).start()
        return arrivals

    def _trouble(self) -> str | None:
        scheduler = self._client.scheduler
        if scheduler and self._client.status == "running":
            with suppress(OSError, RuntimeError, self._dask.CancelledError):
                return None if self._client.sync(scheduler.ncores, callback_timeout=_ANSWER_S) else _NO_WORKER
        return _NO_SCHEDULER

    def _watch(self, trouble: str | None) -> None:
        if trouble is None:
            if self._lost_at is not None:
                warn(f"--scheduler {self._address}: the cluster is working again.")
            self._lost_at = None
        elif self._lost_at is None:
            self._lost_at = time.monotonic()
            warn(f"--scheduler {self._address}: {trouble}. Waiting up to {_RETURN_S:g} s for it to recover.")
        elif time.monotonic() - self._lost_at > _RETURN_S:
            raise self._failure(f"{trouble}, after a wait of {_RETURN_S:g} s")

    def _failure(self, what: str) -> InputError:
        return InputError(
            f"--scheduler {self._address}: {what}. Check that `dask scheduler` and a `dask worker` with "
            "Musterline are running, then run the same command with --resume."
        )
