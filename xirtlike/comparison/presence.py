"""In which samples each link was identified, and how well the samples agree."""

import pandas as pd

from xirtlike.comparison.sample_sheet import SampleSheet
from xirtlike.comparison.study_links import StudyLinks


def spectrum_counts(study: StudyLinks, sheet: SampleSheet) -> pd.DataFrame:
    """Links by samples."""
    matches = study.matches
    counts = matches.groupby(["link", sheet.samples_of(matches["run"])]).size()
    table = counts.unstack(fill_value=0)
    return table.reindex(index=study.links.index, columns=sheet.samples, fill_value=0)


def by_condition(by_sample: pd.DataFrame, sheet: SampleSheet) -> pd.DataFrame:
    """Sum links by samples to links by conditions."""
    return by_sample.T.groupby(sheet.conditions, sort=False).sum().T


def replicate_counts(spectra: pd.DataFrame, sheet: SampleSheet) -> pd.Series:
    """Per link, the most samples of one condition that identified it."""
    return by_condition(spectra > 0, sheet).max(axis=1)


def sample_overlap(spectra: pd.DataFrame) -> pd.DataFrame:
    """Samples by samples: the links that both identified."""
    is_identified = (spectra > 0).astype(int)
    return is_identified.T @ is_identified
