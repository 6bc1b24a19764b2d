"""Streaming XML without ever expanding an entity."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.parsers import expat

import pandas as pd
from lxml import etree

from xirtlike.formats.text.files import check_unpacked_size, first_bytes, opened
from xirtlike.runtime.errors import InputError

Element = Any  # lxml ships no types


class _RootFound(Exception):
    pass


def xml_root(path: Path) -> str | None:
    """The name of the root element; None if the file is not XML. One with a DTD is refused."""
    start = first_bytes(path, 1 << 20)
    if not start.lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"<"):
        return None

    def refuse(*_: object) -> None:
        raise InputError(f"{path} has a DOCTYPE, which can hide entities and is never read. Remove it.")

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
    """Each of these elements once it is complete. It is forgotten afterwards, so memory stays flat."""
    check_unpacked_size(path)
    with opened(path) as stream:
        tags = [f"{{*}}{name}" for name in names]
        try:
            for _, element in etree.iterparse(stream, tag=tags, resolve_entities=False, no_network=True):
                yield element
                element.clear()
                while element.getprevious() is not None:
                    del element.getparent()[0]
        except etree.XMLSyntaxError as error:
            raise _damaged(path, error.msg) from error


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def as_table(rows: list[dict[str, str]], lines: list[int], path: Path) -> pd.DataFrame:
    """Rows as `load_table` would give them."""
    if not rows:
        raise InputError(f"{path} holds no matches. Give the result of a crosslink search.")
    return pd.DataFrame(rows, index=pd.Index(lines, name="line"), dtype="str").fillna("")


def _damaged(path: Path, cause: object) -> InputError:
    return InputError(f"{path} is not well-formed XML ({cause}). Export or copy it again.")
