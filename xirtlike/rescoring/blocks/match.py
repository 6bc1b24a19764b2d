"""What every match has: its search score, its peptides' lengths and its charge."""

import numpy as np
import pandas as pd

from xirtlike.matches import peptide_lengths
from xirtlike.rescoring.blocks.block import BlockInput, FeatureBlock

SEARCH_SCORE = "search_score"


def match_block(given: BlockInput) -> FeatureBlock:
    """A short peptide matches by chance more easily than a long one."""
    matches = given.matches
    features = {}
    if given.settings.search_score:
        features[SEARCH_SCORE] = matches["Score"].to_numpy(float)
    if given.settings.evidence:
        lengths = peptide_lengths(matches).clip(1)
        features["shorter_peptide_log_length"] = np.log(lengths.min(axis=0))
        features["longer_peptide_log_length"] = np.log(lengths.max(axis=0))
        features["charge"] = matches["Charge"].to_numpy(float, na_value=np.nan)
    return FeatureBlock("match", pd.DataFrame(features, matches.index))
