"""`xirtlike compare`."""

from pathlib import Path
from typing import Annotated

import typer

import xirtlike
from xirtlike.cli import options

Folders = Annotated[
    list[Path],
    typer.Argument(metavar="DIR...", help="Result folders of rescore, run or fdr."),
]
Samples = Annotated[
    Path | None,
    typer.Option(
        "--samples",
        metavar="FILE",
        help="A table with run, sample and condition, or SDRF. Default: each folder is "
        "a sample.",
    ),
]
SurveyScans = Annotated[
    list[Path] | None,
    typer.Option(
        "--spectra",
        metavar="FILES...",
        help="mzML or Thermo raw files, or folders of them, for amounts from MS1.",
    ),
]
MinReplicates = Annotated[
    int | None,
    typer.Option(
        "--min-replicates",
        metavar="N",
        help="Keep links identified in N samples of a condition. Default: 1.",
    ),
]


def compare(
    results: Folders,
    output: options.OutputDirectory,
    samples: Samples = None,
    spectra: SurveyScans = None,
    min_replicates: MinReplicates = None,
    crosslinker: options.SearchedLinker = None,
    fasta: options.SearchedFasta = None,
    fdr: options.FdrCut = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Compare links across replicates, conditions or engines."""
    options.run_job(xirtlike.compare, locals())
