"""In which samples each link was identified."""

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
