"""Arguments that several commands share."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from xirtlike.runtime.console import show_messages

ResultFiles = Annotated[
    list[Path],
    typer.Argument(
        metavar="RESULTS...", help="Result files of any search engine, or folders."
    ),
]
RunFolder = Annotated[
    Path, typer.Argument(metavar="DIR", help="A folder written by rescore, run or fdr.")
]
OutputDirectory = Annotated[
    Path, typer.Option("--output", "-o", metavar="DIR", help="Folder to write to.")
]
OutputFile = Annotated[
    Path, typer.Option("--output", "-o", metavar="FILE", help="File to write.")
]
ConfigFile = Annotated[
    Path | None,
    typer.Option(
        "--config", metavar="FILE", help="YAML configuration; see `xirtlike config`."
    ),
]
Preset = Annotated[
    str | None,
    typer.Option(
        "--preset", metavar="paper|paper-complex", help="Follow the thesis's recipe."
    ),
]
FdrCut = Annotated[
    str | None,
    typer.Option(
        "--fdr",
        metavar="0.05|5%",
        help="The FDR to accept. Default: 1%, or that of a finished folder.",
    ),
]
Seed = Annotated[
    int | None,
    typer.Option("--seed", metavar="N", help="The same seed gives the same result."),
]
Threads = Annotated[
    int | None, typer.Option("--threads", metavar="N", help="Default: every core.")
]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print only warnings and errors.")]
PretrainedWeights = Annotated[
    str | None,
    typer.Option(
        "--pretrained",
        metavar="NAME|DIR|none",
        help="Weights to start from. Default: chosen.",
    ),
]
SpectrumFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--spectra",
        metavar="FILES...",
        help="MGF, mzML or Thermo raw files, or folders of them.",
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler", metavar="ADDRESS", help="Spread the work over a Dask cluster."
    ),
]

# These describe the search, to the commands that work on its results.
SearchedLinker = Annotated[
    str | None,
    typer.Option(
        "--crosslinker",
        metavar="NAME",
        help="Default: as the result file or the precursors say.",
    ),
]
SearchedTolerance = Annotated[
    str | None,
    typer.Option(
        "--fragment-tolerance", metavar="20ppm|0.2Da", help="Default: by analyser."
    ),
]
SearchedFasta = Annotated[
    Path | None,
    typer.Option("--fasta", metavar="FILE", help="The proteins that were searched."),
]


def run_job(job: Callable[..., object], given: Mapping[str, Any]) -> None:
    """Call a command's function. Each option that was `given` is one of its keywords."""
    show_messages(given["quiet"])
    keywords = {
        name: value
        for name, value in given.items()
        if name != "quiet" and value is not None and value is not False
    }
    job(**keywords)
