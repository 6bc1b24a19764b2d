"""Marking functions for Numba, which compiles each on its first call.

Kernels allocate nothing. They take arrays, numbers and tuples of these, and return a
number or None. Importing Numba and loading its cache would take a third of a small
search, so on Linux the machine code is kept, and later runs without Numba.
"""

import sys
import threading
from collections.abc import Callable
from typing import Any

from xirtlike.runtime.kernels import machine_code
from xirtlike.runtime.kernels.arguments import Types, flatten
from xirtlike.runtime.kernels.fingerprints import KernelPart

_KEEPS_MACHINE_CODE = sys.platform == "linux"

_loading = threading.Lock()


class _Kernel:
    """A function with its compiled forms, one for each set of argument types."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._by_types: dict[Types, Callable[..., Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        words: list[Any] = []
        types = flatten(arguments, words)
        compiled = self._by_types.get(types) or self._load(arguments, types)
        if isinstance(compiled, machine_code.LoadedCode):
            return compiled(words)
        return compiled(*arguments)

    def _load(self, arguments: tuple, types: Types) -> Callable[..., Any]:
        with _loading:
            if types not in self._by_types:
                loaded = self._machine_code(arguments, types)
                self._by_types[types] = loaded or self._dispatcher()
            return self._by_types[types]

    def _machine_code(
        self, arguments: tuple, types: Types
    ) -> machine_code.LoadedCode | None:
        """Load the code that is kept, or make it. None if it cannot do without Numba."""
        if not _KEEPS_MACHINE_CODE:
            return None
        paths = machine_code.cache_paths(self._function, types)
        code = machine_code.read(paths)
        if code is None:
            from xirtlike.runtime.kernels.compiler import standalone_code

            code = standalone_code(self._function, arguments, types)
            if code is None:
                return None
            machine_code.write(code, paths)
        return machine_code.LoadedCode(code, types)

    def _dispatcher(self) -> Callable[..., Any]:
        from xirtlike.runtime.kernels.compiler import cached_dispatcher

        return cached_dispatcher(self._function)


def cached_kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep the result on disk.

    Args:
        function: It runs without the interpreter's lock. It is compiled anew when it
            changes, or any part or constant that it uses.
    """
    return _Kernel(function)


def kernel_part(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return KernelPart(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a part of the innermost loops into each of its callers."""
    return KernelPart(function, is_inlined=True)


def intrinsic(function: Callable[..., Any]) -> Any:
    """Mark a part that writes LLVM code, as `numba.extending.intrinsic` does."""
    return KernelPart(function, is_intrinsic=True)
