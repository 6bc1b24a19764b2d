"""What a page is made of. Every text is plain: the template escapes it."""

from dataclasses import field
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import ConfigDict, Field
from pydantic.dataclasses import dataclass


@dataclass(frozen=True)
class Text:
    """A paragraph or a heading."""

    text: str
    style: Literal["paragraph", "heading", "quote", "code", "aside"] = "paragraph"
    kind: Literal["text"] = "text"


@dataclass(frozen=True)
class Table:
    """A short table of formatted cells: `labels` columns of text, then numbers."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1
    kind: Literal["table"] = "table"


@dataclass(frozen=True)
class Listing:
    """A long table that the reader can search and sort. Made by `listing.listing`."""

    name: str
    caption: str
    columns: list[dict[str, Any]]
    kind: Literal["listing"] = "listing"


@dataclass(frozen=True, config=ConfigDict(arbitrary_types_allowed=True))
class Plot:
    """A figure from `Canvas.finish`, saved as figures/<name>.svg with its numbers."""

    name: str
    title: str
    caption: str
    svg: str
    numbers: Annotated[pd.DataFrame | None, Field(exclude=True)] = None
    kind: Literal["plot"] = "plot"


@dataclass(frozen=True)
class Check:
    """A finding on whether to trust the result. The first screen gathers them."""

    outcome: Literal["failed", "caution", "passed", "note"]
    text: str
    kind: Literal["check"] = "check"


@dataclass(frozen=True)
class LinkMap:
    """The network, the sequence bars, and the tables from protein pair to match."""

    content: dict[str, Any]  # read by scripts/link_data.js
    kind: Literal["link_map"] = "link_map"


@dataclass(frozen=True)
class SpectrumViewer:
    """The annotated spectrum of the link that is chosen in the link map."""

    spectra: dict[str, str]  # packed, by PSMID
    kind: Literal["spectrum_viewer"] = "spectrum_viewer"


@dataclass(frozen=True)
class Widget:
    """A table with a search box, which scripts/widgets/<name>.js fills and adds to."""

    name: str  # also its id in the page
    content: dict[str, Any]
    kind: Literal["widget"] = "widget"


Block = Text | Table | Listing | Plot | Check | LinkMap | SpectrumViewer | Widget


@dataclass(frozen=True)
class Section:
    """A part of the page, with an entry in its menu."""

    key: str  # its anchor in the page
    title: str
    blocks: list[Annotated[Block, Field(discriminator="kind")]] = field(
        default_factory=list
    )
