"""From the areas of precursors in runs to the amounts of links in samples."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.comparison.ms1.precursors_sought import LINEAR
from xirtlike.comparison.ms1.quantification import Quantification
from xirtlike.comparison.sample_sheet import SampleSheet
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

_FEWEST_STANDARDS = 10
_ROUNDS = 30


@dataclass(frozen=True)
class LinkAmounts:
    """Tables of links by samples.

    Attributes:
        log_amounts: Normalised, in log2; NaN where none was measured.
        is_measured: Whether the sample has a peak, though it may not be comparable.
        is_transferred: Whether all its peaks are of runs that did not identify them.
        shares_peak: Per link, whether an isomer of another link has one of its peaks.
        loading: By sample, the log2 that was taken off its amounts.
        normalised_on: "linear", "links" or "none".
    """

    log_amounts: pd.DataFrame
    is_measured: pd.DataFrame
    is_transferred: pd.DataFrame
    shares_peak: pd.Series
    loading: pd.Series
    normalised_on: str


def link_amounts(
    measured: Quantification, links: pd.Index, sheet: SampleSheet, normalise: str
) -> LinkAmounts:
    """Add fractions up, even out the loading, and combine each link's precursors."""
    peaks = named_peaks(measured, sheet)
    link = measured.precursors["link"]
    log_areas = np.log2(_sample_areas(peaks, sheet)).reindex(link.index)
    normalised_on = _standard(log_areas[link == LINEAR], normalise)
    is_standard = {"linear": link == LINEAR, "links": link != LINEAR}.get(normalised_on)
    loading = pd.Series(0.0, sheet.samples)
    if is_standard is not None:
        loading = _loading(log_areas[is_standard])

    def by_link(table: pd.DataFrame, missing: object) -> pd.DataFrame:
        return table.reindex(index=links, columns=sheet.samples, fill_value=missing)

    of_links = (log_areas - loading)[link != LINEAR]
    cells = peaks.groupby(["link", "sample"])["transferred"]
    return LinkAmounts(
        log_amounts=by_link(_combined(of_links, link[link != LINEAR]), np.nan),
        is_measured=by_link(cells.size().unstack(fill_value=0), 0) > 0,
        is_transferred=by_link(cells.all().unstack(fill_value=False), False),
        shares_peak=pd.Series(links.isin(_links_sharing_peaks(peaks)), links),
        loading=loading,
        normalised_on=normalised_on,
    )


def named_peaks(measured: Quantification, sheet: SampleSheet) -> pd.DataFrame:
    """The peaks, with the columns of their precursors and of their runs' rows."""
    peaks = measured.peaks.join(measured.precursors, on="precursor")
    peaks["run"] = measured.runs["run"].to_numpy()[peaks["run"]]
    return peaks.join(sheet.runs.set_index("run"), on="run")


def label_ratios(measured: Quantification, sheet: SampleSheet) -> pd.DataFrame:
    """Heavy over light, for each link and run. A form that is missing gives no ratio."""
    peaks = named_peaks(measured, sheet)
    forms = peaks[peaks["label"] != ""].pivot(
        index=["link", "run", "sample", "ion"], columns="label", values="area"
    )
    forms = forms.reindex(columns=["light", "heavy"]).rename_axis(columns=None)
    keys = ["link", "run", "sample"]
    ratios = forms.groupby(keys).sum(min_count=1)
    # Like with like: only the ions that show both forms.
    complete = forms.dropna().groupby(keys).sum()
    ratios.update(complete)
    ratios["log2_heavy_over_light"] = np.log2(complete["heavy"] / complete["light"])
    return ratios.reset_index()


def _sample_areas(peaks: pd.DataFrame, sheet: SampleSheet) -> pd.DataFrame:
    """Precursors by samples: the mean over repeated injections, summed over fractions."""
    fraction = peaks["fraction"].where(peaks["fraction"] != "", "run " + peaks["run"])
    by_fraction = peaks.groupby(["precursor", "sample", fraction])["area"].mean()
    by_sample = by_fraction.groupby(["precursor", "sample"]).sum()
    return by_sample.unstack().reindex(columns=sheet.samples)


def _standard(of_linear: pd.DataFrame, normalise: str) -> str:
    """Resolve the setting `normalise`."""
    in_common = of_linear[of_linear.count(axis=1) > 1].count()
    has_enough = in_common.min() >= _FEWEST_STANDARDS
    if normalise == "linear" and not has_enough:
        raise InputError(
            f"The sample '{in_common.idxmin()}' has {in_common.min()} linear peptides "
            f"in common with the others, and normalising takes {_FEWEST_STANDARDS}. "
            "Set comparison.normalise to links."
        )
    if normalise == "auto":
        return "linear" if has_enough else "links"
    return normalise


def _loading(log_areas: pd.DataFrame) -> pd.Series:
    """Each sample's median lead over the others, by median polish."""
    in_common = log_areas[log_areas.count(axis=1) > 1]
    loading = pd.Series(0.0, log_areas.columns)
    for _ in range(_ROUNDS):
        levels = (in_common - loading).median(axis=1)
        loading = in_common.sub(levels, axis=0).median().fillna(0.0)
    counts = in_common.count()[log_areas.count() > 0]
    if len(counts) > 1 and counts.min() < _FEWEST_STANDARDS:
        log.warning(
            "The loading of '%s' is judged from only %d precursors, so all its ratios "
            "may be off by one factor.",
            counts.idxmin(),
            counts.min(),
        )
    return loading - loading.mean()


def _combined(log_areas: pd.DataFrame, link: pd.Series) -> pd.DataFrame:
    """Links by samples: the sum of all precursors, as if none were missing.

    Each log area is fitted as its precursor's share plus its sample's amount, so only
    like is ever compared with like.
    """
    log_areas = log_areas[_is_comparable(log_areas.notna(), link)]
    link = link[log_areas.index]
    shares = log_areas.mean(axis=1)
    for _ in range(_ROUNDS):
        amounts = log_areas.sub(shares, axis=0).groupby(link).mean()
        shares = (log_areas - amounts.loc[link].to_numpy()).mean(axis=1)
    whole = np.log2(np.exp2(shares).groupby(link).sum())
    return amounts.add(whole, axis=0)


def _is_comparable(is_seen: pd.DataFrame, link: pd.Series) -> pd.Series:
    """Whether samples in common tie a precursor to its link's most often seen one."""
    counts = is_seen.sum(axis=1)
    is_tied = (counts > 0) & counts.index.isin(counts.groupby(link).idxmax())
    while True:
        reached = is_seen.mul(is_tied, axis=0).groupby(link).transform("any")
        now_tied = (is_seen & reached).any(axis=1)
        if now_tied.equals(is_tied):
            return is_tied
        is_tied = now_tied


def _links_sharing_peaks(peaks: pd.DataFrame) -> pd.Series:
    peak = [
        peaks["run"],
        peaks["charge"],
        peaks["mass"].round(2),
        peaks["time"].round(2),
    ]
    return peaks["link"][peaks.groupby(peak)["link"].transform("nunique") > 1]
