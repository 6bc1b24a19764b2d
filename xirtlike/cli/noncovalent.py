"""`xirtlike noncovalent`."""

from pathlib import Path
from typing import Annotated

import typer

from xirtlike.cli.options import (
    ConfigFile,
    OutputFolder,
    Preset,
    Quiet,
    ResultFiles,
    Seed,
    SpectrumFiles,
    Threads,
    configure,
)
from xirtlike.cli.study_options import FragmentTolerance, Linker


def noncovalent(
    results: ResultFiles,
    output: OutputFolder,
    spectra: SpectrumFiles = None,
    crosslinker: Linker = None,
    fragment_tolerance: FragmentTolerance = None,
    structure: Annotated[
        Path | None,
        typer.Option(
            "--structure", metavar="FILE", help="PDB or mmCIF file, for link lengths."
        ),
    ] = None,
    config: ConfigFile = None,
    preset: Preset = None,
    seed: Seed = None,
    threads: Threads = None,
    quiet: Quiet = False,
) -> None:
    """Flag matches that are probably two unlinked peptides. Needs --spectra."""
    from xirtlike.jobs.noncovalent import flag_noncovalent

    search = {
        "search__crosslinker": crosslinker,
        "search__fragment_tolerance": fragment_tolerance,
    }
    resolved = configure(config, preset, quiet, seed=seed, threads=threads, **search)
    flag_noncovalent(
        results, output, spectra=spectra or (), config=resolved, structure=structure
    )
