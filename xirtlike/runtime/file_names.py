"""File names as text that can be written anywhere."""

import re

_UNDECODED = re.compile(
    "[\udc80-\udcff]+"
)  # how Python holds the bytes of a name that is not UTF-8


def readable(text: str) -> str:
    """A file name, or a message with one, in which bytes that are not UTF-8 are read as Windows-1252."""
    return _UNDECODED.sub(_as_windows_text, text)


def _as_windows_text(undecoded: re.Match[str]) -> str:
    raw = undecoded[0].encode("utf-8", "surrogateescape")
    return raw.decode("cp1252", "replace")
