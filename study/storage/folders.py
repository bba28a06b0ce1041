"""Result folders on disk: only ever our own, and replaced whole or not at all."""

import errno
import json
import secrets
import shutil
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

from ...core.cache import cache_folder
from ...core.errors import InputError
from ..input.document import FORMAT
from .folder_lock import POLL_S, FolderInUseError, locked

MANIFEST = "manifest.json"
UNFINISHED = ".unfinished"
_PROGRAM = "musterline"
_STAGED, _REPLACED = ".staged", ".replaced"
_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}
_SWAP_WAIT_S = 30.0
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_Read = TypeVar("_Read")
Content = bytes


@contextmanager
def writing_to(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        where = error.filename or target
        raise InputError(
            f"{where}: cannot be written ({error.strerror or error}). Earlier results are untouched. "
            "Close the file if it is open, free some disk space, or choose another place."
        ) from error


@contextmanager
def needing_room() -> Iterator[None]:
    """Explain a full disk that a library meets, in a temporary file or in the cache."""
    try:
        yield
    except OSError as error:
        # Python finds no temporary folder if it cannot write a few bytes in any.
        if error.errno not in _NO_ROOM and "No usable temporary directory" not in str(error):
            raise
        if "numba" in "".join(traceback.format_exception(error)):
            place, setting = f"the cache folder {cache_folder()}", "MUSTERLINE_CACHE"
        else:
            place, setting = f"the temporary folder {tempfile.tempdir or ''}".strip(), "TMPDIR"
        raise InputError(
            f"{error.filename or place}: cannot be written ({error.strerror}). Earlier results are "
            f"untouched. Free some disk space, or set {setting} to a folder on another disk."
        ) from error


def read_uncut(path: Path) -> bytes:
    """ffmpeg can stop in silence on a full disk, so prove that its scratch file could grow."""
    data = path.read_bytes()
    with path.open("ab") as file:
        file.write(bytes(2**16))
    return data


@contextmanager
def working_on(folder: Path) -> Iterator[None]:
    """Keep other commands from writing to a folder. They can still read it."""
    with ExitStack() as stack:
        with writing_to(folder):
            if folder.exists() and not folder.is_dir():
                raise InputError(f"{folder}: this is a file. Name a new or empty folder for the results.")
            stack.enter_context(locked(folder))
            _undo_broken_swap(folder)
        yield


def read_whole(folder: Path, read: Callable[[], _Read]) -> _Read:
    """Read again if another command replaced the results meanwhile."""
    while True:
        before = _edition(folder)
        try:
            found = read()
        except InputError:
            if _edition(folder) == before:
                raise
        else:
            if _edition(folder) == before:
                return found


def _edition(folder: Path) -> tuple[int, int] | None:
    _await_swap(folder)
    with suppress(OSError):
        status = (folder / MANIFEST).stat()
        return status.st_ino, status.st_ctime_ns
    return None


def _await_swap(folder: Path) -> None:
    """Wait for a swap that is under way. Only one whose command has died may be undone."""
    deadline = time.monotonic() + _SWAP_WAIT_S
    with writing_to(folder):
        while (folder / _REPLACED / _STAGED).is_file():
            try:
                with locked(folder, wait=False):
                    _undo_broken_swap(folder)
            except FolderInUseError:
                if time.monotonic() > deadline:
                    raise
                time.sleep(POLL_S)


def write_file(path: Path, data: bytes) -> None:
    """Whole or not at all."""
    part = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    with writing_to(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            part.write_bytes(data)
            part.replace(path)
        finally:
            with suppress(OSError):
                part.unlink()


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """None if the folder holds no results of ours."""
    _await_swap(folder)
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return None
    if not isinstance(manifest, dict) or manifest.get("program") != _PROGRAM:
        return None
    if manifest["format"] > FORMAT:
        raise InputError(
            f"{folder}: format {manifest['format']} is newer than this version reads. Upgrade Musterline."
        )
    if not all((folder / name).resolve().is_relative_to(folder.resolve()) for name in manifest["files"]):
        raise InputError(
            f"{folder / MANIFEST}: it names a file outside its folder. Run the study again elsewhere."
        )
    return manifest


def claim(folder: Path) -> list[str]:
    """Refuse a folder that is not ours, before any work is done. Returns the files that we wrote in it."""
    if manifest := read_manifest(folder):
        return list(manifest["files"])
    with writing_to(folder):
        present = {entry.name for entry in folder.iterdir()} if folder.is_dir() else set()
    if present - _LITTER - {UNFINISHED, _STAGED}:
        raise InputError(
            f"{folder}: this folder holds other things than Musterline results. Name a new or empty one."
        )
    return []


def replace_results(folder: Path, files: Mapping[str, Content], details: Mapping[str, Any]) -> None:
    """Swap our earlier files for these. Files that the user added stay."""
    with working_on(folder):
        _swap(folder, files, claim(folder), {**details, "files": sorted(files)})
        shutil.rmtree(folder / UNFINISHED, ignore_errors=True)


def add_to_results(folder: Path, files: Mapping[str, Content]) -> None:
    """Add pictures or a report, which go again when the results are next replaced."""
    with working_on(folder):
        manifest = read_manifest(folder) or {"files": claim(folder)}
        earlier = [name for name in manifest["files"] if name in files]
        _swap(folder, files, earlier, {**manifest, "files": sorted({*manifest["files"], *files})})


def _swap(
    folder: Path, files: Mapping[str, Content], earlier: list[str], manifest: Mapping[str, Any]
) -> None:
    for name in sorted(files.keys() - set(earlier)):
        if (folder / name).exists():
            raise InputError(
                f"{folder / name}: Musterline did not write this file. Move it, or name another folder."
            )
    staged, replaced = folder / _STAGED, folder / _REPLACED
    listing = json.dumps({"program": _PROGRAM, "format": FORMAT, **manifest}, indent=1).encode()
    with writing_to(folder):
        try:
            shutil.rmtree(staged, ignore_errors=True)
            for name, content in {**files, MANIFEST: listing}.items():
                (staged / name).parent.mkdir(parents=True, exist_ok=True)
                (staged / name).write_bytes(content)
            # The journal lets a later run undo a swap that was killed halfway. It appears whole.
            (staged / _STAGED).write_text(json.dumps(sorted(files.keys() - set(earlier))))
            replaced.mkdir()
            _move(staged / _STAGED, replaced / _STAGED)
            for name in earlier:
                if (folder / name).exists():
                    _move(folder / name, replaced / name)
            for name in [*files, MANIFEST]:
                _move(staged / name, folder / name)
        finally:
            _undo_broken_swap(folder)
            shutil.rmtree(staged, ignore_errors=True)
    for parent in sorted({p for name in earlier for p in PurePosixPath(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _undo_broken_swap(folder: Path) -> None:
    """The manifest moves last, so a swap is broken exactly if the new one is still staged."""
    replaced, journal = folder / _REPLACED, folder / _REPLACED / _STAGED
    if not journal.is_file():
        with suppress(OSError):
            replaced.rmdir()
        return
    if (folder / _STAGED / MANIFEST).exists():
        for name in json.loads(journal.read_text() or "[]"):
            if (folder / name).resolve().is_relative_to(folder.resolve()):
                (folder / name).unlink(missing_ok=True)
        for path in [path for path in replaced.rglob("*") if path.is_file() and path != journal]:
            _move(path, folder / path.relative_to(replaced))
    shutil.rmtree(replaced)
