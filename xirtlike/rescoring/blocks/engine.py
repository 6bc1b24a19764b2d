"""What the search engine says about the spectrum: every numeric column of its result."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from xirtlike.formats.text.cells import as_text
from xirtlike.formats.text.numbers import plain_numbers
from xirtlike.formats.text.tables import free_name
from xirtlike.matches import COLUMNS, EVIDENCE, STANDARD_DIMENSIONS, peptide_lengths
from xirtlike.rescoring.blocks.block import BlockInput, FeatureBlock
from xirtlike.rescoring.column_names import group_twins, is_mass_error, reason_to_bar
from xirtlike.runtime.errors import InputError

# The columns that the readers give one name, whatever the engine.
_PER_PEPTIDE = {
    "PepScore": "score",
    "PepCoverage": "coverage",
    "PepFragments": "fragments",
}
_PER_MATCH = {
    "DeltaScore": "score_difference",
    "ExplainedIntensity": "explained_intensity",
    "DiagnosticIons": "diagnostic_ions",
    "PrecursorErrorPpm": "precursor_error",
    "SiteDelta": "site_delta",
}
_LOGARITHM_FROM = (
    1000  # the ratio of a column's highest to its lowest values, as with E-values
)
_FEWEST_ROWS_OF_AN_IDENTIFIER = 100

Feature = tuple[
    str, np.ndarray, tuple[str, ...]
]  # its name, its values and the columns that it is from


def engine_block(given: BlockInput) -> FeatureBlock | None:
    """Columns that come in pairs become their lower and higher value, since peptide order means nothing."""
    if not given.settings.evidence and not given.settings.add_columns:
        return None
    columns, dropped = _numeric_columns(given)
    competes = given.competition.competes
    features: dict[str, np.ndarray] = {}
    sources = {}
    for name, values, source in (
        *_common_features(given.matches, columns, competes),
        *_own_features(columns, competes),
    ):
        unique_name = free_name(name, features)
        features[unique_name] = values
        sources[unique_name] = source
    return FeatureBlock(
        "engine", pd.DataFrame(features, given.matches.index), sources, dropped
    )


def _numeric_columns(given: BlockInput) -> tuple[dict[str, np.ndarray], dict[str, str]]:
    """The columns that may be evidence, as floats, and why each other numeric column may not."""
    ours = {*COLUMNS, *STANDARD_DIMENSIONS, *given.dimensions}
    added = {name.lower() for name in given.settings.add_columns}
    columns = {}
    dropped = {}
    for name in given.matches:
        is_added = name.lower() in added
        if not is_added and (name in ours or not given.settings.evidence):
            continue
        values = _as_numbers(given.matches[name])
        if values is None:
            continue
        reason = None if is_added or name in EVIDENCE else _reason_to_drop(name, values)
        if reason:
            dropped[name] = reason
        else:
            columns[name] = values
    if unusable := added - {name.lower() for name in columns}:
        raise InputError(
            f"rescoring.add_columns names '{min(unusable)}', but the matches have no such column of numbers. "
            "Check the name against the header of the input."
        )
    return columns, dropped


def _as_numbers(column: pd.Series) -> np.ndarray | None:
    """None for a column of text, or an empty one."""
    if column.dtype.kind in "iuf":
        values = column.to_numpy(float, na_value=np.nan)
    else:
        values = plain_numbers(as_text(column))
    if values is None or not np.isfinite(values).any():
        return None
    return np.where(np.isfinite(values), values, np.nan)


def _reason_to_drop(name: str, values: np.ndarray) -> str | None:
    if reason := reason_to_bar(name):
        return reason
    is_whole = len(values) >= _FEWEST_ROWS_OF_AN_IDENTIFIER and (values % 1 == 0).all()
    # An intensity can be whole and distinct too, but it leaves wide gaps.
    if is_whole and np.ptp(values) < 100 * len(values) and pd.Index(values).is_unique:
        return reason_to_bar("id")
    return None


def _common_features(
    matches: pd.DataFrame, columns: dict[str, np.ndarray], competes: np.ndarray
) -> Iterator[Feature]:
    """A match is only as good as its worse peptide."""
    per_peptide = {}
    for stem, name in _PER_PEPTIDE.items():
        source = (f"{stem}1", f"{stem}2")
        if all(column in columns for column in source):
            per_peptide[name] = (
                np.stack([columns[column] for column in source]),
                source,
            )
    if "coverage" in per_peptide and "fragments" not in per_peptide:
        coverage, source = per_peptide["coverage"]
        bonds = (peptide_lengths(matches) - 1).clip(0)
        per_peptide["root_matched_bonds"] = (np.sqrt(coverage.clip(0) * bonds), source)
    for name, (both, source) in per_peptide.items():
        yield f"worse_peptide_{name}", both.min(axis=0), source
        yield f"better_peptide_{name}", both.max(axis=0), source
    for column, name in _PER_MATCH.items():
        if column in columns:
            yield (
                name,
                _on_useful_scale(column, columns[column][None], competes)[0],
                (column,),
            )


def _own_features(
    columns: dict[str, np.ndarray], competes: np.ndarray
) -> Iterator[Feature]:
    own = [name for name in columns if name not in EVIDENCE]
    for name, source in group_twins(own):
        values = _on_useful_scale(
            source[0], np.stack([columns[column] for column in source]), competes
        )
        if len(source) == 1:
            yield f"engine_{name}", values[0], source
        else:
            yield f"engine_{name}_min", values.min(axis=0), source
            yield f"engine_{name}_max", values.max(axis=0), source


def _on_useful_scale(
    column: str, values: np.ndarray, competes: np.ndarray
) -> np.ndarray:
    """Put values on a scale along which a straight line can tell right from wrong.

    Args:
        column: The name of the first of the columns.
        values: Shape (columns, matches).
        competes: The matches whose values decide.
    """
    known = values[:, competes]
    known = known[np.isfinite(known)]
    if not len(known):
        return values
    if is_mass_error(column):
        return np.log1p(np.abs(values - np.median(known)))
    positive = known[known > 0]
    if known.min() >= 0 and len(positive):
        low, high = np.quantile(positive, [0.01, 0.99])
        if high > _LOGARITHM_FROM * low:
            return np.log10(values.clip(positive.min()))
    return values
