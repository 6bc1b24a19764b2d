"""`validate` and `entrapment`."""

from pathlib import Path
from typing import Annotated

import typer

import xirtlike
from xirtlike.cli import options
from xirtlike.runtime.paths import input_path

EntrapmentMarker = Annotated[
    str | None,
    typer.Option(
        "--entrapment",
        metavar="TEXT",
        help="What marks entrapment proteins. Default: ENTRAP.",
    ),
]
EntrapmentRatio = Annotated[
    float | None,
    typer.Option(
        "--entrapment-ratio", metavar="X", help="Their size over the sample's database."
    ),
]
StructureFile = Annotated[
    Path | None,
    typer.Option(
        "--structure", metavar="FILE", help="PDB or mmCIF file to measure the links on."
    ),
]
MaxDistance = Annotated[
    float | None,
    typer.Option(
        "--max-distance", metavar="X", help="In angstroms. Default: by crosslinker."
    ),
]
InteractionFile = Annotated[
    Path | None,
    typer.Option(
        "--interactions", metavar="FILE", help="STRING or APID file of known pairs."
    ),
]
AliasFile = Annotated[
    Path | None,
    typer.Option("--aliases", metavar="FILE", help="STRING's protein.aliases file."),
]


def validate(
    results: options.RunFolder,
    entrapment: EntrapmentMarker = None,
    entrapment_ratio: EntrapmentRatio = None,
    structure: StructureFile = None,
    max_distance: MaxDistance = None,
    interactions: InteractionFile = None,
    aliases: AliasFile = None,
    fasta: options.SearchedFasta = None,
    fdr: options.FdrCut = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Check a run by entrapment, on a structure, or against known interactions."""
    results = input_path(results)
    options.run_job(xirtlike.validate, locals() | {"output": results})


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
    options.run_job(xirtlike.build_entrapment, locals())
