"""`xirtlike convert`."""

from pathlib import Path
from typing import Annotated

import typer

import xirtlike
from xirtlike.cli import options

Target = Annotated[
    str | None,
    typer.Option(
        "--to",
        metavar="xifdr|xiview|mzid|pin|alphalink|cytoscape",
        help="Write for another tool.",
    ),
]
Proteins = Annotated[
    Path | None,
    typer.Option(
        "--fasta",
        metavar="FILE",
        help="The searched proteins. For alphalink, the chains to model.",
    ),
]
LinkerOrMass = Annotated[
    str | None,
    typer.Option(
        "--crosslinker",
        metavar="NAME|MASS",
        help="Needed only if the results do not give it.",
    ),
]


def convert(
    results: options.ResultFiles,
    output: options.OutputFile,
    to: Target = None,
    spectra: options.SpectrumFiles = None,
    fasta: Proteins = None,
    crosslinker: LinkerOrMass = None,
    fdr: options.FdrCut = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Write any engine's result as our table, every row kept, or for another tool."""
    options.run_job(xirtlike.convert, locals())
