"""Streaming XML without ever expanding an entity."""

from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from xml.parsers import expat

import pandas as pd
from lxml import etree

from xirtlike.formats.text.files import check_unpacked_size, first_bytes, opened
from xirtlike.formats.text.grid import check_width
from xirtlike.runtime.errors import InputError

Element = Any  # lxml ships no types
Cells = dict[str, str]  # one row of a table, by column

_PROLOG_BYTES = 1 << 20
_BEFORE_MARKUP = b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n"  # byte-order marks and white space


class _RootFound(Exception):
    pass


def xml_root(path: Path) -> str | None:
    """The name of the root element; None if the file is not XML. Refuses a DOCTYPE."""
    start = first_bytes(path, _PROLOG_BYTES)
    if not start.lstrip(_BEFORE_MARKUP).startswith(b"<"):
        return None

    def refuse(*_: object) -> None:
        raise InputError(
            f"{path} has a DOCTYPE, which can hide entities and is never read. Remove "
            "it."
        )

    def found(name: str, _: object) -> None:
        raise _RootFound(name.rpartition(":")[2])

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = found
    try:
        parser.Parse(start)
    except _RootFound as root:
        return str(root)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise _damaged(path, error) from error
    raise _damaged(path, "it has no root element")


def elements(path: Path, *names: str) -> Iterator[Element]:
    """Stream the named elements, in any namespace; each is forgotten after its turn."""
    check_unpacked_size(path)
    tags = [f"{{*}}{name}" for name in names]
    with opened(path) as stream:
        # lxml fails on a file name that is not UTF-8.
        nameless = SimpleNamespace(read=stream.read)
        events = etree.iterparse(
            nameless, tag=tags, resolve_entities=False, no_network=True
        )
        try:
            for _, element in events:
                yield element
                _forget(element)
        except etree.XMLSyntaxError as error:
            raise _damaged(path, error.msg) from error


def _forget(element: Element) -> None:
    """Free the memory of an element and of its earlier siblings."""
    element.clear()
    parent = element.getparent()
    while parent is not None and element.getprevious() is not None:
        del parent[0]


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def as_table(rows: list[Cells], lines: list[int], path: Path) -> pd.DataFrame:
    """Make a table as `load_table` would give it, from rows and their lines."""
    if not rows:
        raise InputError(
            f"{path} holds no matches. Give the result of a crosslink search."
        )
    names = set().union(*rows)
    check_width(list(names), str(path))
    table = pd.DataFrame(rows, index=pd.Index(lines, name="line"), dtype="str")
    return table.fillna("")


def _damaged(path: Path, cause: object) -> InputError:
    return InputError(
        f"{path} is not well-formed XML ({cause}). Export or copy it again."
    )
