"""Wording that the messages of several stages share."""

from collections.abc import Iterable


def some_of(names: Iterable[str], most: int = 5) -> str:
    """`a, b, c`, or past `most` names `a, b and 3 more`."""
    names = list(names)
    rest = len(names) - most
    return ", ".join(names[:most]) + (f" and {rest:,} more" if rest > 0 else "")
