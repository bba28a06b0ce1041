"""Keeps the cache from growing for ever.

The cache folder may hold a user's own files, so only names that this program gives are ever deleted. No lock
is needed: an entry that vanishes is made again, and one that was in use lately is left alone.
"""

import re
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple, get_args

ArrayKind = Literal["navmeshes", "necks", "patches", "cut-off", "air", "winds"]
MOST_ARRAY_BYTES = 2_000_000_000
MOST_KERNEL_BYTES = 500_000_000
# Small entries too must not pile up, since each trim reads them all.
MOST_ENTRIES = 3000
# A study that needs more than the limit must not delete its own results while it runs.
SPARED_FOR_S = 3600

_ARRAY_FILE = re.compile(r"[0-9a-f]{64}(-\d+)?\.npz")
_UNFINISHED_FOLDER = re.compile(r"tmp\w{8}\.part")
_KERNEL_FOLDER = re.compile(r"[0-9a-f]{16}")
_NUMBA_FOLDER = re.compile(r".*_[0-9a-f]{40}")
_NUMBA_FILE = re.compile(r".+\.nb[ic](\.tmp\.\w+)?")
_FIRST_RUN_MARKER = re.compile(r"accidents-[0-9a-f]{16}")


class _Entry(NamedTuple):
    """Files that are deleted together, and the folders that go too if they are then empty."""

    files: list[Path]
    folders: list[Path]


def trim_arrays(cache: Path) -> None:
    """Delete the arrays that were used longest ago, until the rest are within the limits."""
    _trim(_array_entries(cache), MOST_ARRAY_BYTES)


def trim_kernels(cache: Path) -> None:
    """Delete the code that was compiled longest ago. It has its own limit, as its use leaves no trace."""
    _trim(_kernel_entries(cache / "kernels"), MOST_KERNEL_BYTES)


def _array_entries(cache: Path) -> Iterator[_Entry]:
    for kind in get_args(ArrayKind):
        for file in _named(cache / kind, _ARRAY_FILE):
            yield _Entry([file], [])
        # A process that is killed while it writes leaves one of these.
        for folder in _named(cache / kind, _UNFINISHED_FOLDER):
            yield _Entry(_named(folder, _ARRAY_FILE), [folder])


def _kernel_entries(kernels: Path) -> Iterator[_Entry]:
    for module in _named(kernels, _KERNEL_FOLDER):
        # numba keeps a folder for each place where the module is installed.
        for folder in _named(module, _NUMBA_FOLDER):
            yield _Entry(_named(folder, _NUMBA_FILE), [folder, module])
    for marker in _named(kernels, _FIRST_RUN_MARKER):
        yield _Entry([marker], [])


def _named(folder: Path, pattern: re.Pattern[str]) -> list[Path]:
    """What a folder holds under such a name. This program makes no links, so a link is the user's."""
    try:
        return [path for path in folder.iterdir() if pattern.fullmatch(path.name) and not path.is_symlink()]
    except OSError:
        return []


def _trim(entries: Iterable[_Entry], most_bytes: int) -> None:
    measured = []
    for entry in entries:
        # Another process may be deleting it.
        with suppress(OSError):
            stats = [path.stat() for path in entry.files or entry.folders[:1]]
            touched_s = max(stat.st_mtime for stat in stats)
            measured.append((touched_s, sum(stat.st_size for stat in stats), entry))
    total_bytes, spared_since_s = 0, time.time() - SPARED_FOR_S
    for count, (touched_s, size_bytes, entry) in enumerate(sorted(measured, reverse=True), start=1):
        total_bytes += size_bytes
        if (total_bytes > most_bytes or count > MOST_ENTRIES) and touched_s < spared_since_s:
            _delete(entry)


def _delete(entry: _Entry) -> None:
    for file in entry.files:
        with suppress(OSError):
            file.unlink()
    for folder in entry.folders:
        with suppress(OSError):
            folder.rmdir()
