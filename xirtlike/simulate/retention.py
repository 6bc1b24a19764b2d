"""Retention of linked pairs in three dimensions, by the known chemistry, with noise."""

import numpy as np
import pandas as pd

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
_EFFECTS = {"scx": _SCX, "hsax": _HSAX, "rp": _RP}

_FRACTIONS = {"scx": (16, 24), "hsax": (1, 10)}
# Standard deviations in fractions or minutes: of what no composition predicts, and
# between repeats.
_PAIR_NOISE = {"scx": 0.3, "hsax": 0.3, "rp": 2.5}
_REPEAT_NOISE = {"scx": 0.3, "hsax": 0.3, "rp": 0.4}
_STRAY_SHARE = 0.01  # tailing and carry-over put a few matches far from their peak


def pair_positions(
    peptides: pd.DataFrame, links: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    """Decide where each link's peak lies.

    Args:
        peptides: Has the `sequence` of each.
        links: Shape (links, 2): the row numbers of the two peptides.
        rng: Draws what no composition predicts.

    Returns:
        Per link, `scx` and `hsax` in fractions that are not yet rounded, and `rp`.
    """
    sequences = bare(peptides["sequence"])
    oxidations = peptides["sequence"].str.count("ox").to_numpy()
    peptide_length = sequences.str.len().to_numpy()
    length = peptide_length[links].sum(axis=1)
    total = {}
    for name, effects in _EFFECTS.items():
        of_peptide = np.zeros(len(peptides))
        for residue, effect in effects.items():
            of_peptide += effect * sequences.str.count(residue).to_numpy()
        of_peptide += _LINKED_LYSINE[name]
        of_peptide += _OXIDATION[name] * oxidations
        total[name] = of_peptide[links].sum(axis=1)

    # Long peptides bury part of their surface, and every gradient flattens at its ends.
    charge = total["scx"] - 0.02 * length
    hydrophobicity = total["rp"] * (1 - 0.006 * length)
    positions = {
        "scx": 20 + 4.6 * np.tanh((charge - 2.8) / 2.2),
        "hsax": 5.5 + 5.2 * np.tanh((total["hsax"] - 2.5) / 4.5),
        "rp": 55 + 45 * np.tanh((hydrophobicity - 55) / 55),
    }
    for name, position in positions.items():
        positions[name] = rng.normal(position, _PAIR_NOISE[name])
    return pd.DataFrame(positions)


def measure_positions(
    positions: pd.DataFrame, rng: np.random.Generator
) -> pd.DataFrame:
    """Measure each position once.

    Args:
        positions: Rows of `pair_positions`.
        rng: Draws the scatter between repeats.

    Returns:
        Whole fractions and minutes, with the `run` and `scan` that follow from them.
    """
    observed = pd.DataFrame(index=range(len(positions)))
    for name, noise in _REPEAT_NOISE.items():
        is_stray = rng.random(len(positions)) < _STRAY_SHARE
        deviation = np.where(is_stray, 8 * noise, noise)
        values = rng.normal(positions[name], deviation)
        if name in _FRACTIONS:
            first, last = _FRACTIONS[name]
            observed[name] = values.round().clip(first, last)
        else:
            observed[name] = values.clip(1).round(3)

    runs = observed.groupby(["scx", "hsax"])
    names = []
    for scx, hsax in runs.size().index:
        names.append(f"simulated_SCX{scx:02.0f}_hSAX{hsax:02.0f}")
    run_of_row = runs.ngroup().to_numpy()
    observed["run"] = pd.array(names, "str").take(run_of_row)
    observed["scan"] = runs["rp"].rank(method="first").astype("Int64")
    return observed
