"""The decorator that compiles a function with numba, and caches its machine code safely."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from .cache import cache_folder, digest_of

_Function = TypeVar("_Function", bound=Callable[..., Any])
_CONSTANTS = (bool, int, float, str, tuple, np.ndarray, np.generic, np.dtype)
_module_digests: dict[str, str] = {}


def kernel(function: _Function) -> _Function:
    """Compile on first use, and cache the machine code."""
    return _compiled(function)


def inner_kernel(function: _Function) -> _Function:
    """A kernel that makes no array and returns none.

    It is compiled without reference counts, which would otherwise cost more than a small function's work.
    """
    return _compiled(function, _nrt=False)


def _compiled(function: _Function, **options: bool) -> _Function:
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder() / "kernels" / _module_digest(function))
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def _module_digest(function: Callable[..., Any]) -> str:
    """A name for all that is compiled into a module's kernels.

    numba freezes constants and called kernels into the machine code, and does not notice when those of
    another file change. So the name covers the module's source, and every constant and kernel it imports.
    """
    if function.__module__ not in _module_digests:
        frozen: list[Any] = []
        for name, value in sorted(function.__globals__.items()):
            if isinstance(value, numba.core.dispatcher.Dispatcher):
                frozen.append(_module_digests[value.py_func.__module__])
            elif isinstance(value, _CONSTANTS) and not name.startswith("__"):
                frozen += [name, value]
            elif isinstance(value, type) and issubclass(value, tuple):
                frozen += [name, getattr(value, "_fields", ())]
        sources = [Path(function.__code__.co_filename), Path(__file__)]
        _module_digests[function.__module__] = digest_of(frozen, sources)[:16]
    return _module_digests[function.__module__]
