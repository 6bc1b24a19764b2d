"""What several exports need to know about a table of matches."""

import numpy as np
import pandas as pd

from xirtlike.chemistry.crosslinkers import find_crosslinker
from xirtlike.formats.results.settings import InputSettings
from xirtlike.formats.results.source import Source
from xirtlike.formats.text.tables import numbered
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError


def numbers_in(matches: pd.DataFrame, *names: str) -> pd.Series:
    """The first of these columns, which may have passed through as text; all NaN if there is none."""
    source = Source(numbered(matches), "The table", InputSettings())
    return source.evidence(numbers=names).get("numbers", source.constant(np.nan))


def final_scores(matches: pd.DataFrame) -> pd.Series:
    """The next tool should rank a finished run's matches as we did."""
    rescored = numbers_in(matches, "rescored")
    if rescored.isna().all():
        return matches["Score"]
    log.info("The column 'rescored' is written as the score.")
    return rescored


def ranks(matches: pd.DataFrame) -> pd.Series:
    """1 for the best match of a spectrum, by the search score."""
    ranked = matches.groupby(["run", "scan"])["Score"].rank(method="min", ascending=False, na_option="bottom")
    return (
        ranked.fillna(numbers_in(matches, "xl_rank", "MatchRank", "rank").clip(1, 1e6)).fillna(1).astype(int)
    )


def linker_masses(matches: pd.DataFrame) -> pd.Series:
    """From a column of the engine's, else by the crosslinker's name; NaN where neither tells."""
    linkers = {name: find_crosslinker(name) for name in matches["Crosslinker"].unique()}
    by_name = matches["Crosslinker"].map({name: linker.mass for name, linker in linkers.items() if linker})
    given = numbers_in(matches, "CrosslinkerModMass", "CrosslinkerMass", "Linker Mass", "xl_mass")
    return given.fillna(by_name.astype(float))


def usable(matches: pd.DataFrame, rows: pd.Series, tool: str, need: str) -> pd.DataFrame:
    """The rows that a format can hold. The others are counted in a warning."""
    if not rows.any():
        raise InputError(
            f"{tool} needs {need}, and no row has that. Convert without --to to see what was read."
        )
    if not rows.all():
        log.warning("%s needs %s, so %d of %d rows are left out.", tool, need, (~rows).sum(), len(rows))
    return matches[rows].reset_index(drop=True)
