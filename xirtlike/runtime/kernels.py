"""Compiling functions with Numba. Import this module only where a kernel is about to run."""

from collections.abc import Callable
from typing import Any

from numba import njit

# Kernels allocate nothing, so reference counting can go: it slows both compiling and calls.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def cached_kernel(function: Callable[..., Any]) -> Any:
    """Compile a function on its first call, and keep the result on disk.

    Numba renews the cache only when the function's own file changes, so whatever it calls belongs there too.
    """
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # there is nowhere to write a cache
        return njit(**_OPTIONS)(function)


def kernel_part(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return njit(no_cpython_wrapper=True, **_OPTIONS)(function)
