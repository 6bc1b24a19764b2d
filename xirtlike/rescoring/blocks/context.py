"""Protein context: a link is likelier between proteins that other links have shown.

It is fair only when fused (Bogdanow and Liu): a decoy protein counts as its target,
both for giving support and for receiving it. No feature uses a site's position, or
support from a match's own peptide pair.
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
_FEW_PAIRS = (
    f"fewer than {_FEWEST_PROTEIN_PAIRS} protein pairs are accepted, "
    "too few to fill the folds"
)


def context_block(given: BlockInput, q_value: np.ndarray) -> FeatureBlock:
    """Count the other accepted peptide pairs that hold or join a match's proteins.

    A count enters by its logarithm, and by whether it is above 0: the first link says
    most. `q_value` is that of each match by the best score so far.
    """
    competition = given.competition
    keys = competition.keys
    nothing = given.matches[[]]
    if not competition.decoys_are_traceable:
        return FeatureBlock(CONTEXT, nothing, dropped={CONTEXT: _UNTRACEABLE})

    # Decoys that pass give support too.
    has_proteins = (keys.proteins != 0).all(axis=0)
    accepted = has_proteins & (q_value <= _SUPPORTING_FDR)
    self_links = accepted & competition.members[SELF]
    heteromeric = accepted & competition.members[HETEROMERIC]
    if len(np.unique(keys.fused_pair[heteromeric])) < _FEWEST_PROTEIN_PAIRS:
        return FeatureBlock(CONTEXT, nothing, dropped={CONTEXT: _FEW_PAIRS})

    pair = keys.sequence_pair
    in_self_links = _other_pairs(keys.proteins, pair, self_links)
    in_heteromeric_links = _other_pairs(keys.proteins, pair, heteromeric)
    in_any_link = in_self_links + in_heteromeric_links
    (between_the_two,) = _other_pairs(keys.fused_pair[None], pair, heteromeric)
    features = {
        "self_links_min": np.log1p(in_self_links.min(axis=0)),
        "self_links_max": np.log1p(in_self_links.max(axis=0)),
        "heteromeric_links_min": np.log1p(in_heteromeric_links.min(axis=0)),
        "heteromeric_links_max": np.log1p(in_heteromeric_links.max(axis=0)),
        "both_proteins_seen": in_any_link.all(axis=0),
        "protein_pair_links": np.log1p(between_the_two),
        "protein_pair_seen": between_the_two > 0,
    }
    table = pd.DataFrame(features, given.matches.index, dtype=float)
    return FeatureBlock(CONTEXT, table.add_prefix(f"{CONTEXT}_"))


def _other_pairs(
    owner: np.ndarray, pair: np.ndarray, supporting: np.ndarray
) -> np.ndarray:
    """How many supporting peptide pairs an owner has, apart from the match's own.

    Args:
        owner: The key of what gives and receives support, shape (ends, matches): each
            peptide's protein, or the protein pair.
        pair: The key of each match's peptide pair.
        supporting: A boolean mask of the matches that give support.

    Returns:
        Counts, in the shape of `owner`.
    """
    pair_of_end = np.tile(pair, len(owner))
    link = combined_keys(owner.ravel(), pair_of_end).reshape(owner.shape)
    supporting_links, first = np.unique(link[:, supporting], return_index=True)
    their_owners = owner[:, supporting].ravel()[first]
    links_of_owner = np.bincount(their_owners, minlength=owner.max() + 1)
    is_own = np.isin(link, supporting_links)
    return links_of_owner[owner] - is_own
