"""Features from what the search engine says about the spectrum. A match is as good as its worse peptide."""

import numpy as np
import pandas as pd

_PER_PEPTIDE = {
    "PepScore": "worse_peptide_score",
    "PepCoverage": "worse_peptide_coverage",
    "PepFragments": "worse_peptide_fragments",
}
_PER_MATCH = {
    "DeltaScore": "score_difference",
    "ExplainedIntensity": "explained_intensity",
    "DiagnosticIons": "diagnostic_ions",
}
_MOST_MISSING = 0.02


def evidence_features(matches: pd.DataFrame, used: np.ndarray) -> pd.DataFrame:
    """Only columns that are all but complete: a gap that decoys alone have would give them away."""
    features = {}
    for column, name in _PER_PEPTIDE.items():
        if f"{column}1" in matches and f"{column}2" in matches:
            features[name] = np.minimum(matches[f"{column}1"], matches[f"{column}2"])
    features |= {name: matches[column] for column, name in _PER_MATCH.items() if column in matches}
    if "PrecursorErrorPpm" in matches:
        error = matches["PrecursorErrorPpm"]
        features["precursor_error"] = np.log1p((error - error[used].median()).abs())
    table = pd.DataFrame(features, matches.index, dtype=float).replace([np.inf, -np.inf], np.nan)
    gaps = table[used].isna().groupby(matches["isTT"][used]).mean().max()
    is_the_score = table[used].eq(matches["Score"][used], axis=0).all()
    table = table.loc[:, (gaps <= _MOST_MISSING) & (table[used].nunique() > 1) & ~is_the_score]
    return table.fillna(table[used].median())
