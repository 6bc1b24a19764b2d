"""Keeping a kernel's machine code on disk, and running it without Numba."""

import ctypes
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from xirtlike.runtime.kernels.arguments import Types, c_types
from xirtlike.runtime.kernels.fingerprints import fingerprint

# By Numba's name for it, what a kernel may return.
RESULT_TYPES: dict[str, Any] = {
    "none": ctypes.c_void_p,  # a null pointer
    "bool": ctypes.c_bool,
    "int64": ctypes.c_int64,
    "float64": ctypes.c_double,
}

# Raise it when the files change, or the way in which kernels are compiled or called.
_FORMAT = 3
_CHECKSUM_BYTES = 32
_SUCCESS = (0, -2)  # Numba's codes for having returned a value, and None


class MachineCode(NamedTuple):
    """A kernel, compiled for this processor and one set of argument types."""

    entry: str  # the symbol to call, and the only one that other code can see
    result_type: str  # a key of RESULT_TYPES
    object_file: bytes


class LoadedCode:
    """Machine code in memory, to be called with the words of `flatten`."""

    def __init__(self, code: MachineCode, types: Types) -> None:
        from llvmlite import binding as llvm

        self._entry = code.entry
        self._result_type = RESULT_TYPES[code.result_type]
        self._engine = _engine()
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
        self._engine.finalize_object()
        # Before the arguments come the places for the result and for an exception.
        prototype = ctypes.CFUNCTYPE(
            ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, *c_types(types)
        )
        self._function = prototype(self._engine.get_function_address(code.entry))

    def __call__(self, words: list[Any]) -> Any:
        result = self._result_type()
        exception = ctypes.c_void_p()
        status = self._function(ctypes.byref(result), ctypes.byref(exception), *words)
        if status not in _SUCCESS:
            raise RuntimeError(f"The kernel {self._entry} raised an exception.")
        return result.value


@cache
def _engine() -> Any:
    """What holds the machine code of all kernels."""
    from llvmlite import binding as llvm

    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())


def target_machine() -> Any:
    """LLVM's code generator for this processor."""
    from llvmlite import binding as llvm

    triple, processor, features = _host()
    return llvm.Target.from_triple(triple).create_target_machine(
        processor,
        features,
        opt=3,
        reloc="static" if triple.startswith("x86") else "default",
        jit=True,
    )


@cache
def _host() -> tuple[str, str, str]:
    """Start LLVM, and ask it for the system, the processor and its features."""
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    features = ""
    with suppress(RuntimeError):  # not every system tells them
        features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def cache_paths(function: Callable[..., Any], types: Types) -> list[Path]:
    """Where a kernel's machine code may be kept, the best place first.

    Args:
        function: The kernel.
        types: Of its arguments.
    """
    import llvmlite

    checks_bounds = os.environ.get("NUMBA_BOUNDSCHECK")
    compiler = (_FORMAT, llvmlite.__version__, _host(), checks_bounds)
    key = repr((compiler, fingerprint(function), types))
    digest = hashlib.sha256(key.encode()).hexdigest()[:24]
    source = Path(function.__code__.co_filename)
    name = f"{source.stem}.{function.__name__}.{digest}.kernel"
    return [folder / name for folder in _cache_folders(source)]


def _cache_folders(source: Path) -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
        return
    yield source.with_name("__pycache__")
    with suppress(RuntimeError):  # there may be no home folder
        caches = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        yield Path(caches, "xirtlike")


def read(paths: list[Path]) -> MachineCode | None:
    """The code in the first of these files that is whole; None if none is."""
    for path in paths:
        with suppress(OSError):
            stored = path.read_bytes()
            content = stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(content).digest() == stored[:_CHECKSUM_BYTES]:
                entry, result_type, object_file = content.split(b"\n", 2)
                return MachineCode(entry.decode(), result_type.decode(), object_file)
    return None


def write(code: MachineCode, paths: list[Path]) -> None:
    """Keep code in the first of these files that can be written, if any can."""
    content = f"{code.entry}\n{code.result_type}\n".encode() + code.object_file
    for path in paths:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            # Another process may be reading or writing the same kernel.
            with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
                staged = Path(scratch, path.name)
                staged.write_bytes(hashlib.sha256(content).digest() + content)
                staged.replace(path)
            return
