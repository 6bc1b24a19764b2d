"""SHAP values of single residues for the retention model.

A residue that is left out becomes X, the average residue, so a value says how much
later the pair elutes for having this residue in its place. A linked residue takes its
link with it: a linked X at position 1 would be read as a linked N-terminus, which has
lost a charge. Kernel SHAP is constrained to add up to the model's output.
"""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from xirtlike.runtime.console import progress

if TYPE_CHECKING:
    from xirtlike.retention.model import RetentionModel

LINKED = " linked"
N_TERMINUS = "N-terminus"
# Residues known to delay elution: bases on cation exchange, acids and aromatics on
# anion exchange, and hydrophobic ones on reversed phase.
DELAYING = {"scx": "KRH", "hsax": "DEFYW", "rp": "FWYLIVM"}

_INPUTS = r"^(PSMID|Charge|fold|(PepSeq|LinkPos|PepPos)[12])$"
# Terminal modifications go with the outer residues.
_RESIDUE = re.compile(r"(?:^[^A-Z]+)?[A-Z][^A-Z]*")
_OTHER_REACTIVE_SIDE_CHAINS = "STYDEC"
# Sampling errors average out over many pairs. A match that is drawn alone needs more.
_SAMPLES_PER_RESIDUE = 12
_THOROUGH_SAMPLES = 100


def _predict_masked(
    model: "RetentionModel",
    match: pd.DataFrame,
    residues: pd.DataFrame,
    masks: np.ndarray,
) -> np.ndarray:
    """Predict masks of shape (samples, residues); return (samples, dimensions)."""
    is_present = masks > 0.5
    peptide, position, names, is_linked = residues.T.to_numpy()
    spelled = np.where(is_present, names, "X")
    sites = np.where(is_present & (is_linked == 1), np.maximum(position, 1), 0)
    columns = {}
    for side in (1, 2):
        rows = spelled[:, (peptide == side) & (position > 0)].tolist()
        columns[f"PepSeq{side}"] = ["".join(row) for row in rows]
        own_sites = sites[:, peptide == side].astype(int)
        columns[f"LinkPos{side}"] = own_sites.max(axis=1, initial=0)
    copies = match.iloc[np.zeros(len(masks), int)].reset_index(drop=True)
    fold = match.iloc[0].get("fold", -1)
    expected = model.expected(
        copies.assign(**columns), int(fold) if fold >= 0 else None
    )
    return expected.to_numpy(float)


def _list_residues(match: pd.Series) -> pd.DataFrame:
    """A linked N-terminus has a row of its own, at position 0."""
    rows = []
    for side in (1, 2):
        residues = _RESIDUE.findall(match[f"PepSeq{side}"])
        site = match[f"LinkPos{side}"]
        site = 0 if pd.isna(site) else site
        starts = match.get(f"PepPos{side}", "")
        if site == 1 and residues and _takes_link_at_amine(residues[0], starts):
            rows.append((side, 0, N_TERMINUS, True))
            site = 0
        for position, residue in enumerate(residues, 1):
            rows.append((side, position, residue, bool(position == site)))
    return pd.DataFrame(rows, columns=["peptide", "position", "residue", "linked"])


def _takes_link_at_amine(first_residue: str, starts: str) -> bool:
    """Whether a link at position 1 is on the protein's N-terminus, not a side chain."""
    is_blocked = not first_residue[0].isupper()
    if is_blocked or first_residue[0] == "K":
        return False
    places = re.findall(r"\d+", str(starts))
    if not places:
        return first_residue[0] not in _OTHER_REACTIVE_SIDE_CHAINS
    return "1" in places or "2" in places  # many proteins lose their methionine


def residue_shap(
    model: "RetentionModel",
    matches: pd.DataFrame,
    seed: int,
    thorough: Collection[str] = (),
) -> pd.DataFrame:
    """Share each match's predicted retention out among its residues.

    Each is explained by the model of its `fold`, with more samples if its `PSMID` is
    in `thorough`. There is one row per match, dimension and residue. `base_value` and
    a match's `shap` values add up to `output`: the value, or expected fraction number.
    """
    matches = matches.filter(regex=_INPUTS)
    description = f"Explaining the retention of {len(matches):,} peptide pairs"
    tables = []
    with progress(description, len(matches)) as advance:
        for row, psmid in enumerate(matches["PSMID"]):
            samples = _THOROUGH_SAMPLES if psmid in thorough else _SAMPLES_PER_RESIDUE
            match = matches.iloc[[row]]
            tables += _explain_match(model, match, samples, seed)
            advance(1)
    return pd.concat(tables, ignore_index=True)


def _explain_match(
    model: "RetentionModel",
    match: pd.DataFrame,
    samples_per_residue: int,
    seed: int,
) -> list[pd.DataFrame]:
    """Return the rows of `residue_shap` for one match, one table per dimension."""
    import shap  # takes seconds, which the report's use of this module should not

    residues = _list_residues(match.iloc[0])
    size = len(residues)
    predict = partial(_predict_masked, model, match, residues)
    with _seeded(seed):
        explainer = shap.KernelExplainer(predict, np.zeros((1, size)))
        values = explainer.shap_values(
            np.ones(size),
            nsamples=samples_per_residue * size,
            l1_reg=0,
            silent=True,
        )
    values = values.reshape(size, -1)
    # Predicted, and not summed, so that a reader can check that the values add up.
    base, output = predict(np.repeat([[0], [1]], size, axis=1))

    tables = []
    for place, dimension in enumerate(model.dimensions):
        columns = {
            "PSMID": match["PSMID"].iloc[0],
            "dimension": dimension.name,
            **residues,
            "shap": values[:, place],
            "base_value": base[place],
            "output": output[place],
        }
        tables.append(pd.DataFrame(columns))
    return tables


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """shap draws from numpy's global generator. The caller gets it back as it was."""
    state = np.random.get_state()
    np.random.seed(seed % 2**32)
    try:
        yield
    finally:
        np.random.set_state(state)


def by_residue_type(values: pd.DataFrame) -> pd.DataFrame:
    """Sum up by type of residue. A modified or linked one is a type of its own."""
    residue = values["residue"]
    residue_type = residue.mask(values["linked"], residue + LINKED)
    groups = values["shap"].groupby([values["dimension"], residue_type], sort=False)
    table = groups.agg(
        count="size",
        sum="sum",
        mean="mean",
        standard_deviation="std",
    )
    table["known_to_delay"] = [
        name in tuple(DELAYING.get(dimension, "")) for dimension, name in table.index
    ]
    return table.reset_index().sort_values(
        ["dimension", "mean"],
        ascending=[True, False],
        ignore_index=True,
    )
