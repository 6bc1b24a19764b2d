"""What the command line may do to its process, and a library must not."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# Libraries read these when they are first imported. The user's own values stay.
_ENVIRONMENT = {
    # Our threads share the work out. Those of OpenBLAS would only spin beside them.
    "OPENBLAS_NUM_THREADS": "1",
    # To find its plugins, pydantic reads the metadata of every installed package.
    "PYDANTIC_DISABLE_PLUGINS": "1",
    "TF_CPP_MIN_LOG_LEVEL": "3",
    "TF_FORCE_GPU_ALLOW_GROWTH": "true",
}
_STANDARD_ERROR = 2
_REUSED_BYTES = 30 << 20  # glibc does not go past 32 MB
# A thread that comes out of a kernel waits this long for the interpreter, not 5 ms.
_SWITCH_SECONDS = 0.0002

_claimed = False


def claim_process() -> None:
    """Declare that no other program lives in this process, as the command line may."""
    global _claimed
    _claimed = True
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    sys.setswitchinterval(_SWITCH_SECONDS)


def owns_process() -> bool:
    """Whether xirtlike runs as a command, and not as a library of another program."""
    return _claimed


@contextmanager
def lean_imports() -> Iterator[None]:
    """In our own process, keep the garbage collector off what the block imports.

    Libraries make a million objects that live to the end. Visiting them, now and at
    exit, takes a fifth of a small search.
    """
    if not owns_process():
        yield
        return
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if was_collecting:
            gc.enable()


@contextmanager
def hidden_module(name: str) -> Iterator[None]:
    """In our own process, make the import of a module fail inside the block.

    Args:
        name: A module that a library imports if it can, and that we have no use for.
    """
    if not owns_process() or name in sys.modules:
        yield
        return
    sys.modules[name] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules[name]


class _WithoutPandas:
    """An import hook. Compiled code takes the None of `hidden_module` for a module."""

    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)


def arrow_without_pandas() -> None:
    """In our own process, keep pyarrow from loading pandas until a DataFrame is due."""
    if not owns_process():
        return
    import pyarrow

    hook = _WithoutPandas()
    sys.meta_path.insert(0, hook)
    try:
        pyarrow.array([])  # it looks for pandas once, for its first array
    finally:
        sys.meta_path.remove(hook)


def reuse_freed_memory() -> None:
    """In our own process, keep the memory of freed arrays for the next ones.

    glibc hands a block back to the system, and later waits for fresh pages, if it is
    larger than any that was freed before. This frees one that is never touched.
    """
    if owns_process():
        bytes(_REUSED_BYTES)


def exit_at_once() -> None:
    """End our own process with success, without taking every module apart first.

    Call this only when all files are closed, and no other process waits to be ended.
    """
    is_watched = sys.getprofile() or sys.gettrace()  # such tools report at the end
    if owns_process() and not is_watched:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
        os._exit(0)


@contextmanager
def silenced_standard_error() -> Iterator[None]:
    """In our own process, discard the block's standard error, compiled code's too."""
    if not owns_process():
        yield
        return
    sys.stderr.flush()
    original = os.dup(_STANDARD_ERROR)
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, _STANDARD_ERROR)
    try:
        yield
    finally:
        os.dup2(original, _STANDARD_ERROR)
        os.close(original)
        os.close(nowhere)


@contextmanager
def default_variable(name: str, value: str) -> Iterator[None]:
    """Set an environment variable for the block alone, unless the user has set it.

    Args:
        name: The variable.
        value: What it holds inside the block.
    """
    if name in os.environ:
        yield
        return
    os.environ[name] = value
    try:
        yield
    finally:
        os.environ.pop(name, None)
