"""The one join of matches to spectra: by run and scan, checked by the precursor."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.chemistry.crosslinkers import Crosslinker
from xirtlike.formats.spectra.pairings import (
    RUN_WIDE_ROUTES,
    SPECTRUM_COLUMNS,
    find_pairings,
)
from xirtlike.formats.spectra.parsing import PeakArrays
from xirtlike.formats.spectra.peak_lists import read_peaks, spectrum_files
from xirtlike.formats.spectra.peptide_masses import PairMasses, pair_masses
from xirtlike.formats.spectra.precursors import (
    FITS,
    MISFIT,
    NEARBY,
    UNCHECKED,
    fit_precursors,
)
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
        "Check that these are the peak lists that were searched, the crosslinker (--crosslinker or "
        "search.crosslinker) and search.fixed_modifications."
    ),
    NO_SCANS: "Give the peak lists that were searched, with scan numbers.",
    AMBIGUOUS: "Give only the peak lists that were searched.",
}

_FIT_COLUMNS = ("linker", "fixed", "charge", "error_ppm", "isotope")
# Shares of a run's matches that must fit a file before a pairing of each kind is believed.
_SUPPORT_FOR_FIT = 0.05
_SUPPORT_FOR_NEARBY = 0.25
_SUPPORT_FOR_GUESS = 0.5
_FEWEST_TO_JUDGE = 3
_SAME_MINUTES = 1 / 60


@dataclass(frozen=True)
class SpectrumJoin:
    """The spectrum of each match.

    Attributes:
        table: One row per match, with a RangeIndex. `problem` is "" if the match has a spectrum, else a
            key of `REMEDIES`. The other columns are then missing:
            `file` (a place in `files`), and the spectrum's `position`, `run`, `scan`, `native_id`, `title`,
            `retention_time` (minutes), `precursor_mz`, `activation` and `ion_trap`; `verdict`, `linker`,
            `fixed`, `charge`, `error_ppm` and `isotope`, as in `PrecursorFit`.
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
        """Stream the peaks of the matches' spectra, in the order of the files.

        Args:
            wanted: Which matches' spectra to read; shape (matches,). By default all.

        Yields:
            The places in the table of a spectrum's matches, and its m/z values and intensities.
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
        known = self.table[
            [name for name in SPECTRUM_COLUMNS if name != "file"]
        ].astype(object)
        values = known.where(known.notna(), None).to_numpy()
        for rows, (mz, intensity) in self.peaks(wanted):
            attributes = dict(zip(known.columns, values[rows[0]], strict=True))
            yield rows, Spectrum(**attributes, mz=mz, intensity=intensity)

    def report(self, consequence: str, *, required: bool = True) -> None:
        """Say how many matches fit their spectra, and warn of the others.

        Args:
            consequence: For a match without a spectrum, such as "have no retention time".
            required: Whether it is an error if no match has a spectrum.

        Raises:
            InputError: If it is, and none has.
        """
        total = len(self.table)
        problems = Counter(self.table["problem"][~self.found])
        if required and total and not self.found.any():
            problem = problems.most_common(1)[0][0]
            raise InputError(
                f"None of the {total:,} matches is in the spectra: {self.explained(problem)}"
            )
        verdicts = Counter(self.table["verdict"][self.found])
        nearby = (
            f"; {verdicts[NEARBY]:,} more lie in its isolation window"
            if verdicts[NEARBY]
            else ""
        )
        log.info(
            "%s of %s matches fit their spectrum's precursor%s.",
            f"{verdicts[FITS]:,}",
            f"{total:,}",
            nearby,
        )
        if verdicts[UNCHECKED]:
            log.warning(
                "%d of %d matches are joined by run and scan alone. Whether they fit the precursor cannot be "
                "checked, since it, the crosslinker or the mass of a modification is unknown.",
                *(verdicts[UNCHECKED], total),
            )
        for problem, count in problems.most_common():
            log.warning(
                "%d of %d matches were not found in the spectra and %s: %s",
                *(count, total, consequence, self.explained(problem)),
            )

    def explained(self, problem: str) -> str:
        """A problem with an example and its remedy, as sentences."""
        runs = Counter(self.match_runs[(self.table["problem"] == problem).to_numpy()])
        example = f"Their runs are named like '{runs.most_common(1)[0][0]}'"
        if problem == NOT_FOUND:
            example += f", and the spectra's like '{next(iter(self.spectrum_runs), '(no MS2 spectrum)')}'"
        return f"{problem}. {example}. {REMEDIES[problem]}"


def join_spectra(
    matches: pd.DataFrame,
    spectra: Paths,
    crosslinker: Crosslinker | None = None,
    fixed_modifications: Sequence[str] = ("cm C",),
) -> SpectrumJoin:
    """Find the spectrum of each match, without reading peaks. `SpectrumJoin.report` tells the user.

    Args:
        matches: The table of matches.
        spectra: Files and folders.
        crosslinker: None to take it from the column `Crosslinker`, or else from the precursors.
        fixed_modifications: Tried where a match does not fit as it is written.

    Raises:
        InputError: If a file cannot be read.
    """
    files = tuple(spectrum_files(spectra))
    masses = pair_masses(matches, fixed_modifications)
    pairings, spectrum_runs = find_pairings(matches, files)
    fit = fit_precursors(matches, masses, pairings, crosslinker)
    pairings = pairings.assign(
        verdict=fit.verdict, **{name: getattr(fit, name) for name in _FIT_COLUMNS}
    )
    pairings = _with_support(pairings, matches["run"].value_counts())

    problem = np.full(len(matches), NOT_FOUND, object)
    problem[pairings["row"][pairings["scan_is_position"]]] = NO_SCANS
    problem[pairings["row"][~pairings["is_guess"]]] = WRONG_PRECURSOR
    best, is_ambiguous = _best_pairings(pairings[_is_believable(pairings)])
    problem[best["row"]] = np.where(is_ambiguous, AMBIGUOUS, "")

    columns = [*SPECTRUM_COLUMNS, "verdict", *_FIT_COLUMNS]
    table = best[~is_ambiguous].set_index("row")[columns]
    table = table.astype(
        dict.fromkeys(
            ("file", "position", "scan", "verdict", "fixed", "charge"), "Int64"
        )
    )
    table = table.reindex(pd.RangeIndex(len(matches))).assign(problem=problem)
    return SpectrumJoin(
        table, files, masses, matches["run"].to_numpy(object), spectrum_runs
    )


def _with_support(pairings: pd.DataFrame, run_sizes: pd.Series) -> pd.DataFrame:
    """Add how well the other matches of a run fit by the same route and file.

    Args:
        pairings: With their `verdict`.
        run_sizes: The number of matches, by run.

    Returns:
        The pairings with the matches that are `checked` and `fitting` in this run of
        the file, and the `share` that fits. `file_share` is over all runs of the file.
    """
    in_file = ["match_run", "file", "route"]
    in_run = [*in_file, "run"]
    fits = pairings["verdict"] == FITS
    is_unchecked = pairings["verdict"] == UNCHECKED
    fitting = _count_matches(pairings, fits, in_run)
    checked = _count_matches(pairings, ~is_unchecked, in_run)
    unchecked = _count_matches(pairings, is_unchecked, in_run)
    run_size = run_sizes.reindex(pairings["match_run"]).to_numpy()
    is_run_wide = pairings["route"].isin(RUN_WIDE_ROUTES)
    expected = np.where(is_run_wide, run_size - unchecked, checked)
    return pairings.assign(
        fitting=fitting,
        checked=checked,
        share=fitting / np.maximum(expected, 1),
        file_share=_count_matches(pairings, fits, in_file) / run_size,
    )


def _count_matches(
    pairings: pd.DataFrame, is_counted: pd.Series, columns: list[str]
) -> np.ndarray:
    """For each pairing, the counted matches that agree with it in these columns."""
    rows = pairings["row"].where(is_counted)
    groups = rows.groupby([pairings[name] for name in columns])
    return groups.transform("nunique").to_numpy(int)


def _is_believable(pairings: pd.DataFrame) -> pd.Series:
    """Of many wrong pairings a few fit by chance, so the rest of the run has a say."""
    verdict = pairings["verdict"]
    share = pairings["share"]
    fits = verdict == FITS
    is_supported = share >= _SUPPORT_FOR_NEARBY
    cannot_be_judged = pairings["checked"] < _FEWEST_TO_JUDGE

    by_scan = fits & (share >= _SUPPORT_FOR_FIT)
    by_scan |= (verdict == NEARBY) & is_supported
    by_scan |= (verdict == UNCHECKED) & (is_supported | cannot_be_judged)
    by_guess = (verdict != MISFIT) & (share >= _SUPPORT_FOR_GUESS)
    # To some engines a merged peak list is one run, whatever its titles say.
    by_file = fits & (pairings["file_share"] >= _SUPPORT_FOR_GUESS)
    return by_scan.where(~pairings["is_guess"], by_guess) | by_file


def _best_pairings(pairings: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The best pairing of each match, and whether a different spectrum is just as good."""
    most_fitting = pairings.groupby("row")["fitting"].transform("max")
    pairings = pairings.assign(is_outvoted=2 * pairings["fitting"] < most_fitting)
    merits = ["is_outvoted", "verdict", "is_guess", "name_rank"]
    ranked = pairings.assign(distance=pairings["isotope"].abs()).sort_values(
        ["row", *merits, "route", "format_rank", "distance", "file", "position"]
    )
    best = ranked.drop_duplicates("row")
    rivals = ranked.merge(best, on=["row", *merits, "route"], suffixes=("", "_best"))
    is_other_time = (
        rivals["retention_time"] - rivals["retention_time_best"]
    ).abs() > _SAME_MINUTES
    is_other_scan = (rivals["file"] == rivals["file_best"]) & (
        (rivals["run"] != rivals["run_best"]) | (rivals["scan"] != rivals["scan_best"])
    )
    return best, best["row"].isin(
        rivals["row"][is_other_time | is_other_scan]
    ).to_numpy()
