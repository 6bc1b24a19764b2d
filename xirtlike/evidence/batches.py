"""Matches with their calibrated spectra, a limited number at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xirtlike.chemistry.fragments import ACTIVATION_SERIES
from xirtlike.evidence.fragment_errors import calibrated
from xirtlike.evidence.ion_matching import IonMatcher
from xirtlike.evidence.pairs import LinkedPairs, pairs_of
from xirtlike.formats.spectra import Spectrum
from xirtlike.formats.spectra.join import SpectrumJoin
from xirtlike.search.settings import SearchSettings, parse_tolerance

_PEAKS_PER_BATCH = 1_000_000
_MATCHES_PER_BATCH = 4000
_ACTIVATIONS = {name.lower(): name for name in ACTIVATION_SERIES}

_NO_LINKER = "unknown crosslinker"
_NO_MASS = "a residue or modification has no known mass"
_NO_SITE = "no link site"
_NO_CHARGE = "no precursor charge"
REMEDIES = {
    _NO_LINKER: "Name it with --crosslinker.",
    _NO_MASS: "Write the modification as its mass, such as S(+79.9663).",
    _NO_SITE: "Give a result with link sites.",
    _NO_CHARGE: "Add a Charge column.",
}


@dataclass(frozen=True)
class MatchBatch:
    """Matches in the order of their spectra. Each array has the shape (matches,).

    Attributes:
        rows: Their places in the table.
        pairs: Their peptides.
        matcher: Their peaks.
        activation: What each spectrum is read as.
    """

    rows: np.ndarray
    pairs: LinkedPairs
    matcher: IonMatcher
    activation: np.ndarray

    def __getitem__(self, kept: np.ndarray) -> "MatchBatch":
        return MatchBatch(
            self.rows[kept], self.pairs[kept], self.matcher[kept], self.activation[kept]
        )

    def has_series(self, letter: str) -> np.ndarray:
        """Whether each spectrum may show the ions of a series."""
        names = [name for name, series in ACTIVATION_SERIES.items() if letter in series]
        return np.isin(self.activation, names)


def what_is_missing(join: SpectrumJoin) -> np.ndarray:
    """Why each crosslink cannot be compared with a spectrum, or ""; shape (matches,)."""
    # Each line overrules those above it.
    missing = np.full(len(join.table), "", object)
    missing[join.table["charge"].to_numpy(int, na_value=0) < 1] = _NO_CHARGE
    missing[join.table["linker"].isna()] = _NO_LINKER
    missing[~join.found] = join.table["problem"][~join.found]
    missing[np.isnan(join.masses.written_mass())] = _NO_MASS
    missing[(join.masses.site == 0).any(axis=1)] = _NO_SITE
    return missing


def stated_activation(spectrum: Spectrum, settings: SearchSettings) -> str | None:
    """What the settings say, else what the file says, if anything."""
    return _ACTIVATIONS.get(settings.activation) or spectrum.activation


def match_batches(
    join: SpectrumJoin, wanted: np.ndarray, settings: SearchSettings
) -> Iterator[tuple[MatchBatch, list[Spectrum]]]:
    """Stream the wanted crosslinks, of which nothing may be missing."""
    # The matches of one spectrum go in an order that ignores that of rows and peptides.
    ends = np.sort(join.masses.peptide * 1000 + join.masses.site, axis=1).tolist()
    rows: list[int] = []
    spectra: list[Spectrum] = []
    peak_count = 0
    for own_rows, spectrum in join.spectra(wanted):
        for row in sorted(own_rows, key=ends.__getitem__):
            rows.append(row)
            spectra.append(spectrum)
            peak_count += len(spectrum.mz)
            if peak_count >= _PEAKS_PER_BATCH or len(rows) >= _MATCHES_PER_BATCH:
                yield _batch(np.array(rows), spectra, join, settings), spectra
                rows = []
                spectra = []
                peak_count = 0
    if rows:
        yield _batch(np.array(rows), spectra, join, settings), spectra


def _batch(
    rows: np.ndarray,
    spectra: list[Spectrum],
    join: SpectrumJoin,
    settings: SearchSettings,
) -> MatchBatch:
    joined = join.table.iloc[rows]
    fixed = joined["fixed"].to_numpy(int)
    charge = joined["charge"].to_numpy(int)
    pairs = pairs_of(join.masses, rows, fixed, charge, joined["linker"].tolist())
    by_analyser = {
        False: parse_tolerance(settings.fragment_tolerance or "20ppm"),
        True: parse_tolerance(settings.fragment_tolerance or "0.4Da"),
    }
    tolerances = [by_analyser[one.ion_trap] for one in spectra]
    matcher = IonMatcher.of(spectra, pairs.charge, tolerances)
    activation = [stated_activation(one, settings) or "HCD" for one in spectra]
    matcher = calibrated(matcher, pairs, spectra, activation)
    return MatchBatch(rows, pairs, matcher, np.array(activation))
