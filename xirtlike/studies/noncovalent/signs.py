"""The signs that two peptides flew together unlinked, and the verdict."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from xirtlike.formats.spectra import read_spectra
from xirtlike.runtime.console import progress
from xirtlike.search.settings import SearchSettings
from xirtlike.studies.noncovalent.elution import FreePeptides, coelution, free_peptides
from xirtlike.studies.noncovalent.settings import NoncovalentSettings
from xirtlike.studies.noncovalent.tandem import TandemEvidence, tandem_evidence
from xirtlike.studies.observations import observe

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
    matches: pd.DataFrame, files: Sequence[Path], search: SearchSettings, settings: NoncovalentSettings
) -> pd.DataFrame:
    """The columns to add to `matches`. A sign is missing where it could not be looked for.

    The verdict rests on spectra alone, so decoys are flagged as readily as wrong targets.
    """
    observations = observe(matches, files, search)
    observations.report()
    evidence: dict[int, TandemEvidence] = {}
    free: dict[Path, list[FreePeptides]] = defaultdict(list)
    for observation in observations:
        evidence[observation.row] = tandem_evidence(observation)
        if observation.spectrum.retention_time is not None:
            free[observations.file_of(observation.row)].append(
                free_peptides(observation, observation.spectrum.retention_time)
            )
    correlations: dict[int, float] = {}
    with progress("Looking for free peptides in MS1 scans", len(free)) as advance:
        for file, pairs in free.items():
            correlations.update(coelution(pairs, read_spectra(file, (1,)), settings))
            advance(1)

    table = pd.DataFrame(list(evidence.values()), list(evidence))
    table = _judged(table.assign(coelution=pd.Series(correlations, dtype=float)), settings)
    nullable = {
        name: {"b": "boolean", "i": "Int64"}.get(kind.kind, kind) for name, kind in table.dtypes.items()
    }
    table = table.astype(nullable).reindex(matches.index)
    table.loc[~table.index.isin(list(correlations)), "sign_coelution"] = pd.NA
    verdicts = {name: table[name].to_numpy(bool, na_value=False) for name in ("undecided", "noncovalent")}
    return table.assign(**verdicts, not_studied=pd.array(observations.skipped, "str"))


def _judged(table: pd.DataFrame, settings: NoncovalentSettings) -> pd.DataFrame:
    no_link = table["linked_fragments"] <= _CHANCE_FRAGMENTS
    fits = table["explained_unlinked"] > table["explained_linked"]
    fits &= table["unlinked_fragments"] >= _FEWEST_UNLINKED_FRAGMENTS
    intact, coelute = table["intact_charges"] >= 2, table["coelution"] >= settings.min_correlation
    # A fragment that holds the link proves it, and a poor spectrum alone proves nothing. Even DSS breaks at
    # its amides, which mimics the signs, but only a loop-link gives an unlinked pair its mass.
    suspect = no_link & (fits | intact | coelute) & table["loop_possible"]
    # A broken ester gives the same fragments. An unlinked pair parts more easily, so more stays intact.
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
