"""Links that must join two copies of one protein, because their peptides overlap in its sequence.

One molecule yields each of its residues to only one peptide.
"""

import numpy as np
import pandas as pd

from xirtlike.matches import bare

HOMOMULTIMERIC = "homomultimeric"


def peptides_overlap(pairs: pd.DataFrame) -> pd.Series:
    """Flag the pairs whose peptides overlap wherever they may lie.

    A peptide that is also in another protein, or also elsewhere in its own, proves nothing.

    Args:
        pairs: Matches or peptide pairs, with `PepSeq`, `Protein`, `PepPos` and `Decoy` of both sides.

    Returns:
        A flag for each row. Without positions, one peptide has to hold the other.
    """
    in_one_protein = (
        (pairs["PepSeq2"] != "")
        & (pairs["Protein1"] == pairs["Protein2"])
        & (pairs["Protein1"] != "")
        & ~pairs["isTD"]
        & ~(pairs["Protein1"] + pairs["PepPos1"] + pairs["PepPos2"]).str.contains(
            ";", regex=False
        )
    )
    candidates = pairs[in_one_protein]
    first = bare(candidates["PepSeq1"])
    second = bare(candidates["PepSeq2"])
    start1 = _starts(candidates, "1")
    start2 = _starts(candidates, "2")
    overlap = (start1 < start2 + second.str.len()) & (start2 < start1 + first.str.len())

    unplaced = start1.isna() | start2.isna()
    sequences = zip(first[unplaced], second[unplaced], strict=True)
    overlap[unplaced] = np.array(
        [one in other or other in one for one, other in sequences], bool
    )
    return overlap.reindex(pairs.index, fill_value=False)


def residue_pair_flags(
    residue_pairs: pd.DataFrame, csms: pd.DataFrame, fdr_cut: float
) -> pd.Series:
    """Flag the residue pairs whose best match, or any accepted one, has overlapping peptides.

    Args:
        residue_pairs: That table of a run.
        csms: Its matches, with `rescored`, `q_value` and the flags of `peptides_overlap`.
        fdr_cut: The q-value up to which a match is accepted.
    """
    csms = _self_matches(csms)
    sites = [
        _starts(csms, side) + csms[f"LinkPos{side}"].astype(float) - 1 for side in "12"
    ]
    proven = _proven_items(_site_keys(csms, *sites), csms, fdr_cut)
    sites = [
        pd.to_numeric(residue_pairs[f"ProteinLinkPos{side}"], errors="coerce")
        for side in "12"
    ]
    keys = _site_keys(residue_pairs, *sites)
    return keys.isin(proven) & sites[0].notna() & sites[1].notna()


def protein_pair_flags(
    ppis: pd.DataFrame, csms: pd.DataFrame, fdr_cut: float
) -> pd.Series:
    """Flag the proteins whose best link to themselves, or any accepted one, has overlapping peptides.

    Args:
        ppis: The protein pairs of a run.
        csms: Its matches, with `rescored`, `q_value` and the flags of `peptides_overlap`.
        fdr_cut: The q-value up to which a match is accepted.
    """
    csms = _self_matches(csms)
    proven = _proven_items(_protein_keys(csms), csms, fdr_cut)
    return _protein_keys(ppis).isin(proven)


def _starts(pairs: pd.DataFrame, side: str) -> pd.Series:
    """The start of each peptide; NaN if it is unknown or there are several."""
    return pd.to_numeric(pairs[f"PepPos{side}"], errors="coerce").astype(float)


def _self_matches(csms: pd.DataFrame) -> pd.DataFrame:
    """The matches within one protein that took part in the FDR estimate, best first."""
    rows = (csms["Protein1"] == csms["Protein2"]) & csms["q_value"].notna()
    columns = [
        "Protein1",
        "Protein2",
        "PepPos1",
        "PepPos2",
        "LinkPos1",
        "LinkPos2",
        "isTT",
        "isTD",
    ]
    kept = csms.loc[rows, [*columns, "rescored", "q_value", HOMOMULTIMERIC]]
    return kept.sort_values(["rescored", HOMOMULTIMERIC], ascending=[False, True])


def _proven_items(keys: pd.Series, csms: pd.DataFrame, fdr_cut: float) -> pd.Series:
    is_trusted = (csms["q_value"] <= fdr_cut) | ~keys.duplicated()
    return keys[is_trusted & csms[HOMOMULTIMERIC]]


def _protein_keys(table: pd.DataFrame) -> pd.Series:
    """Some engines give a decoy the name of its target, so the class is part of the key."""
    return pd.util.hash_pandas_object(
        table[["Protein1", "Protein2", "isTT", "isTD"]], index=False
    )


def _site_keys(table: pd.DataFrame, site1: pd.Series, site2: pd.Series) -> pd.Series:
    parts = {
        "proteins": _protein_keys(table),
        "lower": np.minimum(site1, site2).astype(float),
        "higher": np.maximum(site1, site2).astype(float),
    }
    return pd.util.hash_pandas_object(pd.DataFrame(parts), index=False)
