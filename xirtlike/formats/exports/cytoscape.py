"""The accepted protein pairs as a table of edges, which Cytoscape imports."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

from xirtlike.formats.exports.common import DECOY_RATIO, accepted_targets, text_in
from xirtlike.formats.exports.export_context import ExportContext
from xirtlike.formats.exports.open_sites import has_open_site
from xirtlike.formats.text.tables import write_table
from xirtlike.runtime.console import log

_Ends = tuple[frozenset[str], frozenset[str]]  # the proteins at each end

_ATTRIBUTES = (
    *("fdrGroup", "homomultimeric", "q_value", "pep", "rescored"),
    *("spectra", "peptide_pairs", "runs", "needs_context", "ppi_id"),
)


def write_cytoscape(matches: pd.DataFrame, path: Path, context: ExportContext) -> None:
    """Write an edge for each pair. A protein group is one node."""
    pairs = accepted_targets(context.ppis, context.fdr_cut, "protein pair", "Cytoscape")
    is_named = (pairs["Protein1"] != "") & (pairs["Protein2"] != "")
    if not is_named.all():
        log.warning(
            "%d accepted pairs have no protein, and go to the node 'unknown'. Give "
            "--fasta to rescore or fdr.",
            (~is_named).sum(),
        )
    edges = pd.DataFrame(
        {
            "source": pairs["Protein1"].replace("", "unknown"),
            "interaction": "crosslink",
            "target": pairs["Protein2"].replace("", "unknown"),
            "source_gene": text_in(pairs, "Gene1"),
            "target_gene": text_in(pairs, "Gene2"),
        }
    )
    edges = edges.join(pairs.filter(_ATTRIBUTES))
    links = _links_by_proteins(context)
    of_edges = [links[_ends(pair)] for pair in pairs.itertuples()]
    edges["residue_pairs"] = list(map(len, of_edges))
    edges["links"] = list(map(", ".join, of_edges))
    if context.decoys_per_target != 1:
        edges[DECOY_RATIO] = context.decoys_per_target
    write_table(edges, path)


def _ends(pair: Any) -> _Ends:
    """A residue pair lists a protein once for each place of the peptide, in any order."""
    return frozenset(pair.Protein1.split(";")), frozenset(pair.Protein2.split(";"))


def _links_by_proteins(context: ExportContext) -> dict[_Ends, list[str]]:
    """The accepted residue pairs, as `12 to 40`, or `12 to 40?` if a site is open."""
    links: dict[_Ends, list[str]] = defaultdict(list)
    pairs = context.residue_pairs
    if pairs is None:
        return links
    pairs = pairs[pairs["isTT"] & (pairs["q_value"] <= context.fdr_cut)]
    for pair, is_open in zip(pairs.itertuples(), has_open_site(pairs), strict=True):
        first = pair.ProteinLinkPos1 or "unknown"
        second = pair.ProteinLinkPos2 or "unknown"
        mark = "?" if is_open else ""
        one, other = _ends(pair)
        links[one, other].append(f"{first} to {second}{mark}")
        if one != other:
            links[other, one].append(f"{second} to {first}{mark}")
    return links
