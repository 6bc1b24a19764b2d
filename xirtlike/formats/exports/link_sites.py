"""Which link sites the spectra settle, so that no export passes a guess off as one."""

import numpy as np
import pandas as pd

from xirtlike.formats.exports.common import numbers_in

SETTLED = 0.9  # the least probability of a settled site


def site_probability(table: pd.DataFrame) -> pd.Series:
    """That of each row's less certain site; NaN where no spectrum was seen."""
    first, second = (numbers_in(table, f"SiteProbability{side}") for side in "12")
    return pd.Series(np.fmin(first.to_numpy(), second.to_numpy()), table.index)


def site_is_settled(table: pd.DataFrame) -> pd.Series:
    """Whether both sites of each row are; missing where no spectrum was seen."""
    probability = site_probability(table)
    return (probability >= SETTLED).astype("boolean").mask(probability.isna())


def has_open_site(table: pd.DataFrame) -> pd.Series:
    """Whether a spectrum was seen and leaves a site of the row open."""
    return site_probability(table) < SETTLED
