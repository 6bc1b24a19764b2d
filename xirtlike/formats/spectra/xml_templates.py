"""Parsing many pieces of XML that differ only in their values.

The spectra of a file come in a few layouts. Each layout is parsed once, and becomes a
pattern that picks the values out of its like. Any other piece goes to the XML parser,
so nothing passes that is not well-formed.
"""

import re
from collections.abc import Callable
from typing import Generic, TypeVar
from xml.etree.ElementTree import Element, fromstring

XmlLayout = TypeVar("XmlLayout")
Slot = str | int  # a text itself, or its place among the values

_MOST_TEMPLATES = 16
_LONGEST_TEMPLATE = 20_000  # characters, without the values
_VALUE = re.compile(
    r'(\s(?:value|id|index|spectrumRef|spotID|\w+Length)=")[^"]+(?=")'
    r"|(<binary>)[^<]+"
)
_ATTRIBUTE_PATTERN = r'((?:[^"<&\x00-\x1f]++|&(?:quot|amp);)*+)'
_CONTENT_PATTERN = "([^<]*+)"
_OTHER_ENTITY = re.compile("&(?!quot;|amp;)")
# Within these, what looks like a value may be none.
_UNUSUAL_MARKUP = re.compile(r"<[!?]|=\s*'")
_MARK = "\ue000"  # stands for a value, with its number


class Templates(Generic[XmlLayout]):
    """The layouts of one kind of piece in one file."""

    def __init__(
        self, describe: Callable[[Element, Callable[[str], Slot]], XmlLayout]
    ) -> None:
        """Start without any.

        Args:
            describe: Takes what is needed from a parsed piece. It passes each value
                through the function that it is given, and keeps the slot.
        """
        self._describe = describe
        self._known: list[tuple[re.Pattern[str], XmlLayout]] = []

    def read(self, text: str) -> tuple[XmlLayout, tuple[str, ...]]:
        """Parse one element.

        Returns:
            Its layout, and the values for `filled`. Control characters in the content
            of a `binary` element are left for its decoder to refuse.

        Raises:
            ParseError: If it is not well-formed.
        """
        for pattern, layout in self._known:
            if found := pattern.fullmatch(text):
                if "&" not in text:
                    return layout, found.groups()
                if not _OTHER_ENTITY.search(text):
                    return layout, tuple(map(_unescaped, found.groups()))
        layout = self._describe(fromstring(text), str)
        if len(self._known) < _MOST_TEMPLATES and not _UNUSUAL_MARKUP.search(text):
            self._learn(text)
        return layout, ()

    def _learn(self, text: str) -> None:
        """Make a template of a well-formed element."""
        pattern = ""
        marked = ""
        slots: dict[str, Slot] = {}
        start = 0
        for value in _VALUE.finditer(text):
            is_content = value[2] is not None
            fixed = text[start : value.end(2 if is_content else 1)]
            pattern += re.escape(fixed)
            pattern += _CONTENT_PATTERN if is_content else _ATTRIBUTE_PATTERN
            mark = f"{_MARK}{len(slots)}"
            marked += fixed + mark
            slots[mark] = len(slots)
            start = value.end()
        pattern += re.escape(text[start:])
        marked += text[start:]
        is_known = any(known.pattern == pattern for known, _ in self._known)
        if not is_known and len(marked) <= _LONGEST_TEMPLATE:
            element = fromstring(marked)
            layout = self._describe(element, lambda value: slots.get(value, value))
            self._known.append((re.compile(pattern), layout))


def filled(slot: Slot, values: tuple[str, ...]) -> str:
    """The text that a slot of a layout stands for, among the values of one element."""
    return slot if isinstance(slot, str) else values[slot]


def _unescaped(value: str) -> str:
    return value.replace("&quot;", '"').replace("&amp;", "&")
