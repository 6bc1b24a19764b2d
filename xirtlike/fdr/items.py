"""Which item each match belongs to at each FDR level, as integer keys."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.fdr.protein_positions import ProteinPositions
from xirtlike.matches import bare, both_peptides, decoy_count

LEVELS = ("csms", "peptide_pairs", "residue_pairs", "ppis")
ID_COLUMNS = {
    "peptide_pairs": "peptide_pair_id",
    "residue_pairs": "residue_pair_id",
    "ppis": "ppi_id",
}

# Decoys are taken to be worse placed than targets once the share without a place
# differs by this.
_UNEVEN_SHARE = 0.05


@dataclass(frozen=True)
class ItemKeys:
    """Keys are whole numbers from 0, one per match.

    Attributes:
        by_level: Equal for the matches of one item. Targets, decoys and groups never
            share an item.
        peptides: Shape (2, matches); equal for equal sequences, without modifications
            and with I as L.
        sequence_pair: Equal for the same two such sequences, whatever their order,
            sites and charge.
        proteins: Shape (2, matches); a decoy has the key of its target, and 0 is
            unknown.
        fused_pair: Equal for a protein pair and its decoy versions.
        reaches_proteins: Whether the match may count towards residue and protein pairs.
        uneven_levels: The levels at which decoys lack the proteins or positions that
            targets have.
        unformed_levels: Those at which no target has them.
    """

    by_level: Mapping[str, np.ndarray]
    peptides: np.ndarray
    sequence_pair: np.ndarray
    proteins: np.ndarray
    fused_pair: np.ndarray
    reaches_proteins: np.ndarray
    uneven_levels: tuple[str, ...]
    unformed_levels: tuple[str, ...]


def item_keys(
    matches: pd.DataFrame,
    positions: ProteinPositions,
    is_self: np.ndarray,
    competes: np.ndarray,
) -> ItemKeys:
    """Number the items of all four levels."""
    decoys = decoy_count(matches)
    class_and_group = combined_keys(decoys, is_self)
    modified, spellings = pd.factorize(both_peptides(matches, "PepSeq"))
    sites = both_peptides(matches, "LinkPos").to_numpy(int, na_value=0)
    linked_peptides = pair_of(combined_keys(modified, sites))
    peptide_pair = combined_keys(linked_peptides, class_and_group)
    charge = matches["Charge"].to_numpy(int, na_value=0)
    by_level = {
        "csms": combined_keys(peptide_pair, charge),
        "peptide_pairs": peptide_pair,
    }

    is_decoy = both_peptides(matches, "Decoy").to_numpy(bool)
    # Each of a target's k decoys is a protein of its own, or they would count as one.
    which_decoy = np.where(is_decoy, positions.names.ravel(), -1)
    uneven_levels = []
    unformed_levels = []
    places = {"residue_pairs": positions.residues, "ppis": positions.proteins}
    for level, ends in places.items():
        placed = (ends != 0).all(axis=0)
        flagged_ends = combined_keys(ends.ravel(), which_decoy)
        pair = combined_keys(pair_of(flagged_ends), class_and_group)
        by_level[level] = _or_alone(pair, placed, peptide_pair)
        if not placed[competes & (decoys == 0)].any():
            unformed_levels.append(level)
        elif _decoys_lack_places(placed[competes], decoys[competes]):
            uneven_levels.append(level)

    unmodified = bare(pd.Series(spellings, dtype="str"))
    sequence_of_spelling, _ = pd.factorize(unmodified.str.replace("I", "L"), sort=True)
    peptides = sequence_of_spelling[modified].reshape(2, len(matches))
    sequence_pair = pair_of(peptides)
    named = (positions.proteins != 0).all(axis=0)
    # With no protein on any target there is nothing for the decoys to be compared with.
    targets_are_named = (named & (decoys == 0)).any()
    has_targets = (competes & (decoys == 0)).any()
    return ItemKeys(
        by_level=by_level,
        peptides=peptides,
        sequence_pair=sequence_pair,
        proteins=positions.proteins,
        fused_pair=_or_alone(pair_of(positions.proteins), named, sequence_pair),
        reaches_proteins=named | ((decoys > 0) & targets_are_named),
        uneven_levels=tuple(uneven_levels),
        unformed_levels=tuple(unformed_levels) if has_targets else (),
    )


def combined_keys(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """One key from 0 for each distinct pair of a key and any value."""
    codes, distinct = pd.factorize(second)
    combined = first.astype(np.int64) * len(distinct) + codes
    keys, _ = pd.factorize(combined)
    return keys


def pair_of(ends: np.ndarray) -> np.ndarray:
    """A key for two ends in either order, from all first ends and then all second."""
    ends = ends.reshape(2, ends.size // 2)
    return combined_keys(ends.min(axis=0), ends.max(axis=0))


def best_of_each(keys: np.ndarray, score: np.ndarray) -> np.ndarray:
    """The position of each key's best score, in the keys' order; the first on a tie."""
    order = np.lexsort((-score, keys))
    starts_a_key = np.diff(keys[order], prepend=-1) != 0
    return order[starts_a_key]


def _or_alone(
    pair: np.ndarray, placed: np.ndarray, peptide_pair: np.ndarray
) -> np.ndarray:
    """A peptide pair without a place stays an item of its own."""
    keys, _ = pd.factorize(np.where(placed, pair, -1 - peptide_pair))
    return keys


def _decoys_lack_places(placed: np.ndarray, decoys: np.ndarray) -> bool:
    def share_unplaced(rows: np.ndarray) -> float:
        return np.sum(rows & ~placed) / max(rows.sum(), 1)

    of_decoys = share_unplaced(decoys > 0)
    of_targets = share_unplaced(decoys == 0)
    return of_decoys > of_targets + _UNEVEN_SHARE
