"""Spectra and a FASTA file to matches."""

import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from xirtlike.config import (
    Config,
    ConfigSource,
    config_inputs,
    dump_config,
    load_config,
)
from xirtlike.formats.reference.decoy_proteins import (
    example_names,
    read_target_proteins,
)
from xirtlike.formats.reference.fasta import Protein
from xirtlike.formats.spectra import distinct_peak_lists
from xirtlike.formats.text.tables import write_pieces
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import claim_folder
from xirtlike.runtime.resources import Paths
from xirtlike.search.checkpoints import (
    SearchTask,
    read_checkpoints,
    read_file_record,
    remove_other_checkpoints,
    search_files,
)
from xirtlike.search.database.digest import missed_cleavages
from xirtlike.search.devices import check_device
from xirtlike.search.messages import check_any_spectrum, log_file, log_settings

CHECKPOINT_FOLDER = ".xirtlike-runs"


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
) -> pd.DataFrame:
    """Find the best match of each spectrum.

    Args:
        spectra: MGF, mzML or Thermo raw files, or folders of them.
        output: A folder for `csms.csv` and `config.yaml`; None writes nothing.
        fasta: The proteins. Decoys are added.
        crosslinker: Its name, such as `DSSO`; None if `config` names or defines it.
        config: A YAML file, a mapping or a `Config`; None for the defaults.
        scheduler: The address of a Dask scheduler to spread the files over; None to
            work here.

    Returns:
        The table of matches, decoys included, without any FDR filter.

    Raises:
        InputError: The spectra, the proteins or the settings cannot be used.
    """
    config = with_crosslinker(config, crosslinker)
    if output is None:
        return search_in_memory(spectra, fasta, config, scheduler)[1]
    finished = write_search(spectra, Path(output), fasta, config, scheduler)
    return _whole_table(finished)


def write_search(
    spectra: Paths,
    output: Path,
    fasta: str | Path,
    config: Config,
    scheduler: str | None,
) -> FinishedSearch:
    """Search, and write the result folder without ever holding all matches.

    Args:
        spectra: Files, or folders of them.
        output: The folder. An interrupted search into it is resumed.
        fasta: The proteins.
        config: Names the crosslinker.
        scheduler: The address of a Dask scheduler; None to work here.
    """
    folder = claim_folder(output, "search", [spectra, fasta, config_inputs(config)])
    finished = _search(spectra, fasta, output / CHECKPOINT_FOLDER, config, scheduler)
    with folder.staged() as staged:
        match_types = _write_matches(finished.checkpoints, staged / "csms.csv")
        (staged / "config.yaml").write_text(dump_config(finished.config), "utf-8")
    remove_other_checkpoints(
        output / CHECKPOINT_FOLDER, finished.checkpoints + finished.first_pass
    )
    counts = ", ".join(f"{count:,} {name}" for name, count in match_types.most_common())
    log.info("Best matches, unfiltered: %s.", counts or "none")
    log.info("Wrote %s.", output / "csms.csv")
    return finished


def with_crosslinker(config: ConfigSource, crosslinker: str | None) -> Config:
    """Load a configuration, with the crosslinker that was named beside it, if any."""
    if crosslinker:
        return load_config(config, search={"crosslinker": crosslinker})
    return load_config(config)


def search_in_memory(
    spectra: Paths, fasta: str | Path, config: Config, scheduler: str | None
) -> tuple[Config, pd.DataFrame]:
    """Search without an output. Returns the completed configuration and the matches."""
    with tempfile.TemporaryDirectory(prefix="xirtlike-") as scratch:
        finished = _search(spectra, fasta, Path(scratch), config, scheduler)
        return finished.config, _whole_table(finished)


def _whole_table(finished: FinishedSearch) -> pd.DataFrame:
    return pd.concat(read_checkpoints(finished.checkpoints), ignore_index=True)


def _search(
    spectra: Paths,
    fasta: str | Path,
    folder: Path,
    config: Config,
    scheduler: str | None,
) -> FinishedSearch:
    """Search every file, once or twice.

    Args:
        spectra: Files, or folders of them.
        fasta: The proteins.
        folder: Takes the checkpoints.
        config: Names the crosslinker.
        scheduler: The address of a Dask scheduler; None to work here.
    """
    config.search.linker()  # a missing one is refused before any file is read
    peak_lists = distinct_peak_lists(spectra)
    if not peak_lists:
        raise InputError(
            "No spectra are given. Name MGF, mzML or Thermo raw files, "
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
    for peak_list, checkpoint in zip(peak_lists, checkpoints, strict=True):
        log_file(peak_list.path, read_file_record(checkpoint), config.search)
    return FinishedSearch(config, checkpoints, first_pass)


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
    """Complete a configuration with what later steps need to know of this search.

    Args:
        config: As it was given.
        fasta: Becomes `input.fasta`.
        proteins: Their size decides `search.missed_cleavages`, if that is not set.
    """
    search = config.search.model_copy(
        update={"missed_cleavages": missed_cleavages(proteins, config.search)}
    )
    reading = config.input.model_copy(update={"fasta": str(Path(fasta).absolute())})
    return config.model_copy(update={"search": search, "input": reading})


def _proteins_for_second_pass(
    proteins: tuple[Protein, ...], checkpoints: list[Path]
) -> tuple[Protein, ...]:
    from xirtlike.search.database.second_pass import proteins_seen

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


def _write_matches(checkpoints: list[Path], path: Path) -> Counter[str]:
    """Join checkpoints into one CSV file, and count the matches of each type."""
    write_pieces(read_checkpoints(checkpoints), path)
    match_types = Counter[str]()
    for piece in read_checkpoints(checkpoints):
        match_types.update(piece["MatchType"])
    return match_types
