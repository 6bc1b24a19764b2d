"""`xirtlike entrapment`."""

from pathlib import Path
from typing import Annotated

import typer

from xirtlike.cli import options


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
    output: options.OutputFile,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Add foreign proteins to a FASTA, so that `validate` can check the FDR."""
    resolved = options.configure(config, preset, quiet, seed=seed, threads=threads)
    from xirtlike.jobs.entrapment import build_entrapment

    build_entrapment(fasta, foreign, output, config=resolved)
