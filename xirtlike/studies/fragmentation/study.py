"""The fragmentation study of a table of matches."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.chemistry.residues import PROTON
from xirtlike.search.settings import SearchSettings
from xirtlike.studies.annotation import Peaks, annotate
from xirtlike.studies.fragmentation.coverage import MEASURES, coverage_measures
from xirtlike.studies.fragmentation.separation import fragment_rows, fragment_table
from xirtlike.studies.observations import Observation, observe


@dataclass(frozen=True)
class Fragmentation:
    """What `study_fragmentation` returns. Each table is the CSV file of the same name."""

    fragmentation: pd.DataFrame  # every match, with its coverage
    separation: pd.DataFrame
    decision_table: pd.DataFrame


def measure_matches(
    matches: pd.DataFrame,
    files: Sequence[Path],
    search: SearchSettings,
    confident: np.ndarray,
    keep: Collection[int],
) -> tuple[pd.DataFrame, pd.DataFrame, dict[int, Observation]]:
    """The columns to add to `matches`, the confident ones' fragments, and the rows `keep` for drawing.

    With nothing to keep, the confident match of the best coverage is kept.
    """
    observations = observe(matches, files, search)
    observations.report()
    measured = np.full((len(matches), len(MEASURES) + 2), np.nan)
    activation = np.full(len(matches), "", object)
    fragments, kept, best = [], {}, (False, -1.0)
    for observation in observations:
        row, charge, peaks = observation.row, observation.charge, Peaks(observation)
        ions, hits = annotate(observation, peaks, observation.linker.stubs)
        measures = coverage_measures(observation, peaks, ions, hits)
        measured[row], activation[row] = (
            [charge, observation.mass / charge + PROTON, *measures],
            observation.activation,
        )
        if confident[row]:
            fragments.append(fragment_rows(observation, ions, hits))
        merit = (bool(confident[row]), measures[MEASURES.index("coverage")])
        if row in keep:
            kept[row] = observation
        elif not keep and merit > best:
            kept, best = {row: observation}, merit
    table = pd.DataFrame(measured, columns=["Charge", "precursor_mz", *MEASURES])
    table = table.astype(dict.fromkeys(("Charge", "alpha", "site_window_alpha", "site_window_beta"), "Int64"))
    table = table.assign(
        Charge=matches["Charge"].fillna(table["Charge"]),
        activation=pd.array(activation, "str"),
        confident=confident,
        not_studied=pd.array(observations.skipped, "str"),
    )
    return table, fragment_table(fragments), kept


def studied(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that the summaries rest on."""
    return table[table["confident"] & (table["not_studied"] == "")]
