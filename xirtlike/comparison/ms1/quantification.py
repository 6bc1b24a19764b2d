"""The area of each precursor in each run."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.comparison.ms1.peak_choice import identified_peaks, transferred_peaks
from xirtlike.comparison.ms1.precursors_sought import SoughtPrecursors
from xirtlike.comparison.ms1.run_alignment import align_runs
from xirtlike.comparison.ms1.run_peaks import RunPeaks, find_run_peaks
from xirtlike.comparison.settings import ComparisonSettings
from xirtlike.formats.spectra import read_spectra
from xirtlike.runtime.console import log, progress

# A window reaches this many minutes to either side: for a whole peak, and at most.
_PEAK_REACH = 1.5
_LONGEST_REACH = 6.0
_SPREADS_IN_REACH = 3


@dataclass(frozen=True)
class Quantification:
    """What the MS1 scans gave.

    Attributes:
        precursors: As in `SoughtPrecursors`.
        peaks: An `ElutionPeak` for each `precursor` and `run` (its row in `runs`) that
            has one, with `transferred`, and the transfer's `q_value`.
        runs: `run`, `ms1_scans`, `identified`, `measured` (of those), `transferred`,
            `ppm`, and in minutes `shift`, `spread` and the windows' `reach`.
        chromatograms: Shape (precursors, runs, points), over each window.
        centres: Of the windows, in minutes; shape (precursors, runs).
        transfers_tried: The look-ups without an identification.
    """

    precursors: pd.DataFrame
    peaks: pd.DataFrame
    runs: pd.DataFrame
    chromatograms: np.ndarray
    centres: np.ndarray
    transfers_tried: int


def quantify(
    sought: SoughtPrecursors, files: Mapping[str, Path], settings: ComparisonSettings
) -> Quantification | None:
    """Read each run's file once. None if no file has MS1 scans.

    Args:
        sought: With a run for each of `files`, in their order.
        files: By run.
        settings: The tolerance, and the FDR of transfers.
    """
    precursors = sought.table
    is_identified = np.isfinite(sought.times)
    centres, reaches = _windows(sought)
    found: list[RunPeaks] = []
    with progress("Measuring amounts in MS1", len(files)) as advance:
        for run, file in enumerate(files.values()):
            mass = precursors["mass"] * (1 + sought.ppm_offsets[run] / 1e6)
            run_peaks = find_run_peaks(
                read_spectra(file, ms_levels=(1,)),
                precursors.assign(mass=mass),
                is_identified[:, run],
                centres[:, run],
                reaches[run],
                settings.ms1_ppm,
            )
            found.append(run_peaks)
            advance(1)
    scans = np.array([run_peaks.scans for run_peaks in found])
    if not scans.any():
        log.warning(
            "The spectra have no MS1 scans, so there are counts and no amounts. Give "
            "mzML or Thermo raw files."
        )
        return None

    by_run = [one.candidates.assign(run=run) for run, one in enumerate(found)]
    candidates = pd.concat(by_run, ignore_index=True)
    identified = identified_peaks(candidates, sought.times)

    # The peaks' centres align the runs better than the times of MS2 scans did.
    peak_times = np.full(sought.times.shape, np.nan)
    peak_times[identified["precursor"], identified["run"]] = identified["time"]
    alignment = align_runs(_of_either_form(peak_times, precursors))
    is_open = ~is_identified[candidates["precursor"], candidates["run"]]
    decoys_per_target = np.array([one.decoys_per_target for one in found])
    is_labelled = (precursors["label"] != "").to_numpy()
    transfers = transferred_peaks(
        candidates[is_open], identified, alignment, decoys_per_target, is_labelled
    )
    transfers = transfers[transfers["q_value"] <= settings.transfer_fdr]
    parts = [identified.assign(transferred=False), transfers.assign(transferred=True)]
    peaks = pd.concat(parts).drop(columns="decoy").sort_values(["precursor", "run"])

    runs = pd.DataFrame({"run": list(files), "ms1_scans": scans})
    runs["identified"] = is_identified.sum(axis=0)
    runs["measured"] = np.bincount(identified["run"], minlength=len(runs))
    runs["transferred"] = np.bincount(transfers["run"], minlength=len(runs))
    runs["ppm"] = identified.groupby("run")["ppm"].median()
    runs["ppm"] += sought.ppm_offsets
    runs = runs.assign(shift=alignment.shift, spread=alignment.spread, reach=reaches)
    _warn_of_poor_runs(runs, files)
    return Quantification(
        precursors=precursors,
        peaks=peaks.reset_index(drop=True),
        runs=runs,
        chromatograms=np.stack([one.chromatograms for one in found], axis=1),
        centres=centres,
        transfers_tried=int((~is_identified[:, scans > 0]).sum()),
    )


def _windows(sought: SoughtPrecursors) -> tuple[np.ndarray, np.ndarray]:
    """Their centres, shape (precursors, runs), and each run's reach, in minutes."""
    times = _of_either_form(sought.times, sought.table)
    alignment = align_runs(times)
    centres = np.where(np.isfinite(times), times, alignment.expected)
    reaches = _PEAK_REACH + _SPREADS_IN_REACH * alignment.spread
    return centres, reaches.clip(max=_LONGEST_REACH)


def _of_either_form(times: np.ndarray, precursors: pd.DataFrame) -> np.ndarray:
    """Give the light and the heavy form one time in each run: their mean."""
    ions = precursors["ion"].to_numpy()
    return pd.DataFrame(times).groupby(ions).transform("mean").to_numpy()


def _warn_of_poor_runs(runs: pd.DataFrame, files: Mapping[str, Path]) -> None:
    for run in runs.itertuples():
        if not run.ms1_scans:
            log.warning("%s has no MS1 scans, so it gives no amounts.", files[run.run])
        elif run.measured < run.identified / 2:
            log.warning(
                "%s: only %d of %d identified precursors have an envelope in MS1. Check "
                "that this file was searched, the linker, and comparison.ms1_ppm.",
                files[run.run],
                run.measured,
                run.identified,
            )
