"""How kernels are compiled, and the heap that several of them use."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit

# Kernels allocate nothing, so reference counting can go: it doubles compile time and stalls threads.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}

# Numba renews a cached kernel only when its own file changes. These are compiled into others' kernels.
_SHARED = (
    "compiled.py",
    "records.py",
    "peptide_scoring.py",
    "link_sites.py",
    "peaks.py",
    "index.py",
)
_STAMP = zlib.crc32(
    b"".join(Path(__file__).with_name(name).read_bytes() for name in _SHARED)
)


Heap = tuple[np.ndarray, np.ndarray]  # scores and items


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it on disk."""
    function.__qualname__ += f"_{_STAMP:08x}"
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # there is nowhere to write a cache
        return njit(**_OPTIONS)(function)


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A helper of the innermost loops."""
    return njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


@helper
def clear_heap(scores: np.ndarray, items: np.ndarray) -> None:
    """A heap keeps the best items seen. It is always full, with the worst at 0; -1 is no item."""
    for slot in range(len(scores)):
        scores[slot], items[slot] = -1e3, -1


@helper
def offer(scores: np.ndarray, items: np.ndarray, score: float, item: int) -> None:
    if score <= scores[0]:
        return
    slot, child = 0, 1
    while child < len(scores):
        if child + 1 < len(scores) and scores[child + 1] < scores[child]:
            child += 1
        if scores[child] >= score:
            break
        scores[slot], items[slot] = scores[child], items[child]
        slot, child = child, 2 * child + 1
    scores[slot], items[slot] = score, item
