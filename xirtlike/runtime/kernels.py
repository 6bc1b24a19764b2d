"""Compiling functions with Numba. Import this only where a kernel is about to run."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba import njit

# Kernels allocate nothing, so reference counting can go. It doubles the time to
# compile, and stalls threads.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def cached_kernel(function: Callable[..., Any]) -> Any:
    """Compile a function on its first call, and keep the result on disk.

    Args:
        function: Numba renews the cache only when its file changes, so whatever it
            calls belongs there too.
    """
    try:
        dispatcher = njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # there is nowhere to write a cache
        return njit(**_OPTIONS)(function)
    # A Numba that is built otherwise loads its kernels the usual way.
    with suppress(AttributeError):
        dispatcher._cache.load_overload = _quick_loader(dispatcher._cache)
    return dispatcher


def kernel_part(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a part of the innermost loops into each of its callers."""
    return njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


def _quick_loader(cache: Any) -> Callable[[Any, Any], Any]:
    """Load cached kernels without first setting up the whole compiler.

    That would take a quarter of a small search's time.

    Args:
        cache: The disk cache of one kernel.

    Returns:
        What stands in for the cache's `load_overload`.
    """
    usual = cache.load_overload
    direct = cache._load_overload

    def load(signature: Any, context: Any) -> Any:
        with suppress(Exception):  # whatever went wrong, the usual way deals with it
            if loaded := direct(signature, context):
                return loaded
        return usual(signature, context)

    return load
