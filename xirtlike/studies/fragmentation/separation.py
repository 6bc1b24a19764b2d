"""How well charge and mass tell a crosslinked fragment from a linear one."""

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from xirtlike.chemistry.fragments import Fragments
from xirtlike.studies.annotation import Hits
from xirtlike.studies.observations import Observation

_COLUMNS = {"charge": int, "relative_mass": float, "linked": bool}


def fragment_rows(observation: Observation, ions: Fragments, hits: Hits) -> np.ndarray:
    """Each annotated peak's charge, share of the precursor's mass, and linkage."""
    _, first_of_peak = np.unique(hits.peak, return_index=True)
    hits = hits[first_of_peak]
    relative_mass = ions.mass[hits.ion] / observation.mass
    return np.column_stack([hits.found["charge"], relative_mass, ions.linked[hits.ion]])


def fragment_table(rows: list[np.ndarray]) -> pd.DataFrame:
    """Join the `fragment_rows` of many matches."""
    no_rows = np.empty((0, len(_COLUMNS)))
    values = np.concatenate([no_rows, *rows])
    return pd.DataFrame(values, columns=list(_COLUMNS)).astype(_COLUMNS)


def separation(fragments: pd.DataFrame) -> pd.DataFrame:
    """Judge the rules that call a fragment crosslinked, and the measures they cut."""
    is_linked = fragments["linked"]
    is_charged = fragments["charge"] >= 2
    is_heavy = fragments["relative_mass"] > 0.5
    rules = [
        ("charge 2 or more", is_charged, "charge"),
        ("over half the precursor's mass", is_heavy, "relative_mass"),
        ("either", is_charged | is_heavy, None),
        ("both", is_charged & is_heavy, None),
    ]
    rows = []
    for name, is_called, measure in rules:
        sensitivity = is_called[is_linked].mean()
        specificity = 1 - is_called[~is_linked].mean()
        area = np.nan
        if measure and is_linked.nunique() == 2:
            area = roc_auc_score(is_linked, fragments[measure])
        rows.append((name, sensitivity, specificity, area))
    return pd.DataFrame(rows, columns=["rule", "sensitivity", "specificity", "auc"])
