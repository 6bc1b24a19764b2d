"""Spectra and a FASTA file to matches, and on to rescored links."""

import tempfile
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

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
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import SEARCH_FOLDER, claim_folder
from xirtlike.runtime.resources import Paths
from xirtlike.search.arrow_columns import csv_rows
from xirtlike.search.checkpoints import (
    SearchTask,
    read_checkpoints,
    read_file_record,
    read_pieces,
    remove_other_checkpoints,
    search_files,
)
from xirtlike.search.database.digest import missed_cleavages
from xirtlike.search.devices import check_device
from xirtlike.search.messages import check_any_spectrum, log_file, log_settings

# The command `search` does without pandas, a quarter of a small search's time.
if TYPE_CHECKING:
    import pandas as pd

    from xirtlike.stored.result_folder import Results

_CHECKPOINT_FOLDER = ".xirtlike-runs"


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
) -> "pd.DataFrame":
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
    config = _with_crosslinker(config, crosslinker)
    if output is None:
        return _search_in_memory(spectra, fasta, config, scheduler)[1]
    finished = write_search(spectra, Path(output), fasta, config, scheduler)
    return _whole_table(finished)


def run(
    spectra: Paths,
    output: str | Path | None = None,
    *,
    fasta: str | Path,
    crosslinker: str | None = None,
    config: ConfigSource = None,
    scheduler: str | None = None,
) -> "Results":
    """Search, then rescore.

    Args:
        spectra: MGF, mzML or Thermo raw files, or folders of them.
        output: The result folder, whose subfolder `search` gets the search's own; None
            writes nothing.
        fasta: The proteins. Decoys are added.
        crosslinker: Its name, such as `DSSO`; None if `config` names or defines it.
        config: A YAML file, a mapping or a `Config`; None for the defaults.
        scheduler: The address of a Dask scheduler to spread the files over; None to
            work here.

    Returns:
        The rescored matches and the links at each level, with their q-values.

    Raises:
        InputError: The input cannot be used, or the search finds no crosslink between
            target peptides.
    """
    from xirtlike.jobs.rescore import rescore, rescore_and_show

    config = _with_crosslinker(config, crosslinker)
    if output is None:
        config, matches = _search_in_memory(spectra, fasta, config, scheduler)
        _check_crosslinks([matches], "`search_spectra` returns the matches.")
        return rescore(matches, config=config)
    table = Path(output, SEARCH_FOLDER, "csms.csv")
    finished = write_search(spectra, table.parent, fasta, config, scheduler)
    _check_crosslinks(
        read_checkpoints(finished.checkpoints), f"The matches are in {table}."
    )
    return rescore_and_show(table, output, finished.config, (), shown_spectra=spectra)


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
    finished = _search(spectra, fasta, output / _CHECKPOINT_FOLDER, config, scheduler)
    with folder.staged() as staged:
        match_types = _write_matches(finished.checkpoints, staged / "csms.csv")
        (staged / "config.yaml").write_text(dump_config(finished.config), "utf-8")
    remove_other_checkpoints(
        output / _CHECKPOINT_FOLDER, finished.checkpoints + finished.first_pass
    )
    counts = ", ".join(f"{count:,} {name}" for name, count in match_types.most_common())
    log.info("Best matches, unfiltered: %s.", counts or "none")
    log.info("Wrote %s.", output / "csms.csv")
    return finished


def _with_crosslinker(config: ConfigSource, crosslinker: str | None) -> Config:
    if crosslinker:
        return load_config(config, search={"crosslinker": crosslinker})
    return load_config(config)


def _search_in_memory(
    spectra: Paths, fasta: str | Path, config: Config, scheduler: str | None
) -> tuple[Config, "pd.DataFrame"]:
    with tempfile.TemporaryDirectory(prefix="xirtlike-") as scratch:
        finished = _search(spectra, fasta, Path(scratch), config, scheduler)
        return finished.config, _whole_table(finished)


def _whole_table(finished: FinishedSearch) -> "pd.DataFrame":
    import pandas as pd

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


def _check_crosslinks(tables: Iterable["pd.DataFrame"], advice: str) -> None:
    for table in tables:
        if (table["isTT"] & (table["MatchType"] == "crosslink")).any():
            return
    raise InputError(
        "The search found no crosslink between target peptides, so there is nothing "
        f"to rescore. {advice} Check the crosslinker, the FASTA file and the "
        "tolerances."
    )


def _write_matches(checkpoints: list[Path], path: Path) -> Counter[str]:
    """Join checkpoints into one CSV file.

    Args:
        checkpoints: In the order of the files.
        path: The file, which the caller has staged.

    Returns:
        The number of matches of each type.
    """
    match_types = Counter[str]()
    with path.open("wb") as file:
        for piece in read_pieces(checkpoints):
            if not file.tell():
                file.write(",".join(piece.column_names).encode() + b"\n")
            if len(piece):
                file.write(csv_rows(piece))
            match_types.update(piece["MatchType"].to_pylist())
    return match_types
