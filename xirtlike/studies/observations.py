"""Each crosslink match with its spectrum: what both spectrum studies start from."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.chemistry.crosslinkers import Crosslinker, find_crosslinker
from xirtlike.chemistry.fragments import ACTIVATION_SERIES
from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON
from xirtlike.formats.spectra import Spectrum, read_spectra
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.matches import is_crosslink
from xirtlike.runtime.console import log, progress
from xirtlike.runtime.errors import InputError
from xirtlike.search.settings import SearchSettings, parse_tolerance

# Loose on purpose: it only has to expose a wrong spectrum, linker or modification.
_PRECURSOR_PPM, _ISOTOPE_ERRORS = 50, range(-2, 6)
_ACTIVATIONS = {name.lower(): name for name in ACTIVATION_SERIES}

NOT_A_CROSSLINK = "not a crosslink"
_NO_SPECTRUM = "no spectrum with this run and scan"
_NO_LINKER = "unknown crosslinker"
_NO_MASS = "a residue or modification has no known mass"
_NO_SITE = "no link site"
_NO_CHARGE = "no precursor charge"
_MISFIT = "the mass does not fit the precursor"
_REMEDIES = {
    NOT_A_CROSSLINK: "Give a result with crosslinked pairs.",
    _NO_SPECTRUM: "Give the peak lists that were searched.",
    _NO_LINKER: "Name it with --crosslinker.",
    _NO_MASS: "Write the modification as its mass, such as S(+79.9663).",
    _NO_SITE: "Give a result with link sites.",
    _NO_CHARGE: "Add a Charge column.",
    _MISFIT: "Check --crosslinker, and that these are the peak lists that were searched.",
}


@dataclass(frozen=True)
class Observation:
    row: int
    spectrum: Spectrum
    peptides: tuple[Peptide, Peptide]
    linker: Crosslinker  # its mass is that of the form, light or heavy, that fits
    charge: int
    activation: str
    tolerance: tuple[float, float]  # ppm, daltons

    @property
    def mass(self) -> float:
        return self.peptides[0].mass() + self.peptides[1].mass() + self.linker.mass


class Observations:
    """Streams the matches whose spectra can be annotated; `skipped` says why each other one cannot."""

    def __init__(self, matches: pd.DataFrame, settings: SearchSettings) -> None:
        self._settings = settings
        names = ["PepSeq1", "PepSeq2", "LinkPos1", "LinkPos2", "Charge", "Crosslinker"]
        self._rows = matches[names].to_numpy(object, na_value=None)
        self.skipped = np.where(is_crosslink(matches), _NO_SPECTRUM, NOT_A_CROSSLINK).astype(object)
        self._waiting: dict[tuple[str, int], list[int]] = defaultdict(list)
        runs = matches["run"].map({run: _run_key(run) for run in matches["run"].unique()}).tolist()
        scans = matches["scan"].to_numpy(int, na_value=-1).tolist()
        for row in np.flatnonzero(is_crosslink(matches)).tolist():
            self._waiting[runs[row], scans[row]].append(row)
        self._runs, self._runs_read = set(runs), set[str]()

    def read(self, files: Sequence[Path]) -> Iterator[tuple[Path, Observation]]:
        with progress("Annotating spectra", (self.skipped == _NO_SPECTRUM).sum()) as advance:
            for file in files:
                for spectrum in read_spectra(file):
                    for row in self._claim(spectrum, file, alone=len(files) == 1):
                        found = self._observe(row, spectrum)
                        self.skipped[row] = found if isinstance(found, str) else ""
                        advance(1)
                        if not isinstance(found, str):
                            yield file, found
        self._tell_of_skipped()

    def _claim(self, spectrum: Spectrum, file: Path, alone: bool) -> list[int]:
        """The rows of this spectrum. Engines name a run after the spectrum's title or after its file."""
        self._runs_read.add(spectrum.run)
        runs = [_run_key(spectrum.run), _run_key(file.name)]
        if alone and self._runs == {""}:
            runs.append("")
        return [row for run in runs for row in self._waiting.pop((run, spectrum.scan), [])]

    def _observe(self, row: int, spectrum: Spectrum) -> Observation | str:
        first, second, first_site, second_site, charge, name = self._rows[row]
        settings = self._settings
        linker = settings.linker() if settings.crosslinker else find_crosslinker(name or "")
        charge = int(charge or spectrum.charge or 0)
        for missing, reason in ((not (first_site and second_site), _NO_SITE), (charge < 1, _NO_CHARGE)):
            if missing:
                return reason
        if linker is None:
            return _NO_LINKER
        activation = _ACTIVATIONS.get(settings.activation) or spectrum.activation or "HCD"
        tolerance = parse_tolerance(
            settings.fragment_tolerance or ("0.4Da" if spectrum.ion_trap else "20ppm")
        )
        try:
            written = (Peptide.parse(first, int(first_site)), Peptide.parse(second, int(second_site)))
            # Kojak and MaxLynx do not write fixed modifications.
            fixed = (_with_fixed(written[0], settings), _with_fixed(written[1], settings))
            candidates = (
                Observation(
                    row, spectrum, peptides, replace(linker, mass=mass), charge, activation, tolerance
                )
                for peptides in (written, fixed)
                for mass in linker.masses
            )
            return next(filter(_fits_precursor, candidates), _MISFIT)
        except InputError:
            return _NO_MASS

    def _tell_of_skipped(self) -> None:
        reasons = Counter(reason for reason in self.skipped if reason != NOT_A_CROSSLINK)
        if not reasons.pop("", 0):
            reason = next(iter(reasons.most_common(1)), (NOT_A_CROSSLINK,))[0]
            example = ""
            if reason == _NO_SPECTRUM:
                (run, scan), read = next(iter(self._waiting)), ", ".join(sorted(self._runs_read)[:3])
                example = f" (such as '{run}', scan {scan}; the spectra are of {read or 'no run'})"
            raise InputError(f"No match can be studied: {reason}{example}. {_REMEDIES[reason]}")
        for reason, count in reasons.items():
            log.warning("%d matches are not studied: %s. %s", count, reason, _REMEDIES[reason])


def _run_key(name: str) -> str:
    return run_from_file(name).casefold()


def _with_fixed(peptide: Peptide, settings: SearchSettings) -> Peptide:
    taken = {position for position, _ in peptide.modifications}
    added = tuple(
        (position, token)
        for token, *sites in map(str.split, settings.fixed_modifications)
        for position, residue in enumerate(peptide.sequence, 1)
        if residue in sites and position not in taken
    )
    return replace(peptide, modifications=peptide.modifications + added)


def _fits_precursor(observation: Observation) -> bool:
    mass, listed = observation.mass, observation.spectrum.precursor_mz
    if listed is None:
        return True
    excess = (listed - PROTON) * observation.charge - mass
    isotopes = round(excess / ISOTOPE_STEP)
    return (
        isotopes in _ISOTOPE_ERRORS and abs(excess - isotopes * ISOTOPE_STEP) <= mass * _PRECURSOR_PPM / 1e6
    )
