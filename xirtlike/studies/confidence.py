"""The matches that a study's summary may rest on."""

import numpy as np
import pandas as pd

from xirtlike.fdr.competition import set_up_competition
from xirtlike.fdr.settings import FdrSettings


def confident_matches(matches: pd.DataFrame, settings: FdrSettings) -> np.ndarray:
    """Targets within the FDR cut: by `q_value` if given, else by score. A list without decoys is trusted."""
    targets = matches["isTT"].to_numpy(bool)
    if "q_value" in matches:
        q = pd.to_numeric(matches["q_value"], errors="coerce").to_numpy(
            float, na_value=np.nan
        )
    elif targets.all() or matches["Score"].isna().all():
        return targets
    else:
        every_row = settings.model_copy(update={"exclude_noncovalent": False})
        q = set_up_competition(matches, every_row).match_q_values(matches["Score"])
    return targets & (q <= settings.cut)
