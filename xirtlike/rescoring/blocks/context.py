"""Protein context: a link is likelier between proteins that other links have shown.

It is fair only when fused (Bogdanow and Liu): a decoy protein counts as its target, both for giving
support and for receiving it. No feature uses a site's position or a match's own peptides.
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
    """Count the distinct peptides, in accepted links, that support each of a match's two proteins.

    A feature is the log of 1 + that count, for the less and for the better supported protein.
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
    protein_in_pair = combined_keys(
        np.tile(keys.fused_pair, 2), keys.proteins.ravel()
    ).reshape(2, -1)
    support = {
        "self_link_peptides": _other_peptides(
            keys.proteins, keys.peptides, accepted & competition.members[SELF]
        ),
        "heteromeric_peptides": _other_peptides(
            keys.proteins, keys.peptides, heteromeric
        ),
        "same_pair_peptides": _other_peptides(
            protein_in_pair, keys.peptides, heteromeric
        ),
    }
    features = {}
    for name, counts in support.items():
        features[f"context_{name}_min"] = np.log1p(counts.min(axis=0))
        features[f"context_{name}_max"] = np.log1p(counts.max(axis=0))
    return FeatureBlock(CONTEXT, pd.DataFrame(features, given.matches.index))


def _other_peptides(
    owner: np.ndarray, peptide: np.ndarray, supporting: np.ndarray
) -> np.ndarray:
    """For each end of each match: how many distinct peptides but its own its owner has in supporting links.

    Args:
        owner: The key of what gives and receives support, such as the protein; shape (2, matches).
        peptide: The key of each peptide, shape (2, matches).
        supporting: The matches that give support.

    Returns:
        Counts, shape (2, matches).
    """
    end = combined_keys(owner.ravel(), peptide.ravel()).reshape(owner.shape)
    supporting_ends, first = np.unique(end[:, supporting], return_index=True)
    peptides_of_owner = np.bincount(
        owner[:, supporting].ravel()[first], minlength=owner.max() + 1
    )
    return peptides_of_owner[owner] - np.isin(end, supporting_ends)
