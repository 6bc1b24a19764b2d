"""The matches that a study's summary may rest on."""

import numpy as np
import pandas as pd

from xirtlike.fdr.competition import set_up_competition
from xirtlike.fdr.settings import FdrSettings


def within_fdr_cut(matches: pd.DataFrame, settings: FdrSettings) -> np.ndarray:
    """By `q_value` if the table has one, else by score; without decoys, every target."""
    is_target = matches["isTT"].to_numpy(bool)
    if "q_value" in matches:
        stated = pd.to_numeric(matches["q_value"], errors="coerce")
        q_value = stated.to_numpy(float, na_value=np.nan)
    elif is_target.all() or matches["Score"].isna().all():
        return is_target
    else:
        every_row = settings.model_copy(update={"exclude_noncovalent": False})
        competition = set_up_competition(matches, every_row)
        q_value = competition.match_q_values(matches["Score"])
    return is_target & (q_value <= settings.cut)
