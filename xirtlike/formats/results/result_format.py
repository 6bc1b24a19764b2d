"""How an engine's module describes the files that it reads."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from xirtlike.formats.results.source import Fields, Source

# The column of the table of matches that says whose scores a row has. A reader sets it
# only where one format can hold scores that cannot be compared.
ENGINE = "SearchEngine"

EXPORT_AGAIN = "Export the matches again before any FDR filter, with their decoys"
SEARCH_AGAIN = "Search again with decoys switched on"


@dataclass(frozen=True)
class ResultFormat:
    """A table of spectrum matches, as one program writes it.

    Attributes:
        name: What messages call it.
        read: Gives our columns for a table; see `assemble`. None reads it by the names
            of its columns.
        needs: The columns that tell the format. A tuple stands for any one of its
            names.
        time: Its column of retention times, and their unit.
        unfiltered: Tells a user who gave a file without decoys where to find them,
            given that file's name.
        superseded_by: The formats that hold the same matches and more, and are
            preferred in a folder.
        xml_root: For XML, the root element, which then tells the format.
        load: For XML, makes a table of the file.
    """

    name: str
    read: Callable[[Source], Fields] | None
    needs: tuple[str | tuple[str, ...], ...] = ()
    time: tuple[str, str] | None = None
    unfiltered: str | Callable[[str], str] = EXPORT_AGAIN
    superseded_by: tuple[str, ...] = ()
    xml_root: str | None = None
    load: Callable[[Path], pd.DataFrame] | None = None

    def fits(self, source: Source) -> bool:
        choices = [[need] if isinstance(need, str) else need for need in self.needs]
        return bool(choices) and all(source.find(*names) for names in choices)

    def remedy(self, file: str) -> str:
        """Say where the decoys of a file without any can be found."""
        if isinstance(self.unfiltered, str):
            return self.unfiltered
        return self.unfiltered(file)


@dataclass(frozen=True)
class OtherTable:
    """A table that an engine writes beside its matches, and that users give by mistake.

    Attributes:
        columns: Those that tell it.
        content: What it is.
        instead: What to give instead.
    """

    columns: tuple[str, ...]
    content: str
    instead: str
