"""`xirtlike noncovalent`."""

from pathlib import Path
from typing import Annotated

import typer

from xirtlike.cli import options


def noncovalent(
    results: options.ResultFiles,
    output: options.OutputDirectory,
    spectra: options.SpectrumFiles = None,
    crosslinker: options.SearchedLinker = None,
    fragment_tolerance: options.SearchedTolerance = None,
    structure: Annotated[
        Path | None,
        typer.Option(
            "--structure", metavar="FILE", help="PDB or mmCIF file, for link lengths."
        ),
    ] = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Flag matches that are probably two unlinked peptides. Needs --spectra."""
    from xirtlike.jobs.noncovalent import flag_noncovalent

    resolved = options.configure(
        config,
        preset,
        quiet,
        crosslinker=crosslinker,
        fragment_tolerance=fragment_tolerance,
        seed=seed,
        threads=threads,
    )
    flag_noncovalent(
        results, output, spectra=spectra or (), config=resolved, structure=structure
    )
