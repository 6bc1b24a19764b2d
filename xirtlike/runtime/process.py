"""What the command line may do to its process, and a library must not."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# Libraries read these when they are first imported. The user's own values stay.
_ENVIRONMENT = {
    # Our threads share the work out. Those of OpenBLAS would only spin beside them.
    "OPENBLAS_NUM_THREADS": "1",
    "TF_CPP_MIN_LOG_LEVEL": "3",
    "TF_FORCE_GPU_ALLOW_GROWTH": "true",
}
_STANDARD_ERROR = 2

_claimed = False


def claim_process() -> None:
    """Declare that no other program lives in this process, as the command line may."""
    global _claimed
    _claimed = True
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)


def owns_process() -> bool:
    """Whether xirtlike runs as a command, and not as a library of another program."""
    return _claimed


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
    """Set an environment variable for the block alone, unless the user has set it."""
    if name in os.environ:
        yield
        return
    os.environ[name] = value
    try:
        yield
    finally:
        os.environ.pop(name, None)
