"""A finished run, as Python users hold it."""

from pathlib import Path

import pandas as pd

from xirtlike.formats.results.folders import Sources, listed_sources
from xirtlike.stored.result_folder import Results


def result_sources(results: Sources | Results) -> list[Path | pd.DataFrame]:
    """What a job reads matches from: a finished run stands for its `csms`."""
    if isinstance(results, Results):
        return [results.csms]
    return listed_sources(results)
