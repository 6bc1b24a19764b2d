"""The length of each match's link on a structure. Unlinked pairs are often too long."""

import numpy as np
import pandas as pd

from xirtlike.fdr.protein_positions import protein_sites
from xirtlike.formats.reference.structure import Structure
from xirtlike.matches import is_crosslink
from xirtlike.studies.validation.distances import measure_links
from xirtlike.studies.validation.settings import ValidationSettings

_BIN_EDGES = (0, 0.6, 1, 1.4, np.inf)  # as multiples of the limit


def link_lengths(
    matches: pd.DataFrame, structure: Structure, settings: ValidationSettings
) -> tuple[pd.DataFrame, float]:
    """The `distance` (Å) and `sign_too_long` of each target match, and the limit (Å)."""
    targets = matches[matches["isTT"] & is_crosslink(matches)]
    sites = {}
    for side in (1, 2):
        starts = targets[f"PepPos{side}"]
        in_peptide = targets[f"LinkPos{side}"]
        sites[f"ProteinLinkPos{side}"] = protein_sites(starts, in_peptide)
    pairs = targets.assign(**sites, after=True).reset_index(drop=True)
    measured = measure_links(pairs, matches, structure, [], settings, seed=0)
    links = measured.links.set_axis(targets.index).reindex(matches.index)
    columns = links[["distance"]].assign(sign_too_long=~links["within"])
    return columns, measured.limit


def flagged_by_distance(table: pd.DataFrame, limit: float) -> pd.DataFrame:
    """Count matches and flagged matches in bins of length. One bin ends at `limit`."""
    edges = limit * np.array(_BIN_EDGES)
    bins = pd.cut(table["distance"], edges, include_lowest=True)
    flags = table.groupby(bins, observed=False)["noncovalent"]
    return pd.DataFrame(
        {
            "from": edges[:-1],
            "to": edges[1:],
            "matches": flags.size().to_numpy(),
            "flagged": flags.sum().to_numpy(),
        }
    )
