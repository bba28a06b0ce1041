"""Where compiled kernels and navmeshes are kept between runs."""

import hashlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

_Function = TypeVar("_Function", bound=Callable[..., Any])
_source_digests: dict[str, str] = {}


def cache_folder() -> Path:
    return Path(os.environ.get("MUSTERLINE_CACHE") or user_cache_path("musterline"))


def kernel(function: _Function) -> _Function:
    """Compile with numba on first use, and cache the machine code.

    numba does not notice when a kernel that is called from another file changes, and would go on
    running the old code. So the cache folder is named after every source that the kernel can reach.
    """
    module = function.__module__
    if module not in _source_digests:
        called = {
            value.py_func.__module__
            for value in function.__globals__.values()
            if isinstance(value, numba.core.dispatcher.Dispatcher)
        }
        digest = hashlib.sha256(Path(str(sys.modules[module].__file__)).read_bytes())
        for name in sorted(called):
            digest.update(_source_digests[name].encode())
        _source_digests[module] = digest.hexdigest()[:16]
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder() / "kernels" / _source_digests[module])
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    finally:
        numba.config.CACHE_DIR = users_folder
