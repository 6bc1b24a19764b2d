"""What the spectra show of each match, whichever engine made it."""

import numpy as np

from xirtlike.rescoring.blocks.block import BlockInput, FeatureBlock

SPECTRUM = "spectrum"

# The SVM is linear, and the step from no evidence to some says more than that from much
# to more.
_LOG_RATIOS = ("evidence", "predicted_evidence", "lead")
_LINEAR_RANGE = 10.0  # of those, in nats
_LOGGED = (
    "series",
    "linked_fragments",
    "doublets",
    "fragment_error",
    "precursor_error",
    "isotope_error",
)
_ROOTED = ("intensity_worse", "explained_intensity")


def spectrum_block(given: BlockInput) -> FeatureBlock | None:
    """The features of `examine_spectra` on even scales, named `spectrum_...`."""
    if given.spectrum_features is None:
        return None
    features = given.spectrum_features.copy()
    for name, values in features.items():
        if name.startswith(_LOG_RATIOS):
            features[name] = np.arcsinh(values / _LINEAR_RANGE)
        elif name in _ROOTED:
            features[name] = np.sqrt(values)
        elif name.startswith(_LOGGED):
            features[name] = np.log1p(values)
    return FeatureBlock(SPECTRUM, features.add_prefix(f"{SPECTRUM}_"))
