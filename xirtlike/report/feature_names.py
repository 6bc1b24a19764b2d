"""The columns of features.csv in a reader's words and units."""

import re

import numpy as np
import pandas as pd

from xirtlike.report.labels import dimension_name

# A feature is often a logarithm or a root. Where its measured value can be had back,
# the entry says how.
_AS_IT_IS = np.positive
_FEATURES = {
    "search_score": ("Search score", _AS_IT_IS),
    "charge": ("Precursor charge", _AS_IT_IS),
    "shorter_peptide_log_length": ("Length of the shorter peptide", np.exp),
    "longer_peptide_log_length": ("Length of the longer peptide", np.exp),
    "context_self_links_min": ("Self links of the rarer protein", np.expm1),
    "context_self_links_max": ("Self links of the commoner protein", np.expm1),
    "context_heteromeric_links_min": ("Partner links of the rarer protein", np.expm1),
    "context_heteromeric_links_max": (
        "Partner links of the commoner protein",
        np.expm1,
    ),
    "context_both_proteins_seen": ("Both proteins have other links", _AS_IT_IS),
    "context_protein_pair_links": ("Other links of the protein pair", np.expm1),
    "context_protein_pair_seen": ("The protein pair has another link", _AS_IT_IS),
    "score_difference": ("Lead over the next best match", None),
    "explained_intensity": ("Explained intensity", None),
    "diagnostic_ions": ("Diagnostic ions", None),
    "precursor_error": ("Precursor error", None),
    "site_delta": ("Lead over the next best link site", None),
    "spectrum_p_ions": ("Ions of the intact peptides", None),
    "spectrum_pl_ions": ("Ions of a peptide with the linker", None),
    "spectrum_plk_ions": ("Ions of a peptide with linker and lysine", None),
    "spectrum_lead": ("Lead over a single peptide", None),
    "all_log2_product": ("Product of all retention errors", None),
}
# Each comes for the worse and for the better peptide.
_OF_A_PEPTIDE = {
    "score": ("Score", _AS_IT_IS),
    "coverage": ("Fragment coverage", _AS_IT_IS),
    "fragments": ("Matched fragments", _AS_IT_IS),
    "root_matched_bonds": ("Matched bonds", np.square),
    "evidence": ("Fragment evidence", None),
    "series": ("Longest ion series", None),
    "linked_fragments": ("Fragments with the link", None),
    "doublets": ("Doublets of the linker", None),
    "intensity": ("Explained intensity", None),
    "angle": ("Fit to predicted intensities", None),
    "angle_of_seen": ("Fit of the seen ions to predicted intensities", None),
    "predicted_evidence": ("Evidence of the predicted fragments", None),
}
_SUBJECTS = {
    "pair": "",
    "peptide1": ", longer peptide alone",
    "peptide2": ", shorter peptide alone",
    "all": ", pair or peptide",
}
_SUMMARIES = {"median": "Median", "sum": "Summed", "max": "Highest", "min": "Lowest"}
_KINDS_OF_ERROR = {None: "error", "abs": "absolute error", "squared": "squared error"}

_ERROR = re.compile(r"(pair|peptide[12]|all)_(.+?)(?:_(abs|squared))?_error")
_LIKELIHOOD = re.compile(r"(.+)_log_likelihood_ratio")
_PEPTIDE_FIRST = re.compile(r"(?P<which>worse|better)_peptide_(?P<what>.+)")
_PEPTIDE_LAST = re.compile(r"spectrum_(?P<what>.+)_(?P<which>worse|better)")
_ENGINE = re.compile(r"engine_(.+?)(?:_(min|max))?")


def feature_name(feature: str) -> str:
    """`pair_rp_abs_error` as `RP absolute error`."""
    return _described(feature)[0]


def measured_values(feature: str, values: pd.Series) -> pd.Series:
    """A feature in the user's units; NaN where its scale cannot be undone."""
    undo = _described(feature)[1]
    return undo(values.astype(float)) if undo else values * np.nan


def retention_part(feature: str) -> str | None:
    """The dimension of a feature of retention, "" if it has several, else None."""
    if found := _LIKELIHOOD.fullmatch(feature):
        return found[1]
    if found := _ERROR.fullmatch(feature):
        return "" if found[2] in _SUMMARIES else found[2]
    return "" if feature == "all_log2_product" else None


def _described(feature: str) -> tuple[str, np.ufunc | None]:
    if feature in _FEATURES:
        return _FEATURES[feature]
    if found := _ENGINE.fullmatch(feature):
        which = {None: "", "min": ", the lower", "max": ", the higher"}[found[2]]
        return f"Engine's {found[1]}{which}", None
    if found := _LIKELIHOOD.fullmatch(feature):
        return f"Fit to the predicted {dimension_name(found[1])}", None
    if found := _ERROR.fullmatch(feature):
        subject, what, kind = found.groups()
        start = _SUMMARIES.get(what, dimension_name(what))
        return f"{start} {_KINDS_OF_ERROR[kind]}{_SUBJECTS[subject]}", _AS_IT_IS
    if found := _PEPTIDE_FIRST.fullmatch(feature) or _PEPTIDE_LAST.fullmatch(feature):
        name, undo = _OF_A_PEPTIDE.get(found["what"], (_spaced(found["what"]), None))
        return f"{name}, {found['which']} peptide", undo
    if feature.startswith("spectrum_"):
        return f"{_spaced(feature.removeprefix('spectrum_'))}, by the spectrum", None
    return _spaced(feature), None


def _spaced(name: str) -> str:
    return name[:1].upper() + name[1:].replace("_", " ")
