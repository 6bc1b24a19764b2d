"""What the two spectrum studies share: their inputs, and a folder of their own."""

from pathlib import Path

import pandas as pd

from xirtlike.config import Config, config_inputs
from xirtlike.formats.results.reading import Sources, read_matches
from xirtlike.formats.spectra import spectrum_files
from xirtlike.jobs.provenance import earlier_runs, with_earlier_search
from xirtlike.jobs.results import Results, result_sources
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import OutputFolder, claim_folder
from xirtlike.runtime.paths import given_path, input_paths
from xirtlike.runtime.resources import Paths
from xirtlike.studies.observations import Observations, observe


def read_inputs(
    results: Sources | Results,
    spectra: Paths,
    config: Config,
    output: str | Path | None = None,
) -> tuple[pd.DataFrame, list[Path], Config]:
    """The matches, the peak lists, and the configuration with that of their search."""
    config = with_earlier_search(config, earlier_runs(results))
    files = spectrum_files(input_paths(spectra))
    if not files:
        raise InputError(
            "No spectra are given. Add the files that were searched with --spectra."
        )
    matches = read_matches(
        result_sources(results),
        config.input,
        dimensions=config.measured,
        output=given_path(output),
    )
    return matches, files, config


def reported_observations(
    matches: pd.DataFrame, files: list[Path], config: Config
) -> Observations:
    """Find the spectra of the matches, and warn of those that cannot be studied."""
    observations = observe(matches, files, config.search)
    observations.report()
    return observations


def claim_study_folder(
    output: str | Path | None, command: str, inputs: object, config: Config
) -> OutputFolder | None:
    """As `claim_folder`, but never the folder of a finished run."""
    if output is not None and (given_path(output) / "summary.json").exists():
        raise InputError(
            f"{output} holds a finished run, whose report would be lost. "
            "Choose another folder with -o."
        )
    return claim_folder(output, command, [inputs, config_inputs(config)], ["csms.csv"])
