"""Telling the format of a result by its content."""

import re
from collections.abc import Iterable
from pathlib import Path

from xirtlike.formats.results.engines import FORMATS, OTHER_TABLES, plain
from xirtlike.formats.results.result_format import ResultFormat
from xirtlike.formats.results.settings import InputSettings
from xirtlike.formats.results.source import Source, folded
from xirtlike.formats.text.files import first_bytes
from xirtlike.formats.text.markup import xml_root
from xirtlike.formats.text.tables import load_table
from xirtlike.runtime.errors import InputError

_FIRST_LINES = 3


class NotMatches(InputError):
    """A sound file, but not one of matches."""


def open_source(path: Path, settings: InputSettings) -> Source:
    """Load a result file as a table; NotMatches if it is some other kind of file."""
    root = xml_root(path)
    if root is not None:
        for kind in FORMATS:
            if kind.xml_root == root and kind.load:
                table = kind.load(path)
                return Source(table, str(path), settings, run=path.name, origin=root)
        raise NotMatches(
            f"{path} is XML of the kind '{root}', not mzIdentML or idXML. Give a "
            "search result; spectra go after --spectra."
        )
    try:
        table = load_table(path)
    except InputError:
        _refuse_by_first_lines(path)
        raise
    return Source(table, str(path), settings, run=path.name)


def detect(source: Source) -> ResultFormat:
    """Tell the format of a table by its columns."""
    for kind in FORMATS:
        if source.origin and kind.xml_root == source.origin:
            return kind
    _refuse_other_table(source.name, source.frame.columns)
    for ours, theirs in source.settings.columns.items():
        if folded(ours) == "pepseq1" and source.has(theirs):
            return plain.ANY_TABLE
    # A table that we converted keeps many of its engine's columns.
    is_ours = source.has("PepSeq1", "LinkPos1")
    for kind in plain.FORMATS if is_ours else FORMATS:
        if kind.fits(source):
            return kind
    first_columns = source.frame.columns[:8]
    listed = ", ".join(name[:30] for name in first_columns)
    raise NotMatches(
        f"{source.name} is no search result that xirtlike knows: it has no column "
        f"'PepSeq1' or other column of peptides (it begins with: {listed}). Give a "
        "table of spectrum matches, or name its columns under input.columns in the "
        "configuration."
    )


def _refuse_by_first_lines(path: Path) -> None:
    """Name the kind of a file that was given by mistake, and is no table at all."""
    start = first_bytes(path).replace(b"\0", b"")  # UTF-16 then reads as ASCII
    text = start.decode("ascii", "ignore").lstrip()
    if "BEGIN IONS" in text.upper():
        raise NotMatches(
            f"{path} is a peak list. Give a search result; spectra go after --spectra."
        )
    if text.startswith(">"):
        raise NotMatches(f"{path} is a FASTA file. Give a search result.")
    first_lines = ",".join(text.splitlines()[:_FIRST_LINES])
    _refuse_other_table(str(path), re.split("[\t;,]", first_lines))


def _refuse_other_table(file: str, columns: Iterable[str]) -> None:
    names = set(map(folded, columns))
    for other in OTHER_TABLES:
        telling = set(map(folded, other.columns))
        if telling <= names and "psmid" not in names:
            raise NotMatches(
                f"{file} is {other.content}, not of spectrum matches. Give "
                f"{other.instead}."
            )
