"""The fragmentation study of a table of matches."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.chemistry.residues import PROTON
from xirtlike.formats.text.cells import as_text
from xirtlike.runtime.console import log
from xirtlike.studies.annotation import PeakFinder, annotate
from xirtlike.studies.fragmentation.coverage import Coverage, measure_coverage
from xirtlike.studies.fragmentation.separation import fragment_rows, fragment_table
from xirtlike.studies.observations import Observation, Observations

_MEASURED = ("Charge", "precursor_mz", *Coverage._fields)
_WHOLE_NUMBERS = ("Charge", "alpha", "site_window_alpha", "site_window_beta")


@dataclass(frozen=True)
class Fragmentation:
    """What `study_fragmentation` returns. Each table is the CSV file of the same name.

    Attributes:
        fragmentation: Every match, with its coverage.
        separation: How well charge and mass tell linked fragments from linear ones.
        decision_table: The activation method to use, by precursor m/z and charge.
    """

    fragmentation: pd.DataFrame
    separation: pd.DataFrame
    decision_table: pd.DataFrame


@dataclass(frozen=True)
class MeasuredMatches:
    """What one pass over the spectra gives.

    Attributes:
        columns: To add to the table of matches.
        fragments: Of the confident matches, as `fragment_table` gives them.
        drawn: The matches whose spectra are to be drawn, by row.
    """

    columns: pd.DataFrame
    fragments: pd.DataFrame
    drawn: dict[int, Observation]


def measure_matches(
    observations: Observations, is_confident: np.ndarray, to_draw: Collection[int]
) -> MeasuredMatches:
    """Annotate the spectrum of every match.

    Without any rows `to_draw`, the confident match of the best coverage is drawn.
    """
    matches = observations.matches
    if "JoinedScans" in matches and (as_text(matches["JoinedScans"]) != "").any():
        log.warning(
            "The search joined the scans of each precursor, so only the first "
            "activation is compared. Search with search.join_scans: false to compare all."
        )
    measured = np.full((len(matches), len(_MEASURED)), np.nan)
    activation = np.full(len(matches), "", object)
    fragments = []
    drawn = {}
    best_merit = (False, -1.0)
    for observation in observations.with_progress():
        row = observation.row
        peaks = PeakFinder(observation)
        ions, hits = annotate(observation, peaks, observation.linker.stubs)
        coverage = measure_coverage(observation, peaks, ions, hits)
        precursor_mz = observation.mass / observation.charge + PROTON
        measured[row] = (observation.charge, precursor_mz, *coverage)
        activation[row] = observation.activation
        if is_confident[row]:
            fragments.append(fragment_rows(observation, ions, hits))

        merit = (bool(is_confident[row]), coverage.coverage)
        if row in to_draw:
            drawn[row] = observation
        elif not to_draw and merit > best_merit:
            drawn = {row: observation}
            best_merit = merit

    columns = pd.DataFrame(measured, columns=list(_MEASURED))
    columns = columns.astype(dict.fromkeys(_WHOLE_NUMBERS, "Int64"))
    columns = columns.assign(
        Charge=matches["Charge"].fillna(columns["Charge"]),
        activation=pd.array(activation, "str"),
        confident=is_confident,
        not_studied=pd.array(observations.skipped, "str"),
    )
    return MeasuredMatches(columns, fragment_table(fragments), drawn)


def studied(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that the summaries rest on: confident and annotated."""
    is_annotated = table["not_studied"] == ""
    return table[table["confident"] & is_annotated]
