"""The sections `link-map` and `spectrum-viewer`."""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd

from xirtlike.fdr.homomultimers import HOMOMULTIMERIC
from xirtlike.formats.reference.fasta import Protein
from xirtlike.matches import SETTLED, numbers_of
from xirtlike.report.labels import LEVEL_NAMES, cut_name, listed
from xirtlike.report.links.hierarchy import LinkHierarchy, link_hierarchy
from xirtlike.report.links.match_details import (
    LISTED_FEATURES,
    retention_axes,
    score_details,
)
from xirtlike.report.links.proteins import names_beside_nodes, protein_table
from xirtlike.report.packing import MOST_ROWS, PackedTable, pack_table
from xirtlike.report.page_parts import Block, LinkMap, Section, SpectrumViewer, Text
from xirtlike.report.reasons import score_cuts
from xirtlike.rescoring.svm import LinearSvm
from xirtlike.stored.annotated_spectra import StoredSpectra
from xirtlike.stored.result_folder import RunTables

# The room for data in megabytes. With the figures and the scripts, the page stays under
# 15.
_TOTAL_MEGABYTES = 11.5
_PROTEIN_MEGABYTES = 1.5
_PAIR_MEGABYTES = 0.7
_LINK_MEGABYTES = 3.0
_LEAST_MATCH_MEGABYTES = 2.5  # the spectra may take the rest

# What a link or a protein pair rests on. A stored run may have only the first.
_SUPPORT = (
    "matches",
    "spectra",
    "peptide_pairs",
    "runs",
    "worse_peptide_fragments",
    "needs_context",
)
_Q_DIGITS = 6
_DIGITS = {
    "q": _Q_DIGITS,
    "q_search": _Q_DIGITS,
    "pep": 4,
    "probability1": 3,
    "probability2": 3,
    "score": 2,
    "search_score": 2,
    "svm": 3,
    "base": 3,
    **{f"shap{place}": 3 for place in range(LISTED_FEATURES)},
    **{f"value{place}": 6 for place in range(LISTED_FEATURES)},
}


def link_sections(
    results: RunTables,
    svms: Sequence[LinearSvm],
    spectra: StoredSpectra | None,
    database: Sequence[Protein] = (),
) -> list[Section]:
    """The link map and, with spectra, the spectrum viewer."""
    hierarchy = link_hierarchy(results)
    if hierarchy.links.empty:
        widest = cut_name(hierarchy.widest_cut)
        nothing = Text(f"No target link has a q-value of {widest} or less.")
        return [Section("link-map", "Link map", [nothing])]

    tables = _packed_items(hierarchy, protein_table(hierarchy, results.csms, database))
    room = _TOTAL_MEGABYTES - sum(table.megabytes for table in tables.values())
    all_spectra = spectra.packed if spectra else {}
    shown_spectra = _spectra_that_fit(all_spectra, room - _LEAST_MATCH_MEGABYTES)
    room -= len(json.dumps(shown_spectra)) / 1e6
    tables["matches"] = _packed_matches(results, hierarchy.matches, svms, room)

    summary = results.summary
    content = {  # for scripts/link_data.js
        "cut": summary.fdr_cut,
        "widest_cut": hierarchy.widest_cut,
        "rescored": summary.was_rescored,
        "score_offset": summary.rescoring.score_offset if summary.rescoring else 0,
        "score_cuts": score_cuts(results.csms, summary.fdr_cut),
        "settled": SETTLED,
        "level": hierarchy.level,
        "axes": retention_axes(results),
        **{name: table.columns for name, table in tables.items()},
    }
    link_map = LinkMap(content)
    coverage = Text(_coverage(hierarchy, tables), "aside")
    sections = [Section("link-map", "Link map", [link_map, coverage])]
    if spectra is not None:
        viewer = _viewer_blocks(spectra, shown_spectra)
        sections.append(Section("spectrum-viewer", "Spectra", viewer))
    return sections


def _packed_items(
    hierarchy: LinkHierarchy, all_proteins: pd.DataFrame
) -> dict[str, PackedTable]:
    """The `proteins`, `pairs` and `links` that fit."""
    proteins = pack_table(all_proteins, {}, _PROTEIN_MEGABYTES)
    nodes = all_proteins.index[: proteins.rows]
    pairs = _item_table(hierarchy.pairs, nodes)
    links = _link_table(hierarchy.links, nodes)
    return {
        "proteins": proteins,
        "pairs": pack_table(pairs, _DIGITS, _PAIR_MEGABYTES),
        "links": pack_table(links, _DIGITS, _LINK_MEGABYTES),
    }


def _q_columns(table: pd.DataFrame) -> dict[str, pd.Series]:
    """Rounded up, so that nothing passes in the page that fails in the files."""
    scale = 10**_Q_DIGITS
    columns = {}
    for name, column in (("q", "q_value"), ("q_search", "q_value_search")):
        scaled = (table[column] * scale).round(6)
        columns[name] = np.ceil(scaled) / scale
    if "pep" in table:
        columns["pep"] = table["pep"]
    return columns


def _item_table(items: pd.DataFrame, nodes: pd.Index) -> pd.DataFrame:
    """What protein pairs and links have in common. Each points at two `nodes`."""
    first = nodes.get_indexer(items["node1"])
    second = nodes.get_indexer(items["node2"])
    columns = {
        "protein1": first,
        "protein2": second,
        **{name: items[name] for name in _SUPPORT if name in items},
        "score": items["rescored"],
        **_q_columns(items),
    }
    is_in_page = (first >= 0) & (second >= 0)
    return pd.DataFrame(columns)[is_in_page]


def _link_table(links: pd.DataFrame, nodes: pd.Index) -> pd.DataFrame:
    columns = {
        "key": links["key"],
        "site1": links["site1"],
        "site2": links["site2"],
        "is_self": links["fdrGroup"] == "self",
        "two_copies": links.get(HOMOMULTIMERIC, False),
        "other_names": pd.Series(names_beside_nodes(links), links.index, "str"),
    }
    if "PepSeq1" in links:
        columns |= {"peptide1": links["PepSeq1"], "peptide2": links["PepSeq2"]}
    else:
        for side in "12":
            # Candidates count along the protein listed first, which may not be drawn.
            listed_first = links[f"ProteinLinkPos{side}"].str.extract(r"^(\d+)")[0]
            shift = links[f"site{side}"] - listed_first.astype(float)
            columns |= _site_columns(links, side, shift)
    return _item_table(links, nodes).join(pd.DataFrame(columns))


def _site_columns(
    table: pd.DataFrame, side: str, shift: pd.Series | int = 0
) -> dict[str, pd.Series]:
    """A site's probability and, unless it is settled, its candidates plus `shift`."""
    if f"SiteProbability{side}" not in table:
        return {}
    probability = pd.Series(numbers_of(table, f"SiteProbability{side}"), table.index)
    listed_sites = table.get(f"SiteCandidates{side}", pd.Series("", table.index))
    in_doubt = listed_sites[probability < SETTLED].astype("str")
    sites = pd.to_numeric(in_doubt.str.split(";").explode(), errors="coerce")
    sites = (sites + shift).dropna().astype(int).astype("str")
    candidates = sites.groupby(level=0).agg(";".join).reindex(table.index)
    # Rounded down, so that no site is settled in the page and not in the files.
    rounded = np.floor((1000 * probability).round(6)) / 1000
    return {
        f"probability{side}": rounded,
        f"candidates{side}": candidates.astype("str"),
    }


def _packed_matches(
    results: RunTables,
    matches: pd.DataFrame,
    svms: Sequence[LinearSvm],
    megabytes: float,
) -> PackedTable:
    """Pack the matches, with their retention and what moved their scores."""
    matches = matches.head(MOST_ROWS)  # no more are explained than can be packed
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
        **_site_columns(matches, "1"),
        **_site_columns(matches, "2"),
        "search_score": matches["Score"],
        "svm": matches["svm"],
        "score": matches["rescored"],
        **_q_columns(matches),
    }
    digits = dict(_DIGITS)
    for place, axis in enumerate(retention_axes(results)):
        columns[f"observed{place}"] = matches[axis["column"]]
        columns[f"predicted{place}"] = matches[axis["column"] + "_predicted"]
        digits |= {f"observed{place}": 2, f"predicted{place}": 2}
    table = pd.DataFrame(columns).join(score_details(results, matches, svms))
    return pack_table(table, digits, megabytes)


def _coverage(hierarchy: LinkHierarchy, tables: dict[str, PackedTable]) -> str:
    """Say what the page holds, and what was left out to keep it small."""
    levels = {
        "ppis": (tables["pairs"], hierarchy.pairs),
        hierarchy.level: (tables["links"], hierarchy.links),
        "csms": (tables["matches"], hierarchy.matches),
    }
    left_out = []
    for level, (packed, whole) in levels.items():
        missing = len(whole) - packed.rows
        items = LEVEL_NAMES[level].lower()
        if missing:
            left_out.append(f"{missing:,} of {len(whole):,} {items}")
    text = f"The map holds targets up to a q-value of {cut_name(hierarchy.widest_cut)}."
    if left_out:
        text += (
            f" To keep the page small, it leaves out {listed(left_out)}: rejected "
            "links before accepted ones, and further matches of a link before any "
            "best one."
        )
    return f"{text} The CSV files have every row, decoys too."


def _spectra_that_fit(packed: dict[str, str], megabytes: float) -> dict[str, str]:
    """The first ones, which are those of the most important links."""
    room = megabytes * 1e6
    fitting = {}
    for psmid, spectrum in packed.items():
        room -= len(psmid) + len(spectrum)
        if room <= 0:
            break
        fitting[psmid] = spectrum
    return fitting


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
            f"{left_out:,} were left out to keep the page small, self links of low "
            "score first. xirtlike fragmentation --annotate PSMID draws any match."
        )
    note = Text(" ".join(sentences), "aside")
    return [SpectrumViewer(shown), note] if shown else [note]
