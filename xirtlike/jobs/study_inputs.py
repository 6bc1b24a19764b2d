"""What the two spectrum studies share: their inputs, and a folder of their own."""

from pathlib import Path

import pandas as pd

from xirtlike.config import Config
from xirtlike.formats.results.reading import Sources, read_matches
from xirtlike.formats.spectra import spectrum_files
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import check_writable
from xirtlike.runtime.resources import Paths


def read_inputs(results: Sources, spectra: Paths, config: Config) -> tuple[pd.DataFrame, list[Path]]:
    files = spectrum_files(spectra)
    if not files:
        raise InputError("No spectra are given. Add the MGF or mzML files that were searched with --spectra.")
    return read_matches(results, config.input, dimensions=config.measured), files


def check_study_folder(output: str | Path | None) -> None:
    if output is None:
        return
    check_writable(output)
    if (Path(output) / "summary.json").exists():
        raise InputError(
            f"{output} holds a finished run, whose report would be lost. Choose another folder with -o."
        )


def with_columns(matches: pd.DataFrame, added: pd.DataFrame) -> pd.DataFrame:
    """The columns of an earlier study are replaced."""
    return matches.assign(**dict(added.items()))
