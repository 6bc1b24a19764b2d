"""What the search engine says of the spectrum: every numeric column of its result."""

from collections.abc import Iterator
from typing import NamedTuple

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
# These speak of the link or the search, and not of whether the peptides are right.
_NOT_EVIDENCE = (
    "SiteProbability1",
    "SiteProbability2",
    "SiteCandidates1",
    "SiteCandidates2",
    "SiteProbabilities1",
    "SiteProbabilities2",
    "ConsecutiveDelta",
    "DecoysPerTarget",
)
# The ratio of a column's highest to its lowest values, as with E-values.
_LOGARITHM_FROM = 1000
_FEWEST_ROWS_OF_AN_IDENTIFIER = 100

_Columns = dict[str, np.ndarray]


class _Feature(NamedTuple):
    name: str
    values: np.ndarray
    columns: tuple[str, ...]  # of the input, that it is made of


def engine_block(given: BlockInput) -> FeatureBlock | None:
    """Columns that come in pairs become their lower and their higher value.

    Raises:
        InputError: `add_columns` names no column of numbers.
    """
    if not given.settings.evidence and not given.settings.add_columns:
        return None
    columns, dropped = _numeric_columns(given)
    competes = given.competition.competes
    found = [
        *_per_peptide_features(given.matches, columns),
        *_per_match_features(columns, competes),
        *_own_features(columns, competes),
    ]
    features: _Columns = {}
    sources = {}
    for feature in found:
        name = free_name(feature.name, features)
        features[name] = feature.values
        sources[name] = feature.columns
    table = pd.DataFrame(features, given.matches.index)
    return FeatureBlock("engine", table, sources, dropped)


def _numeric_columns(given: BlockInput) -> tuple[_Columns, dict[str, str]]:
    """The columns that may be evidence, and why each other numeric column may not."""
    ours = {*COLUMNS, *_NOT_EVIDENCE, *STANDARD_DIMENSIONS, *given.dimensions}
    added = {name.lower() for name in given.settings.add_columns}
    columns = {}
    dropped = {}
    for name in given.matches:
        is_added = name.lower() in added
        is_offered = given.settings.evidence and name not in ours
        values = _as_numbers(given.matches[name]) if is_added or is_offered else None
        if values is None:
            continue
        is_vouched_for = is_added or name in EVIDENCE
        if not is_vouched_for and (reason := _reason_to_drop(name, values)):
            dropped[name] = reason
        else:
            columns[name] = values
    if unusable := added - {name.lower() for name in columns}:
        raise InputError(
            f"rescoring.add_columns names '{min(unusable)}', but the matches have no "
            "such column of numbers. Check the name against the header of the input."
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
    if len(values) < _FEWEST_ROWS_OF_AN_IDENTIFIER or (values % 1 != 0).any():
        return None
    # An intensity can be whole and distinct too, but it leaves wide gaps.
    is_dense = np.ptp(values) < 100 * len(values)
    return reason_to_bar("id") if is_dense and pd.Index(values).is_unique else None


def _per_peptide_features(
    matches: pd.DataFrame, columns: _Columns
) -> Iterator[_Feature]:
    """A match is only as good as its worse peptide."""
    found = {}
    for stem, name in _PER_PEPTIDE.items():
        twins = (f"{stem}1", f"{stem}2")
        if columns.keys() >= set(twins):
            found[name] = _Feature(name, _stacked(columns, twins), twins)
    if "coverage" in found and "fragments" not in found:
        coverage = found["coverage"]
        bonds = np.maximum(peptide_lengths(matches) - 1, 0)
        matched = np.sqrt(coverage.values.clip(0) * bonds)
        found["fragments"] = _Feature("root_matched_bonds", matched, coverage.columns)
    for name, both, sources in found.values():
        yield _Feature(f"worse_peptide_{name}", both.min(axis=0), sources)
        yield _Feature(f"better_peptide_{name}", both.max(axis=0), sources)


def _per_match_features(columns: _Columns, competes: np.ndarray) -> Iterator[_Feature]:
    for column, name in _PER_MATCH.items():
        if column in columns:
            (values,) = _on_useful_scale(columns, (column,), competes)
            yield _Feature(name, values, (column,))


def _own_features(columns: _Columns, competes: np.ndarray) -> Iterator[_Feature]:
    own = [name for name in columns if name not in EVIDENCE]
    for name, sources in group_twins(own):
        values = _on_useful_scale(columns, sources, competes)
        if len(sources) == 1:
            yield _Feature(f"engine_{name}", values[0], sources)
        else:
            yield _Feature(f"engine_{name}_min", values.min(axis=0), sources)
            yield _Feature(f"engine_{name}_max", values.max(axis=0), sources)


def _stacked(columns: _Columns, names: tuple[str, ...]) -> np.ndarray:
    return np.stack([columns[name] for name in names])


def _on_useful_scale(
    columns: _Columns, names: tuple[str, ...], competes: np.ndarray
) -> np.ndarray:
    """Put one column, or a pair, on a scale along which a line tells right from wrong.

    The result has the shape (names, matches).
    """
    values = _stacked(columns, names)
    known = values[:, competes]
    known = known[np.isfinite(known)]
    if not len(known):
        return values
    if is_mass_error(names[0]):
        deviation = np.abs(values - np.median(known))
        return np.log1p(deviation)
    positive = known[known > 0]
    if known.min() >= 0 and len(positive):
        low, high = np.quantile(positive, [0.01, 0.99])
        if high > _LOGARITHM_FROM * low:
            return np.log10(values.clip(positive.min()))
    return values
