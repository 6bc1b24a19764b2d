"""From spectra to rescored links: `search`, then `rescore`."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from xirtlike.config import ConfigSource
from xirtlike.jobs.rescore import rescore, rescore_and_show
from xirtlike.jobs.search import search_in_memory, with_crosslinker, write_search
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import SEARCH_FOLDER
from xirtlike.runtime.resources import Paths
from xirtlike.search.checkpoints import read_checkpoints
from xirtlike.stored.result_folder import Results


def run(
    spectra: Paths,
    output: str | Path | None = None,
    *,
    fasta: str | Path,
    crosslinker: str | None = None,
    config: ConfigSource = None,
    scheduler: str | None = None,
) -> Results:
    """Search, then rescore.

    Args:
        spectra: MGF, mzML or Thermo raw files, or folders of them.
        output: The result folder, whose subfolder `search` gets the search's own; None
            writes nothing.
        fasta: The proteins. Decoys are added.
        crosslinker: Its name, such as `DSSO`; None if `config` names or defines it.
        config: A YAML file, a mapping or a `Config`; None for the defaults.
        scheduler: The address of a Dask scheduler to spread the files over; None to
            work here.

    Returns:
        The rescored matches and the links at each level, with their q-values.

    Raises:
        InputError: The input cannot be used, or the search finds no crosslink between
            target peptides.
    """
    config = with_crosslinker(config, crosslinker)
    if output is None:
        config, matches = search_in_memory(spectra, fasta, config, scheduler)
        _check_crosslinks([matches], "`search_spectra` returns the matches.")
        return rescore(matches, config=config)
    table = Path(output, SEARCH_FOLDER, "csms.csv")
    finished = write_search(spectra, table.parent, fasta, config, scheduler)
    _check_crosslinks(
        read_checkpoints(finished.checkpoints), f"The matches are in {table}."
    )
    return rescore_and_show(table, output, finished.config, (), shown_spectra=spectra)


def _check_crosslinks(tables: Iterable[pd.DataFrame], advice: str) -> None:
    for table in tables:
        if (table["isTT"] & (table["MatchType"] == "crosslink")).any():
            return
    raise InputError(
        "The search found no crosslink between target peptides, so there is nothing "
        f"to rescore. {advice} Check the crosslinker, the FASTA file and the "
        "tolerances."
    )
