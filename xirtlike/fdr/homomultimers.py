"""Links that must join two copies of one protein, because their peptides overlap.

One molecule yields each of its residues to only one peptide.
"""

import numpy as np
import pandas as pd

from xirtlike.matches import bare

HOMOMULTIMERIC = "homomultimeric"

# Some engines give a decoy the name of its target, so the class is part of the key.
_PROTEIN_KEY = ["Protein1", "Protein2", "isTT", "isTD"]
_SITE_COLUMNS = ["PepPos1", "PepPos2", "LinkPos1", "LinkPos2"]


def peptides_overlap(pairs: pd.DataFrame) -> pd.Series:
    """Flag the matches or peptide pairs whose peptides overlap wherever they may lie.

    A peptide that is also in another protein, or elsewhere in its own, proves nothing.
    Without positions, one peptide has to hold the other.
    """
    candidates = pairs[_lie_once_in_one_protein(pairs)]
    first = bare(candidates["PepSeq1"])
    second = bare(candidates["PepSeq2"])
    start1 = _positions(candidates["PepPos1"])
    start2 = _positions(candidates["PepPos2"])
    stop1 = start1 + first.str.len()
    stop2 = start2 + second.str.len()
    overlap = (start1 < stop2) & (start2 < stop1)

    unplaced = start1.isna() | start2.isna()
    sequences = zip(first[unplaced], second[unplaced], strict=True)
    are_nested = [one in other or other in one for one, other in sequences]
    overlap[unplaced] = np.array(are_nested, bool)
    return overlap.reindex(pairs.index, fill_value=False)


def residue_pair_flags(
    residue_pairs: pd.DataFrame, csms: pd.DataFrame, fdr_cut: float
) -> pd.Series:
    """Flag the residue pairs whose best match, or any accepted one, overlaps."""
    csms = _self_matches(csms)
    match_sites = [
        _positions(csms[f"PepPos{side}"]) + csms[f"LinkPos{side}"].astype(float) - 1
        for side in "12"
    ]
    proven = _proven_keys(_site_keys(csms, *match_sites), csms, fdr_cut)
    site1, site2 = (_positions(residue_pairs[f"ProteinLinkPos{side}"]) for side in "12")
    keys = _site_keys(residue_pairs, site1, site2)
    return site1.notna() & site2.notna() & keys.isin(proven)


def protein_pair_flags(
    ppis: pd.DataFrame, csms: pd.DataFrame, fdr_cut: float
) -> pd.Series:
    """Flag the proteins whose best link to themselves, or any accepted one, overlaps."""
    csms = _self_matches(csms)
    proven = _proven_keys(_protein_keys(csms), csms, fdr_cut)
    return _protein_keys(ppis).isin(proven)


def _lie_once_in_one_protein(pairs: pd.DataFrame) -> pd.Series:
    """Flag the pairs of two targets, or two decoys, with one place each."""
    protein = pairs["Protein1"]
    is_pair = pairs["PepSeq2"] != ""
    in_one_protein = (protein != "") & (protein == pairs["Protein2"])
    flags = is_pair & in_one_protein & ~pairs["isTD"]
    for column in ("Protein1", "PepPos1", "PepPos2"):
        flags &= ~pairs[column].str.contains(";", regex=False)
    return flags


def _positions(lists: pd.Series) -> pd.Series:
    """The number in each `;` list; NaN if it has none or several."""
    return pd.to_numeric(lists, errors="coerce").astype(float)


def _self_matches(csms: pd.DataFrame) -> pd.DataFrame:
    """The matches within one protein that took part in the FDR estimate, best first."""
    is_self = csms["Protein1"] == csms["Protein2"]
    took_part = csms["q_value"].notna()
    columns = [*_PROTEIN_KEY, *_SITE_COLUMNS, "rescored", "q_value", HOMOMULTIMERIC]
    kept = csms.loc[is_self & took_part, columns]
    return kept.sort_values(["rescored", HOMOMULTIMERIC], ascending=[False, True])


def _proven_keys(keys: pd.Series, csms: pd.DataFrame, fdr_cut: float) -> pd.Series:
    """The items that their best match, or an accepted one, shows to be homomultimeric."""
    is_trusted = (csms["q_value"] <= fdr_cut) | ~keys.duplicated()
    return keys[is_trusted & csms[HOMOMULTIMERIC]]


def _protein_keys(table: pd.DataFrame) -> pd.Series:
    return pd.util.hash_pandas_object(table[_PROTEIN_KEY], index=False)


def _site_keys(table: pd.DataFrame, site1: pd.Series, site2: pd.Series) -> pd.Series:
    """Equal numbers for the rows that link the same residues, in either order."""
    sites = {"lower": np.minimum(site1, site2), "higher": np.maximum(site1, site2)}
    return pd.util.hash_pandas_object(table[_PROTEIN_KEY].assign(**sites), index=False)
