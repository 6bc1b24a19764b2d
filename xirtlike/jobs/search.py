"""Spectra and a FASTA file to matches, and on to rescored links."""

import shutil
import tempfile
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from xirtlike.config import (
    Config,
    ConfigSource,
    config_inputs,
    dump_config,
    load_config,
)
from xirtlike.formats.spectra import spectrum_files
from xirtlike.formats.text.tables import write_table
from xirtlike.matches import is_crosslink
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import SEARCH_FOLDER, claim_folder
from xirtlike.runtime.resources import Paths
from xirtlike.search.checkpoints import (
    Task,
    read_checkpoints,
    read_spectrum_counts,
    search_files,
)
from xirtlike.search.database import read_targets
from xirtlike.search.devices import check_device
from xirtlike.search.stream import SpectrumCounts

if TYPE_CHECKING:
    from xirtlike.stored.result_folder import Results


_FINISHED_RUNS = ".xirtlike-runs"


def search_spectra(
    spectra: Paths,
    output: str | Path | None = None,
    *,
    fasta: str | Path,
    crosslinker: str | None = None,
    config: ConfigSource = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """The best match of each spectrum, decoys included, unfiltered. With `output`, also write the folder."""
    config = _configured(config, crosslinker)
    with tempfile.TemporaryDirectory(prefix="xirtlike-") as scratch:
        if output is None:
            parts = _search(spectra, fasta, Path(scratch), config, scheduler)
        else:
            parts = write_search(spectra, Path(output), fasta, config, scheduler)
        return pd.concat(read_checkpoints(parts), ignore_index=True)


def run(
    spectra: Paths,
    output: str | Path | None = None,
    *,
    fasta: str | Path,
    crosslinker: str | None = None,
    config: ConfigSource = None,
    scheduler: str | None = None,
) -> "Results":
    """Search, then rescore. With `output`, the search's own result goes to its subfolder `search`."""
    from xirtlike.jobs.rescore import rescore

    config = _configured(config, crosslinker)
    if output is None:
        matches = search_spectra(
            spectra, fasta=fasta, config=config, scheduler=scheduler
        )
        _check_decoys([matches], "`search_spectra` returns the matches.")
        return rescore(matches, config=config)
    found = Path(output, SEARCH_FOLDER, "csms.csv")
    parts = write_search(spectra, found.parent, fasta, config, scheduler)
    _check_decoys(read_checkpoints(parts), f"The matches are in {found}.")
    return rescore(found, output, config=config)


def write_search(
    spectra: Paths,
    output: Path,
    fasta: str | Path,
    config: Config,
    scheduler: str | None,
) -> list[Path]:
    """Write the result folder without ever holding all matches; return the part kept for each file."""
    folder = claim_folder(output, "search", [spectra, fasta, config_inputs(config)])
    parts = _search(spectra, fasta, output / _FINISHED_RUNS, config, scheduler)
    with folder.staged() as staged:
        kinds = _write_tables(read_checkpoints(parts), staged / "csms.csv")
        (staged / "config.yaml").write_text(dump_config(config), "utf-8")
    for outdated in set(parts[0].parent.glob("*.parquet")) - set(parts):
        with suppress(OSError):
            outdated.unlink()
    log.info(
        "Best matches, unfiltered: %s.",
        ", ".join(f"{n:,} {kind}" for kind, n in kinds.most_common()) or "none",
    )
    log.info("Wrote %s.", output / "csms.csv")
    return parts


def _configured(config: ConfigSource, crosslinker: str | None) -> Config:
    return (
        load_config(config, search={"crosslinker": crosslinker})
        if crosslinker
        else load_config(config)
    )


def _search(
    spectra: Paths,
    fasta: str | Path,
    folder: Path,
    config: Config,
    scheduler: str | None,
) -> list[Path]:
    settings = config.search
    linker, files = settings.linker(), spectrum_files(spectra)
    if not files:
        raise InputError(
            "No spectra are given. Name MGF or mzML files, or a folder of them."
        )
    if scheduler is None:
        check_device(settings.device)
    proteins = tuple(read_targets(fasta, config.input.decoy_prefix))
    log.info(
        "%s proteins, %s, %s; precursors within %g ppm and up to %d isotope peaks high, fragments within %s.",
        *(
            f"{len(proteins):,}",
            linker.name,
            settings.enzyme,
            settings.precursor_ppm,
            settings.isotope_errors,
        ),
        settings.fragment_tolerance or "20ppm (ion trap: 0.4Da)",
    )
    fractions = tuple(
        name for name, kind in config.measured.items() if kind == "fraction"
    )
    parts = search_files(
        Task(proteins, settings, config.seed, fractions),
        files,
        folder,
        config.threads,
        scheduler,
    )
    tallies = [read_spectrum_counts(part) for part in parts]
    if not any(tally.spectra for tally in tallies):
        problems = [problem for tally in tallies for problem in tally.problems]
        cause = (
            f"no readable MS2 spectrum ({problems[0]})"
            if problems
            else "no MS2 spectrum"
        )
        raise InputError(
            f"{files[0]} holds {cause}. Convert the raw file again, with its MS2 scans."
        )
    for file, tally in zip(files, tallies, strict=True):
        _report(file, tally)
    return parts


def _report(file: Path, tally: SpectrumCounts) -> None:
    for problem in tally.problems:
        log.warning("%s. This spectrum is skipped.", problem)
    if more := tally.unreadable - len(tally.problems):
        log.warning("%s: %d more unreadable spectra are skipped.", file, more)
    for reason, count in tally.unsearched.items():
        log.warning(
            "%s: %d of %d spectra are not searched, having %s.",
            file,
            count,
            tally.spectra,
            reason,
        )
    tell = log.info if tally.matched else log.warning
    methods = f" ({', '.join(tally.methods)})" if tally.methods else ""
    tell(
        f"{file.name}: {tally.spectra:,} MS2 spectra{methods}; a candidate fits {tally.matched:,} of them."
    )


def _check_decoys(tables: Iterable[pd.DataFrame], advice: str) -> None:
    counts = Counter(
        target for table in tables for target in table["isTT"][is_crosslink(table)]
    )
    targets, decoys = counts[True], counts[False]
    if not targets:
        raise InputError(
            f"The search found no crosslink between target peptides, so there is nothing to rescore. "
            f"{advice} Check the crosslinker, the FASTA file and the tolerances."
        )
    if not decoys:
        raise InputError(
            f"All {targets:,} crosslinks found are targets, and without a decoy no FDR can be estimated. "
            f"{advice} Search all spectra, not only identified ones, or add proteins to the FASTA file."
        )


def _write_tables(tables: Iterable[pd.DataFrame], path: Path) -> Counter[str]:
    """Join the pieces into one CSV file; count the matches of each type."""
    kinds, piece = Counter[str](), path.with_suffix(".piece")
    with path.open("wb") as whole:
        for table in tables:
            kinds.update(table["MatchType"].value_counts().to_dict())
            write_table(table, piece)
            with piece.open("rb") as written:
                if whole.tell():
                    written.readline()
                shutil.copyfileobj(written, whole)
    piece.unlink()
    return kinds
