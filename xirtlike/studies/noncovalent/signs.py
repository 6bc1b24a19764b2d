"""The signs that two peptides flew together unlinked, and the verdict."""

from collections import defaultdict
from pathlib import Path

import pandas as pd

from xirtlike.formats.spectra import read_spectra
from xirtlike.runtime.console import progress
from xirtlike.studies.noncovalent.elution import FreePeptides, coelution, free_peptides
from xirtlike.studies.noncovalent.settings import NoncovalentSettings
from xirtlike.studies.noncovalent.tandem import TandemEvidence, tandem_evidence
from xirtlike.studies.observations import Observations

SIGNS = {
    "sign_no_linked_fragment": "No fragment shows the link",
    "sign_unlinked_fits": "Two linear peptides explain the spectrum better",
    "sign_intact_peptides": "An intact peptide appears in several charges",
    "sign_coelution": "The free peptides co-elute in MS1",
    "sign_too_long": "The link is too long for the structure",
}

_CHANCE_FRAGMENTS = 1  # this many match by accident in a crowded spectrum
_FEWEST_UNLINKED_FRAGMENTS = 3  # more, since the linker is tried on every residue


def noncovalent_signs(
    observations: Observations, settings: NoncovalentSettings
) -> pd.DataFrame:
    """Look for the signs in spectra alone, so that decoys fare like wrong targets.

    A sign is missing where it could not be looked for.
    """
    evidence: dict[int, TandemEvidence] = {}
    free: dict[Path, list[FreePeptides]] = defaultdict(list)
    for observation in observations.with_progress():
        evidence[observation.row] = tandem_evidence(observation)
        minutes = observation.spectrum.retention_time
        if minutes is not None:
            file = observations.file_of(observation.row)
            free[file].append(free_peptides(observation, minutes))
    correlations = _correlations(free, settings)

    table = pd.DataFrame(evidence.values(), list(evidence))
    table["coelution"] = correlations
    table = _judged(table, settings)
    table = table.astype(dict.fromkeys(table.select_dtypes(bool), "boolean"))
    table = table.astype(dict.fromkeys(table.select_dtypes(int), "Int64"))
    table = table.reindex(observations.matches.index)
    had_scans = table.index.isin(correlations.index)
    table.loc[~had_scans, "sign_coelution"] = pd.NA
    for verdict in ("undecided", "noncovalent"):
        table[verdict] = table[verdict].to_numpy(bool, na_value=False)
    table["not_studied"] = pd.array(observations.skipped, "str")
    return table


def _correlations(
    free: dict[Path, list[FreePeptides]], settings: NoncovalentSettings
) -> pd.Series:
    """By row, for the matches that have MS1 scans around them."""
    correlations: dict[int, float] = {}
    with progress("Looking for free peptides in MS1 scans", len(free)) as advance:
        for file, pairs in free.items():
            survey_scans = read_spectra(file, ms_levels=(1,))
            correlations.update(coelution(pairs, survey_scans, settings))
            advance(1)
    return pd.Series(correlations, dtype=float)


def _judged(table: pd.DataFrame, settings: NoncovalentSettings) -> pd.DataFrame:
    """Add the signs and the verdict."""
    no_link = table["linked_fragments"] <= _CHANCE_FRAGMENTS
    fits = table["explained_unlinked"] > table["explained_linked"]
    fits &= table["unlinked_fragments"] >= _FEWEST_UNLINKED_FRAGMENTS
    intact = table["intact_charges"] >= 2
    coelute = table["coelution"] >= settings.min_correlation
    # A fragment that holds the link proves it, and a poor spectrum alone proves
    # nothing. Even DSS breaks at its amides, which mimics the signs, but only a
    # loop-link gives an unlinked pair its mass.
    suspect = no_link & (fits | intact | coelute) & table["loop_possible"]
    # A broken ester gives the same fragments, but leaves fewer peptides intact.
    falls_apart = intact & (table["intact_intensity"] >= settings.min_intact_intensity)
    undecided = suspect & table["link_can_break"] & ~coelute & ~falls_apart
    return table.assign(
        sign_no_linked_fragment=no_link,
        sign_unlinked_fits=fits,
        sign_intact_peptides=intact,
        sign_coelution=coelute,
        undecided=undecided,
        noncovalent=suspect & ~undecided,
    )
