"""`fragmentation` and `noncovalent`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import xirtlike
from xirtlike.cli import options
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.paths import given_path


def fragmentation(
    results: options.ResultFiles,
    output: options.OutputDirectory,
    spectra: options.SpectrumFiles = None,
    annotate: Annotated[
        list[str] | None,
        typer.Option(
            "--annotate",
            metavar="PSMID",
            help="Draw this match; with -o FILE.svg, do only that.",
        ),
    ] = None,
    crosslinker: options.SearchedLinker = None,
    fragment_tolerance: options.SearchedTolerance = None,
    fdr: options.FdrCut = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Measure coverage, compare activation methods, draw spectra. Needs --spectra."""
    output = given_path(output)
    spectra = spectra or []  # the job says that it needs them
    if output.suffix.lower() != ".svg":
        options.run_job(xirtlike.study_fragmentation, locals())
    elif annotate and len(annotate) == 1:
        options.run_job(_draw_one_match, locals())
    else:
        raise InputError(
            f"{output} can hold one spectrum. Give --annotate PSMID once, or a "
            "folder with -o."
        )


def _draw_one_match(
    results: list[Path],
    output: Path,
    annotate: list[str],
    spectra: list[Path],
    **settings: Any,
) -> None:
    from xirtlike.jobs.options import with_options

    config = with_options(**settings)
    xirtlike.annotate_spectrum(
        results, output, spectra=spectra, psmid=annotate[0], config=config
    )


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
    spectra = spectra or []
    options.run_job(xirtlike.flag_noncovalent, locals())
