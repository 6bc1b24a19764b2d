"""Which file holds the MS1 scans of each run."""

from collections.abc import Sequence
from pathlib import Path

from xirtlike.formats.spectra.run_names import QUALIFIER_MARK, run_key
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError


def files_of_runs(runs: Sequence[str], files: Sequence[Path]) -> dict[str, Path]:
    """Pair runs with the files of the same name, and warn of those left over."""
    paired = {run: file for run in runs if (file := _file_of(run, files))}
    if not paired:
        raise InputError(
            f"No file of --spectra is named like a run. The runs are like '{runs[0]}', "
            f"and the files like '{files[0].name}'. Give the files that were searched."
        )
    if without_file := [run for run in runs if run not in paired]:
        log.warning(
            "These runs have no file among the spectra, so they give no amounts: %s.",
            ", ".join(without_file),
        )
    if unused := [file.name for file in files if file not in paired.values()]:
        log.warning(
            "These files are of no run, and are not read: %s.", ", ".join(unused)
        )
    return paired


def _file_of(run: str, files: Sequence[Path]) -> Path | None:
    name, _, qualifier = run.partition(QUALIFIER_MARK)
    keys = (run_key(run), run_key(name))
    fitting = [file for file in files if run_key(file.name) in keys]
    if qualifier:  # two runs have this name, and their folders tell them apart
        fitting = [file for file in fitting if qualifier in file.absolute().parts]
    # An MGF file beside the file that it was made from has no MS1 scans.
    fitting = [file for file in fitting if ".mgf" not in file.name.lower()] or fitting
    if len(fitting) > 1:
        raise InputError(
            f"Both {fitting[0]} and {fitting[1]} could be the run '{run}'. Give one."
        )
    return next(iter(fitting), None)
