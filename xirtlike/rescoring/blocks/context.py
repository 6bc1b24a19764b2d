"""Protein context: a link is likelier between proteins that other links have shown.

It is fair only when fused (Bogdanow and Liu): a decoy protein counts as its target, both for giving
support and for receiving it. No feature uses a site's position, or support from a match's own peptide pair.
"""

import numpy as np
import pandas as pd

from xirtlike.fdr.competition import HETEROMERIC, SELF
from xirtlike.fdr.items import combined_keys
from xirtlike.rescoring.blocks.block import BlockInput, FeatureBlock

CONTEXT = "context"

_SUPPORTING_FDR = 0.05
_FEWEST_PROTEIN_PAIRS = 20
_UNTRACEABLE = "decoys cannot be traced to their target proteins"
_FEW_PAIRS = f"fewer than {_FEWEST_PROTEIN_PAIRS} protein pairs are accepted, too few to fill the folds"


def context_block(given: BlockInput) -> FeatureBlock | None:
    """Count the other accepted peptide pairs that hold each of a match's proteins, and those that join them.

    A count enters by its logarithm, and by whether it is above 0: the first link says most.
    """
    competition = given.competition
    if not given.settings.context or given.q_value is None:
        return None
    if not competition.decoys_are_traceable:
        return FeatureBlock(CONTEXT, given.matches[[]], dropped={CONTEXT: _UNTRACEABLE})
    keys = competition.keys
    # Decoys that pass give support too.
    accepted = (given.q_value <= _SUPPORTING_FDR) & (keys.proteins != 0).all(axis=0)
    heteromeric = accepted & competition.members[HETEROMERIC]
    if len(np.unique(keys.fused_pair[heteromeric])) < _FEWEST_PROTEIN_PAIRS:
        return FeatureBlock(CONTEXT, given.matches[[]], dropped={CONTEXT: _FEW_PAIRS})

    in_self_links = _other_pairs(
        keys.proteins, keys.sequence_pair, accepted & competition.members[SELF]
    )
    in_heteromeric_links = _other_pairs(keys.proteins, keys.sequence_pair, heteromeric)
    between_the_two = _other_pairs(
        keys.fused_pair[None], keys.sequence_pair, heteromeric
    )[0]
    features = {
        "context_self_links_min": np.log1p(in_self_links.min(axis=0)),
        "context_self_links_max": np.log1p(in_self_links.max(axis=0)),
        "context_heteromeric_links_min": np.log1p(in_heteromeric_links.min(axis=0)),
        "context_heteromeric_links_max": np.log1p(in_heteromeric_links.max(axis=0)),
        "context_both_proteins_seen": (in_self_links + in_heteromeric_links).min(axis=0)
        > 0,
        "context_protein_pair_links": np.log1p(between_the_two),
        "context_protein_pair_seen": between_the_two > 0,
    }
    return FeatureBlock(
        CONTEXT, pd.DataFrame(features, given.matches.index, dtype=float)
    )


def _other_pairs(
    owner: np.ndarray, pair: np.ndarray, supporting: np.ndarray
) -> np.ndarray:
    """How many peptide pairs, other than the match's own, an owner has among the supporting matches.

    Args:
        owner: The key of what gives and receives support, shape (ends, matches): each peptide's protein,
            or the protein pair.
        pair: The key of each match's peptide pair.
        supporting: A boolean mask of the matches that give support.

    Returns:
        Counts, in the shape of `owner`.
    """
    link = combined_keys(owner.ravel(), np.tile(pair, len(owner))).reshape(owner.shape)
    supporting_links, first = np.unique(link[:, supporting], return_index=True)
    links_of_owner = np.bincount(
        owner[:, supporting].ravel()[first], minlength=owner.max() + 1
    )
    is_own = np.isin(link, supporting_links)
    return links_of_owner[owner] - is_own
