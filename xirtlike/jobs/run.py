"""From spectra to rescored links: `search`, then `rescore`."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from xirtlike.config import Config, ConfigSource, config_inputs
from xirtlike.jobs.delivery import deliver
from xirtlike.jobs.models import ModelSource
from xirtlike.jobs.options import configured
from xirtlike.jobs.rescore import analyse
from xirtlike.jobs.results import Results
from xirtlike.jobs.search import CHECKPOINT_FOLDER, search_in_memory, write_search
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import SEARCH_FOLDER, OutputFolder, claim_folder
from xirtlike.runtime.paths import input_path, input_paths
from xirtlike.runtime.record import RunRecord, recording
from xirtlike.runtime.resources import Paths
from xirtlike.runtime.writer_lock import writes_folder
from xirtlike.search.checkpoints import read_checkpoints

# Where a search waits for its rescoring, while the folder holds an earlier run.
_NEW_SEARCH_FOLDER = "search.new"


@writes_folder
def run(
    spectra: Paths,
    output: str | Path | None = None,
    *,
    fasta: str | Path,
    crosslinker: str | None = None,
    config: ConfigSource = None,
    scheduler: str | None = None,
    device: str | None = None,
    exhaustive: bool | None = None,
    precursor_ppm: float | None = None,
    fragment_tolerance: str | None = None,
    missed_cleavages: int | None = None,
    pretrained: "ModelSource | None" = None,
    fdr: float | str | None = None,
    preset: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Results:
    """Search, then rescore.

    Args:
        spectra: Peak lists or raw files, patterns, or folders of them.
        output: The result folder, whose subfolder `search` gets the search's own; None
            writes nothing.
        fasta: The proteins. Decoys are added.
        crosslinker: Its name, such as `DSSO`; None if `config` names or defines it.
        config: A YAML file, a mapping or a `Config`; None for the defaults. The
            keywords go before it.
        scheduler: The address of a Dask scheduler to spread the files over; None to
            work here.
        device: "auto", "cpu" or "gpu".
        exhaustive: Score every pair that fits, which is much slower.
        precursor_ppm: The tolerance of the precursors.
        fragment_tolerance: Such as "20ppm" or "0.4Da".
        missed_cleavages: The most in one peptide.
        pretrained: The retention weights to start from: a name, a folder, a finished
            run, a model or "none".
        fdr: The FDR to accept, such as 0.05 or "5%".
        preset: "paper" or "paper-complex", for the thesis's recipe.
        seed: The same seed gives the same result.
        threads: None uses every core.

    Returns:
        The rescored matches and the links at each level, with their q-values.

    Raises:
        InputError: The input cannot be used, or the search matches no spectrum.
    """
    config = configured(locals())
    peak_lists: list[Path] = input_paths(spectra)
    fasta = input_path(fasta)
    inputs = [peak_lists, config_inputs(config)]
    folder = claim_folder(output, "rescore", inputs, ["model"])
    with recording("run", peak_lists) as record:
        if folder is not None:
            return _run_into(folder, peak_lists, fasta, config, scheduler, record)
        with record.stage("search"):
            config, matches = search_in_memory(peak_lists, fasta, config, scheduler)
        _check_any_match([matches])
        results = analyse(matches, config, record, spectra=peak_lists)
        return deliver(results, None, record.warnings)


def _run_into(
    folder: OutputFolder,
    spectra: Paths,
    fasta: Path,
    config: Config,
    scheduler: str | None,
    record: RunRecord,
) -> Results:
    """An earlier run keeps its own search until the new one is rescored."""
    search = folder.path / SEARCH_FOLDER
    has_earlier_run = (folder.path / "summary.json").exists()
    new = folder.path / _NEW_SEARCH_FOLDER if has_earlier_run else search
    table = new / "csms.csv"
    if has_earlier_run:
        claim_folder(search, "search")
        with suppress(OSError):  # what is not copied is searched again
            shutil.copytree(search / CHECKPOINT_FOLDER, new / CHECKPOINT_FOLDER)
        folder = replace(folder, new_search=new)
    else:
        folder = replace(folder, inputs=(*folder.inputs, table))

    with record.stage("search"):
        finished = write_search(spectra, new, fasta, config, scheduler)
    _check_any_match(read_checkpoints(finished.checkpoints))
    results = analyse(table, finished.config, record, spectra=spectra)
    results = deliver(results, folder, record.warnings)
    if has_earlier_run:
        shutil.rmtree(search / CHECKPOINT_FOLDER, ignore_errors=True)
        with suppress(OSError):
            (new / CHECKPOINT_FOLDER).rename(search / CHECKPOINT_FOLDER)
            new.rmdir()
    return results


def _check_any_match(tables: Iterable[pd.DataFrame]) -> None:
    if all(table.empty for table in tables):
        raise InputError(
            "The search found no crosslink, and matched no spectrum at all. Check the "
            "crosslinker, the FASTA file and the tolerances."
        )
