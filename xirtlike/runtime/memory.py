"""Memory that was freed, but that the allocators still hold."""

import ctypes
import sys

import pyarrow as pa

from xirtlike.runtime.process import owns_process


def return_freed_memory() -> None:
    """In our own process, hand back to the system what Arrow and glibc keep.

    NumPy, Arrow and Python each have an allocator, and none reuses another's space.
    """
    if not owns_process():
        return
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux":
        trim = getattr(ctypes.CDLL(None), "malloc_trim", None)  # only glibc has it
        if trim:
            trim(0)
