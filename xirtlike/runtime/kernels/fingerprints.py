"""What a kernel is made of, which tells when it has to be compiled anew."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np


@dataclass(frozen=True)
class KernelPart:
    """A function that only kernels call.

    Attributes:
        function: In Python.
        is_inlined: Whether it is compiled into each of its callers.
        is_intrinsic: Whether it writes LLVM code itself.
    """

    function: Callable[..., Any]
    is_inlined: bool = False
    is_intrinsic: bool = False


def globals_used(function: Callable[..., Any]) -> dict[str, Any]:
    """The parts, constants and modules that a function names."""
    known = function.__globals__
    return {name: known[name] for name in function.__code__.co_names if name in known}


@cache
def fingerprint(function: Callable[..., Any]) -> str:
    """A hash of a function's file, and of every part and constant that it reaches."""
    digest = hashlib.sha256(_source_hash(function.__code__.co_filename))
    for value in globals_used(function).values():
        digest.update(_described(value))
    return digest.hexdigest()[:16]


@cache
def _source_hash(path: str) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()


def _described(value: Any) -> bytes:
    """What the compiler takes from a global, alike in every process."""
    if isinstance(value, KernelPart):
        return fingerprint(value.function).encode()
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.shape)).encode() + value.tobytes()
    if isinstance(value, ModuleType) or callable(value):
        return repr((value.__name__, getattr(value, "_fields", ()))).encode()
    return repr(value).encode()
