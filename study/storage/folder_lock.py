"""One writer at a time in a folder.

The lock is the operating system's own, on the folder itself. So there is no lock file, every path to
the folder meets the same lock, and it ends with its process, however that ends.
"""

import hashlib
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from ...core.cache import cache_folder
from ...core.errors import InputError
from ...core.warning import warn

POLL_S = 0.02
# Long enough for another command to write ordinary results.
_PATIENCE_S = 2.0
_held: set[tuple[int, int, Path]] = set()


class FolderInUseError(InputError):
    def __init__(self, folder: Path) -> None:
        super().__init__(
            f"{folder}: another Musterline command is working on this folder. "
            "Wait until it ends, or name another folder."
        )


@contextmanager
def locked(folder: Path, *, wait: bool = True) -> Iterator[None]:
    """Keep other processes and threads out. The folder is made if need be, and goes if it stays empty."""
    real = Path(os.path.realpath(folder))
    holder = (os.getpid(), threading.get_ident(), real)
    if holder in _held:
        yield
        return
    made = list(takewhile(lambda one: not one.exists(), (real, *real.parents)))
    deadline = time.monotonic() + _PATIENCE_S * wait
    with ExitStack() as stack:
        while True:
            real.mkdir(parents=True, exist_ok=True)
            try:
                stack.enter_context(_system_lock(real))
                break
            except (BlockingIOError, TimeoutError, FileNotFoundError):
                if time.monotonic() >= deadline:
                    raise FolderInUseError(folder) from None
                time.sleep(POLL_S)
            except OSError as error:
                warn(
                    f"{folder}: this folder cannot be locked ({error.strerror or error}). "
                    "Make sure that no other command writes to it at the same time."
                )
                break
        _held.add(holder)
        try:
            yield
        finally:
            _held.remove(holder)
            with suppress(OSError):
                for one in made:
                    one.rmdir()


@contextmanager
def _system_lock(folder: Path) -> Iterator[None]:
    if sys.platform == "win32":
        from filelock import FileLock

        # Windows cannot lock a folder, so a file in the cache stands for it.
        name = hashlib.sha256(os.fsencode(os.path.normcase(folder))).hexdigest()[:32]
        with FileLock(cache_folder() / "locks" / name, timeout=0):
            yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # The last holder may have removed the folder after we opened it.
        if not os.path.samestat(os.fstat(handle), folder.stat()):
            raise FileNotFoundError(folder)
        yield
    finally:
        # A forked child shares the lock, so closing alone may not end it.
        with suppress(OSError):
            fcntl.flock(handle, fcntl.LOCK_UN)
        os.close(handle)
