"""Where compiled kernels, navmeshes and other slow things are kept between runs."""

import hashlib
import io
import os
import tempfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from platformdirs import user_cache_path

from .arrays import Records
from .cache_limits import ArrayKind, trim_arrays, trim_kernels


def cache_folder() -> Path:
    return Path(os.environ.get("MUSTERLINE_CACHE") or user_cache_path("musterline"))


def digest_of(inputs: Iterable[Any], sources: Iterable[Path] = ()) -> str:
    """A name for a result, from all its inputs and the source files that compute it."""
    digest = hashlib.sha256()
    for one in inputs:
        if isinstance(one, np.ndarray):
            digest.update(repr((one.shape, one.dtype)).encode())
            digest.update(np.ascontiguousarray(one).reshape(-1).view(np.uint8).data)
        else:
            digest.update(repr(one).encode())
    for source in sorted(sources):
        digest.update(source.read_bytes())
    return digest.hexdigest()


def cached_arrays(
    kind: ArrayKind, name: str, make: Callable[[], Mapping[str, Records]]
) -> dict[str, Records]:
    """The arrays kept under `name`. If they are absent or damaged, they are made and kept."""
    path = cache_folder() / kind / f"{name}.npz"
    with suppress(OSError, ValueError, EOFError, BadZipFile), np.load(path) as stored:
        # The file's time is that of its last use, which decides what is deleted first.
        with suppress(OSError):
            os.utime(path)
        return dict(stored)
    arrays, buffer = dict(make()), io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    trim_arrays(cache_folder())
    _trim_kernels_once(cache_folder())
    # A cache that cannot be written only costs time.
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, suffix=".part") as scratch:
            Path(scratch, path.name).write_bytes(buffer.getvalue())
            Path(scratch, path.name).replace(path)
    return arrays


@cache
def _trim_kernels_once(folder: Path) -> None:
    """Kernels pile up only with new versions, and each new version also makes new arrays."""
    trim_kernels(folder)


@cache
def source_digest() -> str:
    """Of the code and the built-in tables that compute results, so that two versions never share a run."""
    root = Path(__file__).parent.parent
    packages = ("core", "assets", "geometry", "agents", "engine", "study")
    code = [path for package in packages for path in (root / package).rglob("*.py")]
    sources = sorted([*code, *(root / "assets" / "tables").glob("*.csv")])
    return hashlib.sha256(b"".join(path.read_bytes().replace(b"\r", b"") for path in sources)).hexdigest()
