"""Arguments that describe the search, for the commands that work on its results."""

from pathlib import Path
from typing import Annotated

import typer

Linker = Annotated[
    str | None,
    typer.Option(
        "--crosslinker",
        metavar="NAME",
        help="Default: as the result file or the precursors say.",
    ),
]
FragmentTolerance = Annotated[
    str | None,
    typer.Option(
        "--fragment-tolerance", metavar="20ppm|0.2Da", help="Default: by analyser."
    ),
]
SearchedFasta = Annotated[
    Path | None,
    typer.Option(
        "--fasta",
        metavar="FILE",
        help="The searched proteins, for genes and missing positions.",
    ),
]
