"""`xirtlike entrapment`."""

from pathlib import Path
from typing import Annotated

import typer

from xirtlike.cli.options import (
    ConfigFile,
    OutputFile,
    Preset,
    Quiet,
    Seed,
    Threads,
    configure,
)


def entrapment(
    fasta: Annotated[
        Path,
        typer.Argument(metavar="FASTA", help="The sample's proteins, without decoys."),
    ],
    foreign: Annotated[
        Path,
        typer.Option(
            "--foreign",
            metavar="FASTA",
            help="Proteins of a species that is not in the sample.",
        ),
    ],
    output: OutputFile,
    config: ConfigFile = None,
    preset: Preset = None,
    seed: Seed = None,
    threads: Threads = None,
    quiet: Quiet = False,
) -> None:
    """Add matched foreign proteins to a FASTA, so that `validate` can check the FDR of its search."""
    resolved = configure(config, preset, quiet, seed=seed, threads=threads)
    from xirtlike.jobs.entrapment import build_entrapment

    build_entrapment(fasta, foreign, output, config=resolved)
