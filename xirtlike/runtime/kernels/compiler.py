"""Compiling kernels with Numba. Import this only where one has to be compiled."""

import ctypes
import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from types import FunctionType
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.extending import intrinsic

from xirtlike.runtime.kernels.arguments import Types, c_types
from xirtlike.runtime.kernels.fingerprints import KernelPart, fingerprint, globals_used
from xirtlike.runtime.kernels.machine_code import (
    RESULT_TYPES,
    MachineCode,
    target_machine,
)

# Kernels allocate nothing, so reference counting can go. It doubles the time to
# compile, and stalls threads.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
_LLVM_NUMBERS = {ctypes.c_float: "float", ctypes.c_double: "double"}


def standalone_code(
    function: Callable[..., Any], arguments: tuple, types: Types
) -> MachineCode | None:
    """Compile a kernel to code that runs without Numba.

    Args:
        function: The kernel.
        arguments: Those of its first call.
        types: Theirs, from `flatten`.

    Returns:
        None if the code needs Numba's library, or is called otherwise than we would.
    """
    dispatcher = _dispatcher(KernelPart(function))
    signature = tuple(map(numba.typeof, arguments))
    dispatcher.compile(signature)
    compiled = dispatcher.overloads[signature]
    entry = compiled.fndesc.mangled_name
    result_type = str(numba.types.unliteral(compiled.signature.return_type))
    assembly = dispatcher.inspect_llvm(signature)
    module = llvm.parse_assembly(assembly)

    taken = [_kind(argument.type) for argument in module.get_function(entry).arguments]
    given = ["pointer", "pointer", *map(_kind_of_c_type, c_types(types))]
    if taken != given or result_type not in RESULT_TYPES or _needs_numba(module):
        return None
    # Numba's names are distinct only within the process that compiles.
    for symbol in (*module.functions, *module.global_variables):
        if symbol.name != entry and not symbol.is_declaration:
            symbol.linkage = "internal"
    digest = hashlib.sha256(assembly.encode()).hexdigest()[:16]
    public_name = f"{function.__name__}_{digest}"
    module.get_function(entry).name = public_name
    return MachineCode(public_name, result_type, _object_file(module))


def cached_dispatcher(function: Callable[..., Any]) -> Any:
    """A kernel as Numba itself compiles, keeps and calls it."""
    linked = _with_compiled_parts(function)
    # Numba's cache would notice changes to the kernel's own file only.
    linked.__qualname__ += f"_{fingerprint(function)}"
    with suppress(RuntimeError):  # there may be nowhere to write a cache
        return numba.njit(cache=True, **_OPTIONS)(linked)
    return numba.njit(**_OPTIONS)(linked)


@cache
def _dispatcher(part: KernelPart) -> Any:
    if part.is_intrinsic:
        return intrinsic(part.function)
    options = {"no_cpython_wrapper": True, "forceinline": part.is_inlined, **_OPTIONS}
    return numba.njit(**options)(_with_compiled_parts(part.function))


def _with_compiled_parts(function: Callable[..., Any]) -> FunctionType:
    """A copy of a function that sees Numba's dispatchers in place of parts."""
    names = dict(function.__globals__)
    for name, value in globals_used(function).items():
        if isinstance(value, KernelPart):
            names[name] = _dispatcher(value)
    return FunctionType(function.__code__, names, argdefs=function.__defaults__)


def _object_file(module: Any) -> bytes:
    """Optimise once more: parts that are private can be inlined, or drop arguments."""
    machine = target_machine()
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return machine.emit_object(module)


def _kind(llvm_type: Any) -> str:
    return "pointer" if llvm_type.is_pointer else str(llvm_type)


def _kind_of_c_type(c_type: Any) -> str:
    if c_type is ctypes.c_void_p:
        return "pointer"
    return _LLVM_NUMBERS.get(c_type, f"i{8 * ctypes.sizeof(c_type)}")


def _needs_numba(module: Any) -> bool:
    """Whether code calls what a bare Python lacks, or holds addresses of this process."""
    bare_python = ctypes.CDLL(None)
    for symbol in (*module.functions, *module.global_variables):
        if symbol.name.startswith("numba.dynamic.globals"):
            return True
        is_imported = symbol.is_declaration and not symbol.name.startswith("llvm.")
        if is_imported and not hasattr(bare_python, symbol.name):
            return True
    return False
