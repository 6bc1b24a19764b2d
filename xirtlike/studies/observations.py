"""Each crosslink with its spectrum: what the studies and the viewer start from."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.chemistry.crosslinkers import Crosslinker
from xirtlike.chemistry.peptides import Peptide
from xirtlike.evidence.batches import (
    REMEDIES,
    MatchBatch,
    match_batches,
    stated_activation,
    what_is_missing,
)
from xirtlike.formats.spectra import Spectrum
from xirtlike.formats.spectra.join import SpectrumJoin, join_spectra
from xirtlike.formats.spectra.peptide_masses import AS_WRITTEN, BESIDE_SITES
from xirtlike.matches import is_crosslink
from xirtlike.runtime.console import log, progress
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.resources import Paths
from xirtlike.search.settings import SearchSettings

NOT_A_CROSSLINK = "not a crosslink"
_REMEDIES = {NOT_A_CROSSLINK: "Give a result with crosslinked pairs.", **REMEDIES}


@dataclass(frozen=True)
class Observation:
    """A crosslink match and its spectrum.

    Attributes:
        row: The place of the match in its table.
        spectrum: With its peaks.
        peptides: With link sites, and with fixed modifications that the table omits.
        linker: Its mass is that of the form, light or heavy, that fits.
        charge: Of the precursor.
        activation: Decides the ion series.
        tolerance: For fragments, as ppm and daltons, one of which is zero.
        offset_ppm: By how much the instrument read high at that time.
        is_activation_stated: False if `activation` is only the default.
    """

    row: int
    spectrum: Spectrum
    peptides: tuple[Peptide, Peptide]
    linker: Crosslinker
    charge: int
    activation: str
    tolerance: tuple[float, float]
    offset_ppm: float = 0.0
    is_activation_stated: bool = True

    @property
    def mass(self) -> float:
        """Neutral, in daltons."""
        first, second = self.peptides
        return first.mass() + second.mass() + self.linker.mass

    def describe_activation(self) -> str:
        """For a title, which must not pass our default off as a fact."""
        return self.activation if self.is_activation_stated else "read as b and y ions"


@dataclass(frozen=True)
class Observations:
    """The matches of a table whose spectra can be annotated.

    Attributes:
        matches: The table.
        join: Its spectra.
        settings: Tolerance, activation and fixed modifications.
        skipped: Why a match cannot be annotated, or ""; shape (matches,).
    """

    matches: pd.DataFrame
    join: SpectrumJoin
    settings: SearchSettings
    skipped: np.ndarray

    def __len__(self) -> int:
        return int((self.skipped == "").sum())

    def __iter__(self) -> Iterator[Observation]:
        """Stream them in the order of the peak lists."""
        for _, observations in self.batches():
            yield from observations

    def batches(
        self, most: int | None = None
    ) -> Iterator[tuple[MatchBatch, list[Observation]]]:
        """The same, or only the first rows, with the batch that they were read in."""
        texts = self.matches[["PepSeq1", "PepSeq2"]].to_numpy(object)
        sites = self.join.masses.site.tolist()
        fits = self.join.table[["linker", "charge", "fixed"]].to_numpy(object)
        settings = self.settings
        wanted = self.skipped == ""
        wanted &= wanted.cumsum() <= (most or len(wanted))
        for batch, spectra in match_batches(self.join, wanted, settings):
            observations = []
            for number, row in enumerate(batch.rows.tolist()):
                linker, charge, fixed = fits[row]
                first = _peptide(texts[row, 0], sites[row][0], fixed, settings)
                second = _peptide(texts[row, 1], sites[row][1], fixed, settings)
                reading = batch.matcher.reading[number]
                stated = stated_activation(spectra[number], settings)
                observation = Observation(
                    row=row,
                    spectrum=spectra[number],
                    peptides=(first, second),
                    linker=linker,
                    charge=int(charge),
                    activation=str(batch.activation[number]),
                    tolerance=(reading["ppm"], reading["daltons"]),
                    offset_ppm=reading["offset_ppm"],
                    is_activation_stated=stated is not None,
                )
                observations.append(observation)
            yield batch, observations

    def with_progress(self) -> Iterator[Observation]:
        """Stream them behind a progress bar."""
        with progress("Annotating spectra", len(self)) as advance:
            for observation in self:
                yield observation
                advance(1)

    def file_of(self, row: int) -> Path:
        """The peak list that holds the spectrum of a match."""
        return self.join.files[self.join.table.at[row, "file"]]

    def report(self) -> None:
        """Say how many crosslinks can be annotated and why others cannot; fail if none."""
        is_expected = np.isin(self.skipped, ["", NOT_A_CROSSLINK])
        reasons = Counter(self.skipped[~is_expected])
        if not len(self):
            reason = reasons.most_common(1)[0][0] if reasons else NOT_A_CROSSLINK
            raise InputError(f"No match can be studied: {self._explained(reason)}")
        log.info(
            "%d of %d crosslinks fit their spectra.",
            len(self),
            len(self) + reasons.total(),
        )
        for reason, count in reasons.items():
            log.warning(
                "%d matches are not studied: %s", count, self._explained(reason)
            )

    def _explained(self, reason: str) -> str:
        if reason in _REMEDIES:
            return f"{reason}. {_REMEDIES[reason]}"
        return self.join.explained(reason)


def observe(
    matches: pd.DataFrame, spectra: Paths, settings: SearchSettings
) -> Observations:
    """Find the spectra of a table's crosslinks, without telling the user."""
    linker = settings.linker_if_named()
    join = join_spectra(matches, spectra, linker, settings.fixed_modifications)
    skipped = what_is_missing(join)
    skipped[~is_crosslink(matches)] = NOT_A_CROSSLINK
    return Observations(matches, join, settings, skipped)


def _peptide(text: str, site: int, fixed: int, settings: SearchSettings) -> Peptide:
    """Parse a peptide, and add the fixed modifications that its table leaves out."""
    peptide = Peptide.parse(text, site)
    if fixed == AS_WRITTEN:
        return peptide
    length = len(peptide.sequence)
    # A terminal modification takes the residue next to it.
    taken = {min(max(position, 1), length) for position, _ in peptide.modifications}
    if fixed == BESIDE_SITES:
        taken.add(site)
    places = list(enumerate(peptide.sequence, 1))
    places += [(1, "peptide_nterm"), (length, "peptide_cterm")]
    modifications = list(peptide.modifications)
    for modification in settings.fixed_modifications:
        token, *sites = modification.split()
        for position, kind in places:
            if kind in sites and position not in taken:
                modifications.append((position, token))
    return replace(peptide, modifications=tuple(modifications))
