"""The length of each match's link on a structure. Unlinked pairs fall anywhere, so are often too long."""

import pandas as pd

from xirtlike.fdr.protein_positions import protein_sites
from xirtlike.formats.reference.structure import Structure
from xirtlike.matches import is_crosslink
from xirtlike.stored.result_folder import Results
from xirtlike.stored.summary import Summary
from xirtlike.studies.validation.distances import measure_distances
from xirtlike.studies.validation.settings import ValidationSettings


def link_lengths(
    matches: pd.DataFrame, structure: Structure, settings: ValidationSettings
) -> tuple[pd.DataFrame, float]:
    """`distance` and `sign_too_long`, missing for decoys and residues that the structure lacks; the limit."""
    targets = matches[matches["isTT"] & is_crosslink(matches)]
    sites = {
        f"ProteinLinkPos{side}": protein_sites(targets[f"PepPos{side}"], targets[f"LinkPos{side}"])
        for side in (1, 2)
    }
    # Validation measures the accepted residue pairs of a run; here every target match stands for one.
    pairs = targets.assign(**sites, fdrGroup="", q_value=0.0, q_value_search=0.0)
    summary = Summary.of({"fdr_cut": 1.0})
    run = Results(matches, pd.DataFrame(), pairs, pd.DataFrame(), pd.DataFrame(), summary)
    measured = measure_distances(run, structure, [], settings, seed=0)
    links = measured.links.set_axis(targets.index).reindex(matches.index)
    return pd.DataFrame({"distance": links["distance"], "sign_too_long": ~links["within"]}), measured.limit


def flagged_by_distance(table: pd.DataFrame, limit: float) -> pd.DataFrame:
    """Matches and flagged matches in bins of length, one of which ends at the limit."""
    edges = pd.Series([0, 0.6, 1, 1.4, float("inf")]) * limit
    bins = pd.cut(table["distance"], edges, labels=False, include_lowest=True)
    counts = table.groupby(bins)["noncovalent"].agg(matches="size", flagged="sum")
    counts = counts.reindex(range(len(edges) - 1), fill_value=0).reset_index(drop=True)
    return pd.DataFrame({"from": edges, "to": edges.shift(-1)}).join(counts, how="inner")
