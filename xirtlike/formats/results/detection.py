"""Telling a format by its content, and reading one table of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import pandas as pd

from xirtlike.formats.results.assemble import assemble
from xirtlike.formats.results.engines import (
    discoverer,
    kojak,
    maxlynx,
    merox,
    mzidentml,
    openpepxl,
    percolator,
    plain,
    plink,
    prospector,
    scout,
    xisearch,
)
from xirtlike.formats.results.implicit_modifications import add_fixed
from xirtlike.formats.results.measurements import minutes, own_minutes
from xirtlike.formats.results.settings import InputSettings
from xirtlike.formats.results.source import Fields, Source, folded
from xirtlike.formats.text.markup import xml_root
from xirtlike.formats.text.tables import load_table
from xirtlike.matches import COLUMNS, EVIDENCE
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError


@dataclass(frozen=True)
class Format:
    name: str
    recognises: Callable[[Source], bool]
    read: Callable[[Source], Fields] | None  # None: by the names of its columns, as any table
    unfiltered: str | Callable[[str], str]  # where the user finds the matches with their decoys
    superseded_by: tuple[str, ...] = ()  # in a folder, these hold the same matches and more

    def remedy(self, file: str) -> str:
        return self.unfiltered if isinstance(self.unfiltered, str) else self.unfiltered(file)


_ANY = "Export the matches again before any FDR filter, with their decoys"
_SEARCH = "Search again with decoys switched on"
_KOJAK = "Give Kojak's own result, the file that ends in .kojak.txt"
_DISCOVERER = "Export the CSMs again with the display filter off and decoys shown"

TABLE = Format("a table of matches", plain.recognises, None, _ANY)
FORMATS = (
    Format("xiFDR", plain.is_xifdr, None, "Give the search engine's own result, or run xiFDR at 100%"),
    Format("mzIdentML", mzidentml.recognises, mzidentml.read, _ANY),
    Format(TABLE.name, plain.is_ours, None, _ANY),
    Format("Kojak", kojak.recognises, kojak.read, _SEARCH),
    Format("MS Annika", discoverer.is_annika, discoverer.read_annika, _DISCOVERER),
    Format(
        "XlinkX",
        discoverer.is_xlinkx,
        discoverer.read_xlinkx,
        "Give the DecoyCSMs export of the same search as a second file",
    ),
    Format("xiSEARCH 1", xisearch.is_version_1, xisearch.read_version_1, _SEARCH),
    Format("xiSEARCH 2", xisearch.is_version_2, xisearch.read_version_2, _SEARCH),
    Format("pLink", plink.is_unfiltered, plink.read, _SEARCH),
    Format("filtered pLink", plink.is_filtered, plink.read, plink.unfiltered_table, ("pLink",)),
    Format("Percolator input", percolator.is_input, percolator.read, _KOJAK, ("Kojak",)),
    Format("Percolator output", percolator.is_output, percolator.read, _KOJAK, ("Kojak", "Percolator input")),
    Format(
        "OpenPepXL",
        openpepxl.recognises,
        openpepxl.read,
        "Give OpenPepXL's own idXML, from before XFDR and IDFilter",
    ),
    Format(
        "MeroX",
        merox.recognises,
        merox.read,
        "Export the results from MeroX again with decoys shown and no score cut",
    ),
    Format("Scout", scout.is_unfiltered, scout.read, _SEARCH),
    Format(
        "filtered Scout", scout.is_filtered, scout.read, "Give Scout's export of unfiltered CSMs", ("Scout",)
    ),
    Format(
        "MaxLynx",
        maxlynx.recognises,
        maxlynx.read,
        "Give crosslinkMsms.txt of a search with the FDR set to 1",
    ),
    Format("Protein Prospector", prospector.recognises, prospector.read, _ANY),
    Format("xiRT input", plain.is_xirt, None, _ANY),
    TABLE,
)

# Tables that lie beside the matches: the columns that tell them, and what to give instead.
_OTHER_LEVELS = (
    (
        ("Spectrum_Order",),
        "pLink's list of peptides or sites",
        "the table with the shortest name in `reports`",
    ),
    (("Peptide_Order",), "pLink's list of peptides", "the table with the shortest name in `reports`"),
    (("Site_Order",), "pLink's list of sites", "the table with the shortest name in `reports`"),
    (("Best CSM Score",), "MS Annika's table of crosslinks", "the export of the CSMs tab"),
    (("Max. XlinkX Score",), "XlinkX's table of crosslinks", "the exports of the CSMs and DecoyCSMs tabs"),
    (
        ("PeptidePairID", "PSMIDs"),
        "xiFDR's table of peptide pairs",
        "the file with _CSM_ or _PSM_ in its name",
    ),
    (("LinkID", "PSMIDs"), "xiFDR's table of links", "the file with _CSM_ or _PSM_ in its name"),
    (("ProteinGroupPairID",), "xiFDR's table of protein pairs", "the file with _CSM_ or _PSM_ in its name"),
    (("matches", "q_value_search"), "one of our tables above the match level", "csms.csv"),
)


_LOADERS = {None: load_table, "MzIdentML": mzidentml.load, "IdXML": openpepxl.load}


class NotMatches(InputError):
    """A table, but not one of matches."""


def open_source(path: Path, settings: InputSettings) -> Source:
    root = xml_root(path)
    if root not in _LOADERS:
        raise NotMatches(
            f"{path} is XML of the kind '{root}', not mzIdentML or idXML. Give a search result; "
            "spectra go after --spectra."
        )
    return Source(_LOADERS[root](path), str(path), settings, run=path.name, origin=root)


def detect(source: Source) -> Format:
    for columns, content, instead in _OTHER_LEVELS:
        if source.has(*columns) and not source.has("PSMID"):
            raise NotMatches(f"{source.name} is {content}, not of spectrum matches. Give {instead}.")
    if any(folded(key) == "pepseq1" and source.has(name) for key, name in source.settings.columns.items()):
        return TABLE
    for candidate in FORMATS:
        if candidate.recognises(source):
            return candidate
    listed = ", ".join(name[:30] for name in source.frame.columns[:8])
    raise NotMatches(
        f"{source.name} is no search result that xirtlike knows: it has no column 'PepSeq1' or other "
        f"column of peptides (it begins with: {listed}). Give a table of spectrum matches, or name its "
        "columns under input.columns in the configuration."
    )


def read_source(
    source: Source, kind: Format, dimensions: Mapping[str, str], *, guess_time: bool
) -> pd.DataFrame:
    mapped = _mapping(source, dimensions)
    if kind.read is None:
        fields = plain.read(source, mapped)
    else:
        fields = kind.read(source)
        fields |= plain.read_columns(
            source, {key: name for key, name in mapped.items() if key in plain.NAMES}
        )
    fields |= source.evidence(**{key: name for key, name in mapped.items() if key in EVIDENCE})
    for name in dimensions:
        column = mapped.get(name) or source.find(name)
        if column and (name in mapped or column not in mapped.values()):
            fields[name] = _dimension(source, name, column)
    if "rp" not in dimensions:
        fields.pop("rp", None)
    elif "rp" not in fields and not mapped.keys() & dimensions.keys():
        fields |= plain.guessed_time(source, known_unit=not guess_time)
    add_fixed(fields, source.settings.fixed_modifications or {})
    return assemble(source, fields, dimensions)


def _dimension(source: Source, name: str, column: str) -> pd.Series:
    if name != "rp":
        return source.numbers(column, keep=folded(column) != folded(name))
    return (
        own_minutes(source, column)
        if folded(column) == "rp" and not plain.is_xirt(source)
        else minutes(source, column)
    )


def _mapping(source: Source, dimensions: Mapping[str, str]) -> dict[str, str]:
    """`input.columns`, with both sides spelled as we and the table spell them."""
    ours = {folded(name): name for name in (*COLUMNS, "isDecoy", *EVIDENCE, *dimensions)}
    mapped = {}
    for key, name in source.settings.columns.items():
        if folded(key) not in ours:
            near = get_close_matches(folded(key), ours, n=1)
            hint = (
                f"Did you mean '{ours[near[0]]}'?" if near else "A new dimension goes under `dimensions` too."
            )
            hint = f"Write ours first: '{name}: {key}'." if folded(name) in ours and source.has(key) else hint
            raise InputError(f"input.columns: '{key}' is none of our columns or dimensions. {hint}")
        if column := source.find(name):
            mapped[ours[folded(key)]] = column
        elif source.has(key):
            log.warning(
                "%s has no column '%s' (input.columns), so its own '%s' was read.", source.name, name, key
            )
        else:
            raise source.missing(name, f"Correct '{key}' under input.columns in the configuration.")
    return mapped
