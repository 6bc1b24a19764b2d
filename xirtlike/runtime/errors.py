"""The one error that users are meant to see."""

from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """Unusable input or configuration. The message names place, cause and remedy."""


class TooLittleData(InputError):
    """The input is sound, but there is too little of it to learn from."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a module that only an optional extra installs, for a `purpose` to name."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra. Install it from the xirtlike folder "
            f"with: pip install '.[{extra}]'"
        ) from error
