"""Spectra that arrive twice in the table of matches count once.

A measurement that was searched under two names would look like its own replicate. Every
row stays, and no rule looks at the decoy flags.
"""

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from xirtlike.formats.spectra.run_identity import SAME_MINUTES
from xirtlike.formats.text.cells import as_text
from xirtlike.matches import numbers_of, pair_hashes
from xirtlike.runtime.console import log
from xirtlike.runtime.wording import some_of

_FEWEST_PAIRS = 10
# Replicates hardly ever have the same peptides in the same scan. One measurement has
# them in this share of the smaller run's scans, or of the scans that both runs have.
_OF_SMALLER_RUN = 0.2
_OF_COMMON_SCANS = 0.9
_OF_ROWS_WITHOUT_SCANS = 0.95


def count_repeats_once(matches: pd.DataFrame) -> None:
    """Change `run` or `excluded` in place, with a warning.

    A measurement gets one name, so that only the best match of each spectrum counts.
    Without scans, the rows that come again are excluded.
    """
    rows = matches[["PSMID", "run", "scan", "Charge", "Score"]].assign(
        rp=numbers_of(matches, "rp"), pair=pair_hashes(matches, ["PepSeq"])
    )
    rows = rows[matches["PepSeq1"] != ""]
    has_scan = rows["scan"].notna()
    if names := _other_names(rows[has_scan]):
        matches["run"] = matches["run"].replace(names)
    is_repeat = matches.index.isin(_repeated_rows(rows[~has_scan]))
    if is_repeat.any():
        reasons = as_text(matches.get("excluded", pd.Series("", matches.index)))
        matches["excluded"] = reasons.mask(is_repeat, "given twice")


def _repeated_rows(rows: pd.DataFrame) -> pd.Index:
    """Without scans, a run is there twice if nearly each of its rows has a twin."""
    rows = rows.dropna(subset="Score")
    marks = pd.util.hash_pandas_object(rows.drop(columns="run"), index=False)
    share = marks.duplicated(keep=False).groupby(rows["run"]).transform("mean")
    repeats = rows[marks.duplicated() & (share >= _OF_ROWS_WITHOUT_SCANS)]
    if repeats["pair"].nunique() < _FEWEST_PAIRS:
        return rows.index[:0]
    log.warning(
        "%d rows without a scan, first in the run '%s', repeat earlier ones in "
        "peptides, charge, score and time. They count once.",
        len(repeats),
        repeats["run"].iloc[0],
    )
    return repeats.index


def _other_names(rows: pd.DataFrame) -> dict[str, str]:
    """For each run that is a larger one's measurement again, the name of that one."""
    scans = {run: own.unique() for run, own in rows.groupby("run")["scan"]}
    if len(scans) < 2:
        return {}
    largest_first = sorted(scans, key=lambda run: (-len(scans[run]), len(run), run))
    names: dict[str, str] = {}
    doubted = []
    for (_, run, other), twins in _twins(rows, largest_first):
        if twins["pair"].nunique() < _FEWEST_PAIRS:
            continue
        common = scans[run].isin(scans[other]).sum()
        needed = min(_OF_SMALLER_RUN * len(scans[run]), _OF_COMMON_SCANS * common)
        has_same_score = np.isclose(twins["Score"], twins["Score_other"], 1e-4, 0)
        has_times = twins["rp"].notna() & twins["rp_other"].notna()
        if twins["scan"][has_same_score | has_times].nunique() >= needed:
            names.setdefault(run, names.get(other, other))
        elif twins["scan"].nunique() >= needed:
            doubted.append(f"'{run}' and '{other}'")
    if names:
        log.warning(
            "One measurement is given under two names, since its scans have the same "
            "peptides. So that each spectrum counts once, %s.",
            some_of([f"'{run}' is read as '{name}'" for run, name in names.items()]),
        )
    if doubted:
        log.warning(
            "Some runs have the same peptides in the same scans: %s. If these are two "
            "searches of one measurement, give only one, or it counts twice.",
            some_of(doubted),
        )
    return names


def _twins(rows: pd.DataFrame, order: list[str]) -> DataFrameGroupBy:
    """Pair each row with the first other run's of its scan, peptides and time.

    The groups are by the run's place in `order`, the run, and that other run.
    """
    key = ["scan", "pair"]
    suspects = rows[rows.duplicated(key, keep=False)]
    places = pd.Index(order).get_indexer(suspects["run"])
    suspects = suspects.assign(place=places).sort_values("place", kind="stable")
    firsts = suspects.drop_duplicates(key)
    twins = suspects.merge(firsts, on=key, suffixes=("", "_other"))
    has_other_time = (twins["rp"] - twins["rp_other"]).abs() > SAME_MINUTES
    twins = twins[(twins["run"] != twins["run_other"]) & ~has_other_time]
    return twins.groupby(["place", "run", "run_other"])
