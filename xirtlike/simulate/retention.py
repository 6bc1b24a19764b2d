"""Retention of linked pairs in three dimensions, by the known chemistry and with the noise of real runs."""

import numpy as np
import pandas as pd

from xirtlike.chemistry.residues import AMINO_ACIDS
from xirtlike.matches import bare

# What each residue adds; the others add nothing.
_RP = {
    "W": 11,
    "F": 10,
    "L": 9,
    "I": 8,
    "M": 6,
    "V": 5,
    "Y": 4.5,
    "A": 1,
    "K": -2,
    "R": -1.5,
    "H": -1.5,
}
_SCX = {
    "K": 1,
    "R": 1.1,
    "H": 0.8,
    "D": -0.12,
    "E": -0.1,
    "F": 0.05,
    "W": 0.08,
    "Y": 0.03,
}
_HSAX = {
    "D": 1,
    "E": 0.95,
    "W": 0.7,
    "Y": 0.55,
    "F": 0.45,
    "K": -0.7,
    "R": -0.35,
    "H": -0.15,
}
_LINKED_LYSINE = {"scx": -0.7, "hsax": 0.5, "rp": 3.0}  # it has lost its charge
_OXIDATION = {"scx": 0.0, "hsax": 0.0, "rp": -5.0}

_FRACTIONS = {"scx": (16, 24), "hsax": (1, 10)}
# Standard deviations in fractions or minutes: of what no composition predicts, and between repeats.
_PAIR_NOISE = {"scx": 0.3, "hsax": 0.3, "rp": 2.5}
_REPEAT_NOISE = {"scx": 0.3, "hsax": 0.3, "rp": 0.4}
_STRAY_SHARE = 0.01  # tailing and carry-over put a few matches far from their peak


def pair_positions(
    peptides: pd.DataFrame, links: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    """Where each link's peak lies, in fractions (not yet rounded) and minutes."""
    sequences = bare(peptides["sequence"])
    counts = {
        residue: sequences.str.count(residue).to_numpy() for residue in AMINO_ACIDS
    }
    oxidised = peptides["sequence"].str.count("ox").to_numpy()
    length = sequences.str.len().to_numpy()[links].sum(axis=1)
    total = {}
    for name, effects in (("scx", _SCX), ("hsax", _HSAX), ("rp", _RP)):
        peptide = sum(effect * counts[residue] for residue, effect in effects.items())
        total[name] = (peptide + _LINKED_LYSINE[name] + _OXIDATION[name] * oxidised)[
            links
        ].sum(axis=1)
    # Long peptides bury part of their surface, and every gradient flattens at its ends.
    positions = {
        "scx": 20 + 4.6 * np.tanh((total["scx"] - 0.02 * length - 2.8) / 2.2),
        "hsax": 5.5 + 5.2 * np.tanh((total["hsax"] - 2.5) / 4.5),
        "rp": 55 + 45 * np.tanh((total["rp"] * (1 - 0.006 * length) - 55) / 55),
    }
    return pd.DataFrame(
        {name: rng.normal(at, _PAIR_NOISE[name]) for name, at in positions.items()}
    )


def observe(positions: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """One measurement of each position: `run` and `scan`, whole fractions, and minutes."""
    observed = pd.DataFrame(index=range(len(positions)))
    for name, noise in _REPEAT_NOISE.items():
        stray = rng.random(len(positions)) < _STRAY_SHARE
        values = rng.normal(positions[name], np.where(stray, 8 * noise, noise))
        observed[name] = (
            values.round().clip(*_FRACTIONS[name])
            if name in _FRACTIONS
            else values.clip(1).round(3)
        )
    runs = observed.groupby(["scx", "hsax"])
    names = [
        f"simulated_SCX{scx:02.0f}_hSAX{hsax:02.0f}" for scx, hsax in runs.size().index
    ]
    observed["run"] = pd.array(names, "str").take(runs.ngroup().to_numpy())
    observed["scan"] = runs["rp"].rank(method="first").astype("Int64")
    return observed
