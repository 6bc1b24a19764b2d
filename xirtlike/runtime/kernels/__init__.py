"""Marking functions for Numba, which compiles each on its first call.

Kernels run without the interpreter's lock. To step through them as plain Python, set
the environment variable `NUMBA_DISABLE_JIT=1`.
"""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

_OPTIONS = {"nogil": True, "error_model": "numpy"}


def cached_kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep the result in Numba's cache."""
    # The cache notices changes to the kernel's own file only, but goes by its name.
    function.__qualname__ += f"_{_fingerprint(function, {})}"
    with suppress(RuntimeError):  # there may be nowhere to write a cache
        return numba.njit(cache=True, **_OPTIONS)(function)
    return kernel_part(function)


def kernel_part(function: Callable[..., Any]) -> Any:
    """Compile a function that kernels call."""
    return numba.njit(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a part of the innermost loops into each of its callers."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


def _fingerprint(function: Callable[..., Any], known: dict[str, str]) -> str:
    """A hash of a function's file, and of the parts and constants that it imports.

    `known` holds the hashes of the files that were met already.
    """
    path = function.__code__.co_filename
    if path not in known:
        known[path] = ""  # the file's own parts add nothing to its text
        digest = hashlib.sha256(Path(path).read_bytes())
        for value in function.__globals__.values():
            if is_jitted(value):
                digest.update(_fingerprint(value.py_func, known).encode())
            else:
                digest.update(_as_compiled(value))
        known[path] = digest.hexdigest()[:16]
    return known[path]


def _as_compiled(value: Any) -> bytes:
    """What Numba builds into machine code of a global, alike in every process."""
    if isinstance(value, np.ndarray):
        return value.tobytes()
    if isinstance(value, tuple):
        return b",".join(map(_as_compiled, value))
    if isinstance(value, int | float | np.generic | np.dtype):
        return repr(value).encode()
    if inspect.isclass(value):  # the order of a named tuple's fields
        return repr(getattr(value, "_fields", ())).encode()
    return b""
