"""What the two spectrum studies share: their inputs, and a folder of their own."""

from pathlib import Path

import pandas as pd

from xirtlike.config import Config, config_inputs
from xirtlike.formats.results.reading import Sources, read_matches
from xirtlike.formats.spectra import spectrum_files
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import OutputFolder, claim_folder
from xirtlike.runtime.resources import Paths


def read_inputs(
    results: Sources, spectra: Paths, config: Config, output: str | Path | None = None
) -> tuple[pd.DataFrame, list[Path]]:
    files = spectrum_files(spectra)
    if not files:
        raise InputError("No spectra are given. Add the MGF or mzML files that were searched with --spectra.")
    return read_matches(results, config.input, dimensions=config.measured, output=output), files


def claim_study_folder(
    output: str | Path | None, command: str, inputs: object, config: Config
) -> OutputFolder | None:
    if output is not None and (Path(output) / "summary.json").exists():
        raise InputError(
            f"{output} holds a finished run, whose report would be lost. Choose another folder with -o."
        )
    return claim_folder(output, command, [inputs, config_inputs(config)], ["csms.csv"])


def with_columns(matches: pd.DataFrame, added: pd.DataFrame) -> pd.DataFrame:
    """The columns of an earlier study are replaced."""
    return matches.assign(**dict(added.items()))
