"""Run long jobs in batches: in this process, in local processes or on a Dask cluster.

Each batch can be saved when it finishes. Its result depends only on the job and the batch's indices,
so the place where it runs does not change the result.
"""

import hashlib
import io
import os
import pickle
import shutil
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self
from zipfile import BadZipFile

import numpy as np

from ...core.arrays import Batch
from ...core.cache import source_digest
from ...core.errors import InputError
from ...core.warning import warn
from ..limits import MAX_WORKERS, check_range
from ..storage.folders import UNFINISHED, working_on, write_file
from .cluster import Cluster
from .user_code import USUAL_CLASS, PersonClass

Job = Callable[[range], Batch]
# Starting processes takes seconds, so by default they start only for work that will take longer than this.
_WORTH_PROCESSES_S = 8.0
_QUEUED_EACH = 2
_RESTARTS = 3
_FOLDER_LETTERS = 16


@dataclass(frozen=True)
class Execution:
    """Where long jobs run and where they save their progress. This does not change the results.

    Parameters
    ----------
    workers : int, optional
        Number of local processes, from 1 to 256. By default a long job uses all cores, and a short job runs
        in the calling process.
    scheduler : str, optional
        Address of a Dask scheduler. If it is given, long jobs run on that cluster.
    save_in : Path, optional
        The result folder in which finished batches are saved. By default nothing is saved.
    resume : bool, default False
        If true, continue from the batches that an interrupted run saved in `save_in`.

    Raises
    ------
    InputError
        If `workers` is out of range, or `resume` is true without `save_in`.
    """

    workers: int | None = None
    scheduler: str | None = None
    save_in: Path | None = None
    resume: bool = False

    def __post_init__(self) -> None:
        check_range("workers", 1 if self.workers is None else self.workers, 1, MAX_WORKERS)
        if self.resume and self.save_in is None:
            raise InputError("resume needs save_in, the folder that the broken run saved to.")


def batches(count: int, size: int, first: int = 0) -> list[range]:
    return [range(start, min(start + size, count)) for start in range(first, count, size)]


class Workers:
    """Runs the batches of one job. `identity` must name all that the results depend on, but for the code."""

    def __init__(
        self, job: Job, identity: str, execution: Execution, person_class: PersonClass = USUAL_CLASS
    ) -> None:
        self._job, self._execution, self._person_class = job, execution, person_class
        self._stack = ExitStack()
        self._pool: Any = None
        self._folder = None
        if execution.save_in:
            digest = hashlib.sha256(f"{identity} {source_digest()} {person_class.digest}".encode())
            self._folder = execution.save_in / UNFINISHED / digest.hexdigest()[:_FOLDER_LETTERS]

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            if self._folder and self._execution.save_in:
                stack.enter_context(working_on(self._execution.save_in))
                if not self._execution.resume:
                    shutil.rmtree(self._folder, ignore_errors=True)
                elif not self._folder.is_dir():
                    warn(
                        "Nothing was saved for these inputs and options, "
                        "so this part starts from the beginning."
                    )
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def run(self, work: Sequence[range], on_progress: Callable[[int, int], None]) -> list[Batch]:
        done = {batch: saved for batch in work if (saved := self._load(batch)) is not None}
        total, finished = sum(map(len, work)), sum(map(len, done))
        on_progress(finished, total)
        for batch, result in self._compute([batch for batch in work if batch not in done]):
            done[batch] = result
            self._save(batch, result)
            finished += len(batch)
            on_progress(finished, total)
        return [done[batch] for batch in work]

    def _load(self, batch: range) -> Batch | None:
        if self._folder and self._execution.resume:
            with (
                suppress(OSError, ValueError, EOFError, BadZipFile),
                np.load(self._folder / _name(batch)) as saved,
            ):
                return dict(saved)
        return None

    def _save(self, batch: range, result: Batch) -> None:
        if self._folder:
            buffer = io.BytesIO()
            np.savez(buffer, allow_pickle=False, **result)
            write_file(self._folder / _name(batch), buffer.getvalue())

    def _compute(self, work: list[range]) -> Iterator[tuple[range, Batch]]:
        from loky import cpu_count

        if self._execution.scheduler and work:
            yield from self._on_cluster(work, self._execution.scheduler)
            return
        workers = self._execution.workers or cpu_count()
        seconds: list[float] = []
        while work and not self._pool:
            # The first batch also loads the kernels, so its time is left out of the estimate.
            long = len(seconds) > 1 and float(np.mean(seconds[1:])) * len(work) > _WORTH_PROCESSES_S
            if workers > 1 and len(work) > 1 and (long or self._execution.workers):
                break
            started = time.perf_counter()
            yield work[0], self._here(work.pop(0))
            seconds.append(time.perf_counter() - started)
        if work:
            yield from self._in_processes(work, min(workers, len(work)))

    def _here(self, batch: range) -> Batch:
        """Ctrl+C waits for the end of the batch, unless it is pressed twice.

        numba can crash if the interrupt comes while a kernel hands back its result.
        """
        in_main = threading.current_thread() is threading.main_thread()
        if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            return self._job(batch)
        pressed = threading.Event()

        def note(*_: object) -> None:
            pressed.set()
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, note)
        try:
            result = self._job(batch)
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed.is_set():
            raise KeyboardInterrupt
        return result

    @cached_property
    def _payload(self) -> bytes:
        return self._person_class.pickled_with(self._job)

    def _in_processes(self, work: list[range], workers: int) -> Iterator[tuple[range, Batch]]:
        """This process is one of the workers, so it is not idle while the others start."""
        from loky import ProcessPoolExecutor

        others = max(1, workers - 1)
        sent: dict[Future[Batch], range] = {}
        for _ in range(_RESTARTS + 1):
            if not self._pool:
                self._pool = ProcessPoolExecutor(
                    others, initializer=_serve, initargs=(self._payload, os.getpid()), env=_ONE_THREAD
                )
                self._stack.callback(self._pool.shutdown, kill_workers=True)
            try:
                while work or sent:
                    while work and len(sent) < _QUEUED_EACH * others:
                        future = self._pool.submit(_run_served, work[0])
                        sent[future] = work.pop(0)
                    if work:
                        yield work[0], self._here(work.pop(0))
                    for future in wait(sent, 0 if work else None, FIRST_COMPLETED).done:
                        yield sent[future], future.result()
                        del sent[future]
                return
            except BrokenExecutor:
                work = [*sent.values(), *work]
                sent.clear()
                self._pool = None
        raise InputError(
            "worker processes keep dying, perhaps for lack of memory. "
            "Run again with --resume and fewer --workers."
        )

    def _on_cluster(self, work: list[range], address: str) -> Iterator[tuple[range, Batch]]:
        if not self._pool:
            self._pool = Cluster(address)
            self._stack.callback(self._pool.close)
        yield from self._pool.run(partial(_run_sent, source_digest()), self._payload, work)


_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# A job keeps caches, so each of a Dask worker's threads has its own.
_local = threading.local()


def _name(batch: range) -> str:
    return f"{batch.start}-{batch.stop}.npz"


def _serve(payload: bytes, parent: int) -> None:
    def die_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.getppid() == parent:
        threading.Thread(target=die_with_parent, daemon=True).start()
    _local.job = pickle.loads(payload)


def _run_served(batch: range) -> Batch:
    job: Job = _local.job
    return job(batch)


def _run_sent(digest: str, payload: bytes, batch: range) -> Batch:
    if digest != source_digest():
        raise InputError("a Dask worker has another version of Musterline. Install the same one everywhere.")
    if getattr(_local, "payload", None) != payload:
        _local.payload, _local.job = payload, pickle.loads(payload)
    return _run_served(batch)
