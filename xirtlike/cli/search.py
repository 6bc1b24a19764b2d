"""`xirtlike search` and `xirtlike run`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import xirtlike
from xirtlike.cli import options
from xirtlike.runtime.paths import given_path, input_path, input_paths

Spectra = Annotated[
    list[Path],
    typer.Argument(
        metavar="SPECTRA...", help="MGF, mzML or Thermo raw files, or folders."
    ),
]
Fasta = Annotated[
    Path,
    typer.Option("--fasta", metavar="FILE", help="The proteins; decoys are added."),
]
LinkerName = Annotated[
    str | None,
    typer.Option(
        "--crosslinker",
        metavar="NAME",
        help="BS3, DSSO, DSBU, PhoX, SDA, EDC...; `xirtlike config` lists all.",
    ),
]
DeviceName = Annotated[
    str | None, typer.Option("--device", metavar="auto|cpu|gpu", help="Default: auto.")
]
Exhaustive = Annotated[
    bool, typer.Option("--exhaustive", help="Score every pair that fits; much slower.")
]
PrecursorPpm = Annotated[
    float | None, typer.Option("--precursor-ppm", metavar="X", help="Default: 10.")
]
FragmentTolerance = Annotated[
    str | None,
    typer.Option(
        "--fragment-tolerance",
        metavar="20ppm|0.2Da",
        help="Default: 20ppm; 0.4Da in an ion trap.",
    ),
]
MissedCleavages = Annotated[
    int | None,
    typer.Option(
        "--missed-cleavages", metavar="N", help="Default: 3; 4 for a small database."
    ),
]


def search(
    spectra: Spectra,
    fasta: Fasta,
    output: options.OutputDirectory,
    crosslinker: LinkerName = None,
    device: DeviceName = None,
    exhaustive: Exhaustive = False,
    precursor_ppm: PrecursorPpm = None,
    fragment_tolerance: FragmentTolerance = None,
    missed_cleavages: MissedCleavages = None,
    scheduler: options.Scheduler = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Find the best match of each spectrum, decoys included, unfiltered."""
    options.run_job(_search_into_folder, locals())


def _search_into_folder(
    spectra: list[Path],
    output: Path,
    fasta: Path,
    scheduler: str | None = None,
    **settings: Any,
) -> None:
    """Unlike `search_spectra`, this never holds all matches in memory."""
    from xirtlike.jobs.options import with_options
    from xirtlike.jobs.search import write_search

    config = with_options(**settings)
    write_search(
        input_paths(spectra), given_path(output), input_path(fasta), config, scheduler
    )


def run(
    spectra: Spectra,
    fasta: Fasta,
    output: options.OutputDirectory,
    crosslinker: LinkerName = None,
    device: DeviceName = None,
    exhaustive: Exhaustive = False,
    precursor_ppm: PrecursorPpm = None,
    fragment_tolerance: FragmentTolerance = None,
    missed_cleavages: MissedCleavages = None,
    scheduler: options.Scheduler = None,
    pretrained: options.PretrainedWeights = None,
    fdr: options.FdrCut = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Search, then rescore: from spectra to links at a controlled FDR."""
    options.run_job(xirtlike.run, locals())
