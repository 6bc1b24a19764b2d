"""A simulated search result in three dimensions, with the truth about every match."""

import numpy as np
import pandas as pd

from xirtlike.matches import COLUMNS, STANDARD_DIMENSIONS
from xirtlike.runtime.errors import InputError
from xirtlike.simulate.proteome import Proteome, random_links, random_proteome
from xirtlike.simulate.retention import observe, pair_positions

_HALF_RIGHT = 0.6  # of the wrong matches
_MASS_NEIGHBOURS = (
    60  # a wrong peptide is one of this many on either side of the right one's mass
)
# Median score and its spread on a log scale, by the number of wrong peptides.
_SCORE_MEDIAN = np.array([9.6, 6.2, 5.2])
_SCORE_SPREAD = np.array([0.25, 0.19, 0.19])


def simulate_matches(
    pairs: int = 1000,
    seed: int = 0,
    *,
    right_share: float = 0.5,
    self_share: float = 0.4,
    repeats: float = 2.0,
    proteins: int | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of matches, of `pairs * repeats / right_share` rows, and its truth.

    `pairs` links are drawn and each is matched rightly `repeats` times on average. A wrong match has the
    retention of a real link, and each of its wrong peptides is a decoy half the time, so (TD - DD) / TT
    is unbiased. The truth has `PSMID`, `correct`, and `interacting`: whether the two proteins are linked.
    """
    proteins = int(np.clip(pairs // 8, 20, 5000)) if proteins is None else proteins
    if not (
        pairs >= 1
        and proteins >= 2
        and repeats >= 1
        and 0 < right_share <= 1
        and 0 <= self_share <= 1
    ):
        raise InputError(
            "A simulation needs pairs >= 1, proteins >= 2, repeats >= 1, 0 < right_share <= 1 "
            "and 0 <= self_share <= 1."
        )
    rng = np.random.default_rng(seed)
    proteome = random_proteome(proteins, rng)
    right_rows = round(pairs * repeats)
    wrong_rows = round(right_rows * (1 - right_share) / right_share)
    wrong_pairs = round(
        wrong_rows / (1 + (repeats - 1) / 4)
    )  # mistakes recur too, but less often

    links = random_links(proteome, pairs + wrong_pairs, self_share, rng)
    wrong = np.zeros(links.shape, bool)
    wrong[pairs:, 0], wrong[pairs:, 1] = rng.random(wrong_pairs) >= _HALF_RIGHT, True
    wrong = rng.permuted(wrong, axis=1)
    named = np.where(wrong, _of_similar_mass(proteome, links, rng), links)
    decoy = wrong & (rng.random(links.shape) < 0.5)

    source = np.concatenate(
        [
            repeated(pairs, right_rows, rng),
            pairs + repeated(wrong_pairs, wrong_rows, rng),
        ]
    )
    observed = observe(pair_positions(proteome.peptides, links, rng).iloc[source], rng)
    observed = observed.sort_values(["scx", "hsax", "scan"])
    source = source[observed.index]
    mistakes = wrong.sum(axis=1)[source]
    # Half of the variance belongs to the pair, so that its repeats score alike.
    luck = (
        rng.normal(size=len(links))[source] + rng.normal(size=len(source))
    ) / np.sqrt(2)
    matches = link_table(proteome, named[source], decoy[source]).assign(
        **{name: column.array for name, column in observed.items()},
        Charge=pd.array(charges(proteome, links[source], rng), "Int64"),
        Score=(_SCORE_MEDIAN[mistakes] * np.exp(_SCORE_SPREAD[mistakes] * luck)).round(
            3
        ),
    )
    interacting = np.isin(
        _protein_pairs(proteome, named), _protein_pairs(proteome, links)
    )
    truth = matches[["PSMID"]].assign(
        correct=mistakes == 0, interacting=interacting[source] & matches["isTT"]
    )
    return matches[[*COLUMNS, *STANDARD_DIMENSIONS]], truth


def charges(
    proteome: Proteome, links: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Precursor charges, which rise with the mass."""
    mass = proteome.peptides["mass"].to_numpy()[links].sum(axis=1)
    return rng.normal(1.8 + mass / 1400, 0.55).round().clip(3, 7).astype(int)


def repeated(items: int, rows: int, rng: np.random.Generator) -> np.ndarray:
    """Every item once, and a few of them often."""
    weight = rng.lognormal(0, 1, items)
    extra = (
        rng.choice(items, rows - items, p=weight / weight.sum())
        if items
        else np.empty(0, int)
    )
    return np.concatenate([np.arange(items), extra])


def _of_similar_mass(
    proteome: Proteome, peptides: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    by_mass = np.argsort(proteome.peptides["mass"].to_numpy(), kind="stable")
    rank = np.argsort(by_mass)[peptides]
    lowest = np.maximum(rank - _MASS_NEIGHBOURS, 0)
    other = rng.integers(lowest, np.minimum(rank + _MASS_NEIGHBOURS, len(by_mass) - 1))
    return by_mass[other + (other >= rank)]


def _protein_pairs(proteome: Proteome, links: np.ndarray) -> np.ndarray:
    proteins = proteome.peptides["protein"].to_numpy()[links]
    return proteins.min(axis=1) * len(proteome.names) + proteins.max(axis=1)


def link_table(
    proteome: Proteome, named: np.ndarray, decoy: np.ndarray
) -> pd.DataFrame:
    """The columns that name peptides and proteins, for peptide numbers and decoy flags of shape (n, 2)."""
    peptides, decoys = proteome.peptides, decoy.sum(axis=1)
    sequences = pd.concat([peptides["sequence"], peptides["decoy"]]).array
    names = pd.array(
        [*proteome.names, *(f"REV_{name}" for name in proteome.names)], "str"
    )
    table = pd.DataFrame(
        {"PSMID": pd.RangeIndex(1, len(named) + 1).astype("str"), "Crosslinker": "DSS"}
    )
    for side, (peptide, is_decoy) in enumerate(zip(named.T, decoy.T, strict=True), 1):
        protein = peptides["protein"].to_numpy()[peptide]
        table[f"PepSeq{side}"] = sequences.take(peptide + is_decoy * len(peptides))
        table[f"LinkPos{side}"] = pd.array(
            peptides["site"].to_numpy()[peptide], "Int64"
        )
        table[f"Protein{side}"] = names.take(protein + is_decoy * len(proteome.names))
        table[f"PepPos{side}"] = peptides["start"].astype("str").array.take(peptide)
        table[f"Decoy{side}"] = is_decoy
    return table.assign(isTT=decoys == 0, isTD=decoys == 1, isDD=decoys == 2)
