"""The one join of matches to spectra: by run and scan, checked by the precursor."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.chemistry.crosslinkers import Crosslinker
from xirtlike.formats.spectra.calibration import NOTABLE_PPM
from xirtlike.formats.spectra.pairing_choice import choose_pairings
from xirtlike.formats.spectra.pairings import SPECTRUM_COLUMNS, find_pairings
from xirtlike.formats.spectra.parsing import PeakArrays
from xirtlike.formats.spectra.peak_lists import read_peaks, spectrum_files
from xirtlike.formats.spectra.peptide_masses import PairMasses, pair_masses
from xirtlike.formats.spectra.precursor_fit import FITS, NEARBY, UNCHECKED
from xirtlike.formats.spectra.precursors import FIT_COLUMNS, fit_precursors
from xirtlike.formats.spectra.spectrum import Spectrum
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.resources import Paths

NOT_FOUND = "no spectrum has this run and scan"
WRONG_PRECURSOR = "the mass does not fit the precursor"
NO_SCANS = (
    "the peak list states no scans, and its spectrum of this number is another one"
)
AMBIGUOUS = "different spectra have this run and scan"
REMEDIES = {
    NOT_FOUND: "Give the peak lists that were searched.",
    WRONG_PRECURSOR: (
        "Check that these are the peak lists that were searched, the crosslinker "
        "(--crosslinker or search.crosslinker) and search.fixed_modifications."
    ),
    NO_SCANS: "Give the peak lists that were searched, with scan numbers.",
    AMBIGUOUS: "Give only the peak lists that were searched.",
}

_WHOLE_NUMBERS = ("file", "position", "scan", "verdict", "fixed", "charge")


@dataclass(frozen=True)
class SpectrumJoin:
    """The spectrum of each match.

    Attributes:
        table: A row for each match, with a RangeIndex. `problem` is "" if it has a
            spectrum. Otherwise it is a key of `REMEDIES`, and the rest is missing:
            `file`, a place in `files`; the spectrum's `position`, `run`, `scan`,
            `native_id`, `title`, `retention_time` (minutes), `precursor_mz`,
            `activation`, `ion_trap` and `mobility`; and the columns of
            `fit_precursors`.
        files: The peak lists.
        masses: Of the peptides of the matches.
        match_runs: The run of each match, for messages.
        spectrum_runs: The runs in the peak lists, for messages.
    """

    table: pd.DataFrame
    files: tuple[Path, ...]
    masses: PairMasses
    match_runs: np.ndarray
    spectrum_runs: tuple[str, ...]

    @property
    def found(self) -> np.ndarray:
        """Whether each match has a spectrum; shape (matches,)."""
        return (self.table["problem"] == "").to_numpy()

    def peaks(
        self, wanted: np.ndarray | None = None
    ) -> Iterator[tuple[list[int], PeakArrays]]:
        """Stream each spectrum's rows of the table and its peaks, in the files' order.

        `wanted` says which matches' spectra to read; shape (matches,).
        """
        is_read = self.found if wanted is None else self.found & wanted
        places = self.table.loc[is_read, ["file", "position"]].astype(int)
        for number, in_file in places.groupby("file"):
            rows_at = defaultdict(list)
            for row, position in in_file["position"].items():
                rows_at[position].append(row)
            for position, peaks in read_peaks(self.files[number], rows_at):
                yield rows_at[position], peaks

    def spectra(
        self, wanted: np.ndarray | None = None
    ) -> Iterator[tuple[list[int], Spectrum]]:
        """As `peaks`, but with all that is known of each spectrum."""
        names = [name for name in SPECTRUM_COLUMNS if name != "file"]
        known = self.table[names].astype(object)
        values = known.where(known.notna(), None).to_numpy()
        for rows, (mz, intensity) in self.peaks(wanted):
            attributes = dict(zip(names, values[rows[0]], strict=True))
            yield rows, Spectrum(**attributes, mz=mz, intensity=intensity)

    def report(self, consequence: str, *, required: bool = True) -> None:
        """Say how many matches fit their spectra, and warn of the others.

        Args:
            consequence: For matches without a spectrum, such as "have no time".
            required: Whether it is an InputError if no match has a spectrum.
        """
        total = len(self.table)
        problems = Counter(self.table["problem"][~self.found]).most_common()
        if required and total and not self.found.any():
            commonest, _ = problems[0]
            cause = self.explained(commonest)
            raise InputError(
                f"None of the {total:,} matches is in the spectra: {cause}"
            )

        verdicts = Counter(self.table["verdict"][self.found])
        fitting = verdicts[FITS]
        outcome = f"{fitting:,} of {total:,} matches fit their spectrum's precursor"
        if nearby := verdicts[NEARBY]:
            outcome += f"; {nearby:,} more lie in its isolation window"
        log.info("%s.", outcome)
        offsets = self.table["offset_ppm"].dropna()
        if (offsets.abs() > NOTABLE_PPM).any():
            worst = offsets.abs().idxmax()
            log.warning(
                "The precursors of run '%s' are %+.0f ppm off, which is allowed for. "
                "Have the instrument's mass calibration checked.",
                *(self.table["run"][worst], offsets[worst]),
            )
        if unchecked := verdicts[UNCHECKED]:
            log.warning(
                "%d of %d matches are joined by run and scan alone. Whether they fit "
                "the precursor cannot be checked, since it, the crosslinker or the "
                "mass of a modification is unknown.",
                unchecked,
                total,
            )
        for problem, count in problems:
            log.warning(
                "%d of %d matches were not found in the spectra and %s: %s",
                count,
                total,
                consequence,
                self.explained(problem),
            )

    def explained(self, problem: str) -> str:
        """Put a problem that some match has into sentences, with the remedy."""
        has_problem = self.table["problem"].to_numpy() == problem
        runs = Counter(self.match_runs[has_problem])
        commonest, _ = runs.most_common(1)[0]
        example = f"Their runs are named like '{commonest}'"
        if problem == NOT_FOUND:
            spectrum_run = next(iter(self.spectrum_runs), "(no MS2 spectrum)")
            example += f", and the spectra's like '{spectrum_run}'"
        return f"{problem}. {example}. {REMEDIES[problem]}"


def join_spectra(
    matches: pd.DataFrame,
    spectra: Paths,
    crosslinker: Crosslinker | None = None,
    fixed_modifications: Sequence[str] = ("cm C",),
    *,
    keep_misfits: bool = False,
) -> SpectrumJoin:
    """Find the spectrum of each match, without reading peaks or telling the user.

    Args:
        crosslinker: None to take it from the column `Crosslinker` or the precursors.
        fixed_modifications: Tried where a match does not fit as it is written.
        keep_misfits: Join a match whose mass does not fit, if most of its run do.
    """
    files = tuple(spectrum_files(spectra))
    masses = pair_masses(matches, fixed_modifications)
    pairings, spectrum_runs = find_pairings(matches, files)
    fits = fit_precursors(matches, masses, pairings, crosslinker)
    pairings = pairings.assign(**fits)
    best = choose_pairings(pairings, matches["run"].value_counts(), keep_misfits)

    # Each line overrules those above it, for the matches that got further.
    problem = np.full(len(matches), NOT_FOUND, object)
    rows = pairings["row"]
    problem[rows[pairings["scan_is_position"]]] = NO_SCANS
    problem[rows[~pairings["is_guess"]]] = WRONG_PRECURSOR
    problem[best["row"]] = np.where(best["is_ambiguous"], AMBIGUOUS, "")

    table = best[~best["is_ambiguous"]].set_index("row")
    table = table[[*SPECTRUM_COLUMNS, *FIT_COLUMNS]]
    table = table.astype(dict.fromkeys(_WHOLE_NUMBERS, "Int64"))
    table = table.reindex(pd.RangeIndex(len(matches)))
    return SpectrumJoin(
        table=table.assign(problem=problem),
        files=files,
        masses=masses,
        match_runs=matches["run"].to_numpy(object),
        spectrum_runs=spectrum_runs,
    )
