"""Spectra and a FASTA file to matches."""

import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import pandas as pd

from xirtlike.config import (
    Config,
    ConfigSource,
    config_inputs,
    dump_config,
)
from xirtlike.formats.reference.decoy_proteins import (
    example_names,
    read_target_proteins,
)
from xirtlike.formats.reference.fasta import Protein
from xirtlike.formats.spectra import PeakList, distinct_peak_lists
from xirtlike.formats.text.tables import write_pieces, write_table
from xirtlike.jobs.options import with_options
from xirtlike.jobs.provenance import SEARCH_WARNINGS
from xirtlike.runtime.console import log, progress, recorded_warnings
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import claim_folder
from xirtlike.runtime.paths import given_path, input_path, input_paths
from xirtlike.runtime.resources import Paths
from xirtlike.runtime.writer_lock import writes_folder
from xirtlike.search.checkpoints import (
    SearchTask,
    numbered_pieces,
    read_checkpoints,
    read_file_record,
    remove_other_checkpoints,
    search_files,
)
from xirtlike.search.database.decoys import decoys_per_target
from xirtlike.search.database.digest import missed_cleavages
from xirtlike.search.database.second_pass import proteins_seen
from xirtlike.search.devices import check_device
from xirtlike.search.diagnosis import warn_if_little_matches
from xirtlike.search.messages import check_any_spectrum, log_file, log_settings
from xirtlike.search.recalibrated_lists import (
    peak_list_names,
    pointing_at,
    write_peak_list,
)
from xirtlike.search.recalibration import Calibration, calibration_table

CHECKPOINT_FOLDER = ".xirtlike-runs"
PEAK_LIST_FOLDER = "peak_lists"

_DRAWN_PPM = 5.0


@dataclass(frozen=True)
class FinishedSearch:
    """A search whose matches are on disk.

    Attributes:
        config: Its configuration, with the FASTA file and the missed cleavages filled
            in.
        checkpoints: The matches of each file.
        first_pass: The checkpoints before a second pass, if there was one.
    """

    config: Config
    peak_lists: list[PeakList]
    checkpoints: list[Path]
    first_pass: list[Path]


def search_spectra(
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
    preset: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """Find the best match of each spectrum.

    Args:
        spectra: MGF, mzML, Thermo or Bruker raw data; patterns, or folders of them.
        output: A folder for `csms.csv`, the configuration, the calibration and the
            peak lists of raw data; None writes nothing.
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
        preset: "paper" or "paper-complex", for the thesis's recipe.
        seed: The same seed gives the same result.
        threads: None uses every core.

    Returns:
        The table of matches, decoys included, without any FDR filter.

    Raises:
        InputError: The spectra, the proteins or the settings cannot be used.
    """
    config = with_options(
        config,
        preset,
        crosslinker=crosslinker,
        device=device,
        exhaustive=exhaustive,
        precursor_ppm=precursor_ppm,
        fragment_tolerance=fragment_tolerance,
        missed_cleavages=missed_cleavages,
        seed=seed,
        threads=threads,
    )
    spectra = input_paths(spectra)
    fasta = input_path(fasta)
    if output is None:
        return search_in_memory(spectra, fasta, config, scheduler)[1]
    pieces: list[pd.DataFrame] = []
    write_search(spectra, given_path(output), fasta, config, scheduler, pieces.append)
    return pd.concat(pieces, ignore_index=True)


@writes_folder
def write_search(
    spectra: Paths,
    output: Path,
    fasta: str | Path,
    config: Config,
    scheduler: str | None,
    keep: Callable[[pd.DataFrame], None] = lambda _: None,
) -> FinishedSearch:
    """Search into a folder, never holding all matches. An interrupted one is resumed.

    Args:
        keep: Is given each piece of the table as it is written.
    """
    folder = claim_folder(output, "search", [spectra, fasta, config_inputs(config)])
    with recorded_warnings() as warnings:
        finished = _search(
            spectra, fasta, output / CHECKPOINT_FOLDER, config, scheduler
        )
    match_types = Counter[str]()

    def counted(piece: pd.DataFrame) -> pd.DataFrame:
        match_types.update(piece["MatchType"])
        keep(piece)
        return piece

    with folder.staged() as staged:
        write_pieces(map(counted, _pieces(finished, staged)), staged / "csms.csv")
        _write_calibration(finished.checkpoints, staged)
        (staged / "config.yaml").write_text(dump_config(finished.config), "utf-8")
        if warnings:
            (staged / SEARCH_WARNINGS).write_text("\n".join(warnings), "utf-8")
    remove_other_checkpoints(
        output / CHECKPOINT_FOLDER, finished.checkpoints + finished.first_pass
    )
    counts = ", ".join(f"{count:,} {name}" for name, count in match_types.most_common())
    log.info("Best matches, unfiltered: %s.", counts or "none")
    log.info("Wrote %s.", output / "csms.csv")
    return finished


def search_in_memory(
    spectra: Paths, fasta: str | Path, config: Config, scheduler: str | None
) -> tuple[Config, pd.DataFrame]:
    """Search without an output. Returns the completed configuration and the matches."""
    with tempfile.TemporaryDirectory(prefix="xirtlike-") as scratch:
        finished = _search(spectra, fasta, Path(scratch), config, scheduler)
        pieces = read_checkpoints(finished.checkpoints)
        return finished.config, pd.concat(pieces, ignore_index=True)


def _search(
    spectra: Paths,
    fasta: str | Path,
    folder: Path,
    config: Config,
    scheduler: str | None,
) -> FinishedSearch:
    """Search every file, once or twice. `folder` takes the checkpoints."""
    config.search.linker()  # a missing one is refused before any file is read
    peak_lists = distinct_peak_lists(spectra)
    if not peak_lists:
        raise InputError(
            "No spectra are given. Name MGF or mzML files, Thermo or Bruker raw data, "
            "or a folder of them."
        )
    if scheduler is None:
        check_device(config.search.device)
    proteins = _read_targets(fasta, config.input.decoy_prefix)
    config = _filled_in(config, fasta, proteins)
    log_settings(len(proteins), config.search)

    fractions = tuple(
        name for name, kind in config.measured.items() if kind == "fraction"
    )
    task = SearchTask(proteins, config.search, config.seed, fractions)
    search = partial(
        search_files,
        peak_lists=peak_lists,
        folder=folder,
        threads=config.threads,
        scheduler=scheduler,
    )
    checkpoints = search(task)
    records = [read_file_record(checkpoint) for checkpoint in checkpoints]
    check_any_spectrum(peak_lists[0].path, records)
    first_pass = []
    if config.search.second_pass:
        seen = _proteins_for_second_pass(proteins, checkpoints)
        if 0 < len(seen) < len(proteins):
            first_pass = checkpoints
            task = replace(task, proteins=seen)
            checkpoints = search(task)
            records = [read_file_record(checkpoint) for checkpoint in checkpoints]
    for peak_list, record in zip(peak_lists, records, strict=True):
        log_file(peak_list.path, record, config.search)
    warn_if_little_matches(task, peak_lists, records)
    return FinishedSearch(config, peak_lists, checkpoints, first_pass)


def _read_targets(fasta: str | Path, decoy_prefix: str | None) -> tuple[Protein, ...]:
    targets, decoys = read_target_proteins(fasta, decoy_prefix)
    if decoys:
        log.warning(
            "%s: its %d decoy proteins are left out, as xirtlike makes its own: %s.",
            fasta,
            len(decoys),
            example_names(decoys),
        )
    return tuple(targets)


def _filled_in(
    config: Config, fasta: str | Path, proteins: tuple[Protein, ...]
) -> Config:
    """Complete a configuration with what later steps need to know of this search."""
    decoys = decoys_per_target(proteins, config.search)
    search = config.search.model_copy(
        update={
            "missed_cleavages": missed_cleavages(proteins, config.search),
            "decoys_per_target": decoys,
        }
    )
    reading = config.input.model_copy(update={"fasta": str(Path(fasta).absolute())})
    return config.model_copy(update={"search": search, "input": reading})


def _proteins_for_second_pass(
    proteins: tuple[Protein, ...], checkpoints: list[Path]
) -> tuple[Protein, ...]:
    seen = proteins_seen(proteins, read_checkpoints(checkpoints))
    if seen:
        log.info(
            "Second pass: %d of %d proteins were seen as linear peptides.",
            len(seen),
            len(proteins),
        )
    else:
        log.warning(
            "No protein was seen as a linear peptide, so there is no second pass."
        )
    return seen


def _pieces(finished: FinishedSearch, staged: Path) -> Iterator[pd.DataFrame]:
    """Stream the matches, writing the peak lists that they point at."""
    settings = finished.config.search
    names = peak_list_names(finished.peak_lists, settings)
    for place, pieces in groupby(numbered_pieces(finished.checkpoints), itemgetter(0)):
        pointers = None
        if name := names[place]:
            record = read_file_record(finished.checkpoints[place])
            with progress(f"Writing {PEAK_LIST_FOLDER}/{name}", None):
                pointers = write_peak_list(
                    finished.peak_lists[place],
                    Calibration(record.anchors),
                    settings,
                    staged / PEAK_LIST_FOLDER / name,
                )
        for _, piece in pieces:
            yield piece if pointers is None else pointing_at(piece, pointers)


def _write_calibration(checkpoints: list[Path], staged: Path) -> None:
    """Drawing takes as long as a small search, so a run that is on the mark is not."""
    table = calibration_table(read_file_record(one).anchors for one in checkpoints)
    if table.empty:
        return
    write_table(table, staged / "calibration.csv")
    if (table.filter(like="offset").abs() >= _DRAWN_PPM).any(axis=None):
        from xirtlike.report.calibration import calibration_plot

        (staged / "calibration.svg").write_text(calibration_plot(table).svg, "utf-8")
