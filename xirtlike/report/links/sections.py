"""The sections `link-map` and `spectrum-viewer`."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from xirtlike.report.blocks import Block, LinkMap, Section, SpectrumViewer, Text
from xirtlike.report.labels import LEVEL_NAMES, cut_name, listed
from xirtlike.report.links.hierarchy import LinkHierarchy, link_hierarchy
from xirtlike.report.links.match_details import (
    LISTED_FEATURES,
    retention_axes,
    strongest_features,
)
from xirtlike.report.links.proteins import protein_table
from xirtlike.report.packing import PackedTable, pack_table
from xirtlike.rescoring.svm import LinearSvm
from xirtlike.stored.annotated_spectra import StoredSpectra
from xirtlike.stored.result_folder import Results

# The room for data in megabytes. With the figures and the scripts, the page stays under 15.
_TOTAL_MEGABYTES = 12.0
_PROTEIN_MEGABYTES = 1.5
_PAIR_MEGABYTES = 0.7
_LINK_MEGABYTES = 2.5
_LEAST_MATCH_MEGABYTES = 2.5  # the spectra may take the rest

_Q_DIGITS = 6
_DIGITS = {
    "q": _Q_DIGITS,
    "q_search": _Q_DIGITS,
    "pep": 4,
    "score": 2,
    "search_score": 2,
    "svm": 3,
    "base": 3,
    **{f"shap{place}": 3 for place in range(LISTED_FEATURES)},
    **{f"value{place}": 6 for place in range(LISTED_FEATURES)},
}


def link_sections(
    results: Results, svms: Sequence[LinearSvm], spectra: StoredSpectra | None
) -> list[Section]:
    """Make the interactive part of the report.

    Args:
        results: The run.
        svms: Its SVMs, which explain the score of a match. May be empty.
        spectra: Its annotated spectra, if it was given peak lists.

    Returns:
        The link map and, with spectra, the spectrum viewer.
    """
    hierarchy = link_hierarchy(results)
    if hierarchy.links.empty:
        nothing = Text(
            f"No target link has a q-value of {cut_name(hierarchy.widest_cut)} or less."
        )
        return [Section("link-map", "Link map", [nothing])]

    proteins = protein_table(hierarchy, results.csms)
    tables = {"proteins": pack_table(proteins, {}, _PROTEIN_MEGABYTES)}
    nodes = proteins.index[: tables["proteins"].rows]
    tables["pairs"] = pack_table(
        _item_table(hierarchy.pairs, nodes), _DIGITS, _PAIR_MEGABYTES
    )
    tables["links"] = pack_table(
        _link_table(hierarchy.links, nodes), _DIGITS, _LINK_MEGABYTES
    )

    room = _TOTAL_MEGABYTES - sum(table.megabytes for table in tables.values())
    shown_spectra = (
        _spectra_that_fit(spectra.packed, room - _LEAST_MATCH_MEGABYTES)
        if spectra
        else {}
    )
    room -= len(json.dumps(shown_spectra)) / 1e6
    tables["matches"] = _packed_matches(results, hierarchy.matches, svms, room)

    link_map = LinkMap(_link_map_content(results, hierarchy, tables))
    sections = [
        Section(
            "link-map",
            "Link map",
            [link_map, Text(_coverage(hierarchy, tables), "aside")],
        )
    ]
    if spectra is not None:
        sections.append(
            Section(
                "spectrum-viewer", "Spectra", _viewer_blocks(spectra, shown_spectra)
            )
        )
    return sections


def _link_map_content(
    results: Results, hierarchy: LinkHierarchy, tables: dict[str, PackedTable]
) -> dict[str, Any]:
    summary = results.summary
    return {
        "cut": summary.fdr_cut,
        "widest_cut": hierarchy.widest_cut,
        "rescored": summary.was_rescored,
        "score_offset": summary.rescoring.score_offset if summary.rescoring else 0,
        "level": hierarchy.level,
        "axes": retention_axes(results),
        **{name: table.columns for name, table in tables.items()},
    }


def _q_columns(table: pd.DataFrame) -> dict[str, pd.Series]:
    """Rounded up, so that nothing passes a cut in the page that fails it in the files."""
    scale = 10**_Q_DIGITS
    columns = {}
    for name, column in (("q", "q_value"), ("q_search", "q_value_search")):
        columns[name] = np.ceil((table[column] * scale).round(6)) / scale
    if "pep" in table:
        columns["pep"] = table["pep"]
    return columns


def _item_table(items: pd.DataFrame, nodes: pd.Index) -> pd.DataFrame:
    """What protein pairs and links have in common. A protein is its row in the table of proteins."""
    table = pd.DataFrame(
        {
            "protein1": nodes.get_indexer(items["node1"]),
            "protein2": nodes.get_indexer(items["node2"]),
            "match_count": items["matches"],
            "score": items["rescored"],
            **_q_columns(items),
        }
    )
    return table[(table["protein1"] >= 0) & (table["protein2"] >= 0)]


def _link_table(links: pd.DataFrame, nodes: pd.Index) -> pd.DataFrame:
    own_columns = links[["key", "site1", "site2"]].assign(
        is_self=links["fdrGroup"] == "self"
    )
    if "PepSeq1" in links:
        own_columns = own_columns.assign(
            peptide1=links["PepSeq1"], peptide2=links["PepSeq2"]
        )
    return _item_table(links, nodes).join(own_columns)


def _packed_matches(
    results: Results, matches: pd.DataFrame, svms: Sequence[LinearSvm], megabytes: float
) -> PackedTable:
    columns = {
        "key": matches["key"],
        "id": matches["PSMID"],
        "run": matches["run"],
        "scan": matches["scan"],
        "charge": matches["Charge"],
        "peptide1": matches["PepSeq1"],
        "peptide2": matches["PepSeq2"],
        "site1": matches["LinkPos1"],
        "site2": matches["LinkPos2"],
        "search_score": matches["Score"],
        "svm": matches["svm"],
        "score": matches["rescored"],
        **_q_columns(matches),
    }
    digits = dict(_DIGITS)
    for place, axis in enumerate(retention_axes(results)):
        columns[f"observed{place}"] = matches[axis["column"]]
        columns[f"predicted{place}"] = matches[f"{axis['column']}_predicted"]
        digits |= {f"observed{place}": 2, f"predicted{place}": 2}
    table = pd.DataFrame(columns).join(strongest_features(results, matches.index, svms))
    return pack_table(table, digits, megabytes)


def _coverage(hierarchy: LinkHierarchy, tables: dict[str, PackedTable]) -> str:
    """Say what the page holds, and what was left out to keep it small."""
    levels = {
        "ppis": (tables["pairs"], hierarchy.pairs),
        hierarchy.level: (tables["links"], hierarchy.links),
        "csms": (tables["matches"], hierarchy.matches),
    }
    left_out = [
        f"{len(whole) - packed.rows:,} of {len(whole):,} {LEVEL_NAMES[level].lower()}"
        for level, (packed, whole) in levels.items()
        if packed.rows < len(whole)
    ]
    text = f"The map holds targets up to a q-value of {cut_name(hierarchy.widest_cut)}."
    if left_out:
        text += (
            f" To keep the page small, it leaves out {listed(left_out)}: rejected links before accepted "
            "ones, and further matches of a link before any best one."
        )
    return f"{text} The CSV files have every row, decoys too."


def _spectra_that_fit(packed: dict[str, str], megabytes: float) -> dict[str, str]:
    """The first ones, which are those of the most important links."""
    sizes = np.cumsum([len(psmid) + len(text) for psmid, text in packed.items()])
    count = int(np.searchsorted(sizes, megabytes * 1e6))
    return dict(list(packed.items())[:count])


def _viewer_blocks(spectra: StoredSpectra, shown: dict[str, str]) -> list[Block]:
    count = f"{len(shown):,} of {spectra.links:,}"
    sentences = [
        f"The page holds the best match's spectrum for {count} accepted links."
    ]
    for reason, skipped in spectra.skipped.items():
        sentences.append(f"{skipped:,} could not be annotated: {reason}.")
    left_out = spectra.links - len(shown) - sum(spectra.skipped.values())
    if left_out > 0:
        sentences.append(
            f"{left_out:,} were left out to keep the page small, self links of low score first. "
            "xirtlike fragmentation --annotate PSMID draws any match."
        )
    note = Text(" ".join(sentences), "aside")
    return [SpectrumViewer(shown), note] if shown else [note]
