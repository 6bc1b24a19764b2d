"""`rescore`, `fdr` and `cut`."""

from pathlib import Path
from typing import Annotated

import typer

import xirtlike
from xirtlike.cli import options
from xirtlike.runtime.paths import input_path


def rescore(
    results: options.ResultFiles,
    output: options.OutputDirectory,
    spectra: options.SpectrumFiles = None,
    crosslinker: options.SearchedLinker = None,
    fragment_tolerance: options.SearchedTolerance = None,
    pretrained: options.PretrainedWeights = None,
    fasta: options.SearchedFasta = None,
    fdr: options.FdrCut = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Learn retention, rescore, control the FDR and report."""
    options.run_job(xirtlike.rescore, locals())


def fdr(
    results: options.ResultFiles,
    output: options.OutputDirectory,
    spectra: options.SpectrumFiles = None,
    crosslinker: options.SearchedLinker = None,
    fragment_tolerance: options.SearchedTolerance = None,
    fasta: options.SearchedFasta = None,
    fdr: options.FdrCut = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """The same tables as rescore, from the search score alone."""
    options.run_job(xirtlike.control_fdr, locals())


def cut(
    results: options.RunFolder,
    fdr: options.FdrCut = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Default: the same folder."),
    ] = None,
    spectra: options.SpectrumFiles = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Accept a finished run at another --fdr, without learning again."""
    results = input_path(results)
    output = output or results
    options.run_job(xirtlike.cut_results, locals())
