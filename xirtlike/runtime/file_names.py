"""File names as text that can be written anywhere."""

import re
import unicodedata

# How Python holds the bytes of a name that is not UTF-8.
_UNDECODED = re.compile("[\udc80-\udcff]+")


def readable(text: str) -> str:
    """Spell a name the same way on every operating system.

    Args:
        text: A file name, or a message with one.

    Returns:
        The text with bytes that are not UTF-8 read as Windows-1252, and with each
        accent joined to its letter, which macOS stores apart.
    """
    decoded = _UNDECODED.sub(_as_windows_text, text)
    return unicodedata.normalize("NFC", decoded)


def _as_windows_text(undecoded: re.Match[str]) -> str:
    raw = undecoded[0].encode("utf-8", "surrogateescape")
    return raw.decode("cp1252", "replace")
