"""SHAP values of single residues for the retention network.

A residue that is left out becomes X, the average residue, so a value says how much later the pair elutes
for having this residue in its place. Kernel SHAP is constrained to add up to the network's output.
"""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shap

from xirtlike.runtime.console import progress

if TYPE_CHECKING:
    from xirtlike.retention.model import RetentionModel

LINKED = " linked"
# Residues known to delay elution: acids and aromatics on anion exchange, bases on cation exchange, and
# hydrophobic ones on reversed phase.
DELAYING = {"scx": "KRH", "hsax": "DEFYW", "rp": "FWYLIVM"}

_RESIDUE = re.compile(
    r"(?:^[^A-Z]+)?[A-Z][^A-Z]*"
)  # terminal modifications go with the outer residues
# Sampling errors average out over many pairs; a match that is drawn on its own needs more samples.
_SAMPLES_PER_RESIDUE, _THOROUGH_SAMPLES = 12, 100


class _MaskedPair:
    """One pair as a function of which of its residues are present."""

    def __init__(self, model: "RetentionModel", match: pd.DataFrame) -> None:
        self._model, self._match = model, match
        self.peptides = [
            _RESIDUE.findall(match[f"PepSeq{side}"].iloc[0]) for side in (1, 2)
        ]
        self.size = sum(map(len, self.peptides))
        fold = match["fold"].iloc[0] if "fold" in match else -1
        self._fold = int(fold) if fold >= 0 else None
        self.base, self.output = self._run(np.repeat([[0], [1]], self.size, axis=1))

    def __call__(self, masks: np.ndarray) -> np.ndarray:
        if (
            len(masks) == 1 and masks.min() == masks.max()
        ):  # shap asks for each extreme on its own
            return (self.output if masks.all() else self.base)[None]
        return self._run(masks)

    def _run(self, masks: np.ndarray) -> np.ndarray:
        table = self._match.iloc[np.zeros(len(masks), int)].reset_index(drop=True)
        parts = np.split(masks > 0.5, [len(self.peptides[0])], axis=1)
        for side, residues, present in zip((1, 2), self.peptides, parts, strict=True):
            spelled = np.where(present, np.array(residues, object), "X").tolist()
            table[f"PepSeq{side}"] = list(map("".join, spelled))
        names = [dimension.name for dimension in self._model.dimensions]
        return self._model.expected(table, fold=self._fold)[names].to_numpy(float)


def residue_shap(
    model: "RetentionModel",
    matches: pd.DataFrame,
    seed: int,
    thorough: Collection[str] = (),
) -> pd.DataFrame:
    """A row per match, dimension and residue. `base_value` + the match's `shap` values = `output`.

    The output is that of the network of the match's `fold`: its value, or its expected fraction number.
    """
    inputs = ["PSMID", "PepSeq1", "PepSeq2", "LinkPos1", "LinkPos2", "Charge", "fold"]
    matches, tables = matches[[name for name in inputs if name in matches]], []
    with progress(
        f"Explaining the retention of {len(matches):,} peptide pairs", len(matches)
    ) as advance:
        for row, psm in enumerate(matches["PSMID"]):
            samples = _THOROUGH_SAMPLES if psm in thorough else _SAMPLES_PER_RESIDUE
            tables.append(_explained(model, matches.iloc[[row]], samples, seed))
            advance(1)
    return pd.concat(tables, ignore_index=True)


def _explained(
    model: "RetentionModel", match: pd.DataFrame, samples: int, seed: int
) -> pd.DataFrame:
    pair = _MaskedPair(model, match)
    with _seeded(seed):
        explainer = shap.KernelExplainer(pair, np.zeros((1, pair.size)))
        values = explainer.shap_values(
            np.ones(pair.size), nsamples=samples * pair.size, l1_reg=0, silent=True
        )
    sites = match[["LinkPos1", "LinkPos2"]].to_numpy(float, na_value=0)[0]
    psm = match["PSMID"].iloc[0]
    residues = [
        (side, position, residue, position == site)
        for side, peptide, site in zip((1, 2), pair.peptides, sites, strict=True)
        for position, residue in enumerate(peptide, 1)
    ]
    rows = [
        (psm, dimension.name, *residue, value, base, output)
        for dimension, column, base, output in zip(
            model.dimensions,
            values.reshape(pair.size, -1).T,
            pair.base,
            pair.output,
            strict=True,
        )
        for residue, value in zip(residues, column, strict=True)
    ]
    columns = [
        "PSMID",
        "dimension",
        "peptide",
        "position",
        "residue",
        "linked",
        "shap",
        "base_value",
        "output",
    ]
    return pd.DataFrame(rows, columns=columns)


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """shap draws from numpy's global generator, which the caller gets back as it was."""
    state = np.random.get_state()
    np.random.seed(seed % 2**32)
    try:
        yield
    finally:
        np.random.set_state(state)


def by_residue_type(values: pd.DataFrame) -> pd.DataFrame:
    """Sum and mean per dimension and type. A modified or linked residue is a type of its own."""
    types = values["residue"].where(~values["linked"], values["residue"] + LINKED)
    groups = values["shap"].groupby([values["dimension"], types], sort=False)
    table = groups.agg(
        count="size", sum="sum", mean="mean", standard_deviation="std"
    ).reset_index()
    known = zip(table["dimension"], table["residue"], strict=True)
    table["known_to_delay"] = [
        residue in tuple(DELAYING.get(name, "")) for name, residue in known
    ]
    return table.sort_values(
        ["dimension", "mean"], ascending=[True, False], ignore_index=True
    )
