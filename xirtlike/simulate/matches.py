"""A simulated search result in three dimensions, with the truth about every match."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.matches import COLUMNS, STANDARD_DIMENSIONS
from xirtlike.runtime.errors import InputError
from xirtlike.simulate.proteome import Proteome, random_links, random_proteome
from xirtlike.simulate.retention import measure_positions, pair_positions

_HALF_RIGHT = 0.6  # of the wrong matches
# A wrong peptide is one of this many on either side of the right one's mass.
_MASS_NEIGHBOURS = 60
# Median score and its spread on a log scale, by the number of wrong peptides.
_SCORE_MEDIAN = np.array([9.6, 6.2, 5.2])
_SCORE_SPREAD = np.array([0.25, 0.19, 0.19])


@dataclass(frozen=True)
class _Identifications:
    """What a search makes of each link. All arrays have the shape (links, 2).

    Attributes:
        named: The peptides that it reports, as rows of `Proteome.peptides`.
        is_wrong: Whether each is another than the real one.
        is_decoy: Whether it reports that peptide's decoy twin.
    """

    named: np.ndarray
    is_wrong: np.ndarray
    is_decoy: np.ndarray


def simulate_matches(
    pairs: int = 1000,
    seed: int = 0,
    *,
    right_share: float = 0.5,
    self_share: float = 0.8,
    copy_share: float = 0.05,
    repeats: float = 2.0,
    proteins: int | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Simulate an unfiltered search result.

    A wrong match has the retention of a real link. Each wrong choice of a peptide is
    a decoy half the time, so the decoys predict the wrong targets without bias.

    Args:
        pairs: How many links are matched rightly.
        seed: For every choice.
        right_share: Of all rows, which number `pairs * repeats / right_share`.
        self_share: The share of the real links that stays within one protein.
        copy_share: The share of those that joins a peptide to a copy of itself.
        repeats: How often a link is matched, on average.
        proteins: How many there are. None for one to every eight links.

    Returns:
        The table of matches, and its truth: `PSMID`, `correct`, and `interacting`,
        which says whether the two proteins are linked.

    Raises:
        InputError: An argument is out of range.
    """
    if proteins is None:
        proteins = int(np.clip(pairs // 8, 20, 5000))
    are_shares = 0 < right_share <= 1 and 0 <= self_share <= 1 and 0 <= copy_share <= 1
    if not (are_shares and pairs >= 1 and proteins >= 2 and repeats >= 1):
        raise InputError(
            "A simulation needs pairs >= 1, proteins >= 2, repeats >= 1, "
            "0 < right_share <= 1, and self_share and copy_share from 0 to 1."
        )
    right_rows = round(pairs * repeats)
    wrong_rows = round(right_rows * (1 - right_share) / right_share)
    wrong_repeats = 1 + (repeats - 1) / 4  # mistakes recur too, but less often
    wrong_pairs = round(wrong_rows / wrong_repeats)

    rng = np.random.default_rng(seed)
    proteome = random_proteome(proteins, rng)
    links = random_links(proteome, pairs + wrong_pairs, self_share, rng)
    links = _with_copies(proteome, links, copy_share, rng)
    found = _identify(proteome, links, pairs, rng)

    right_links = repeated(pairs, right_rows, rng)
    wrong_links = pairs + repeated(wrong_pairs, wrong_rows, rng)
    link_of_row = np.concatenate([right_links, wrong_links])
    positions = pair_positions(proteome.peptides, links, rng)
    observed = measure_positions(positions.iloc[link_of_row], rng)
    observed = observed.sort_values(["scx", "hsax", "scan"])
    link_of_row = link_of_row[observed.index]

    mistakes = found.is_wrong.sum(axis=1)
    matches = link_table(
        proteome, found.named[link_of_row], found.is_decoy[link_of_row]
    )
    matches = matches.join(observed.reset_index(drop=True))
    matches["Charge"] = pd.array(charges(proteome, links[link_of_row], rng), "Int64")
    matches["Score"] = _scores(mistakes, link_of_row, rng)

    real_protein_pairs = _protein_pairs(proteome, links)
    interacting = np.isin(_protein_pairs(proteome, found.named), real_protein_pairs)
    truth = matches[["PSMID"]].assign(
        correct=mistakes[link_of_row] == 0,
        interacting=interacting[link_of_row] & matches["isTT"],
    )
    return matches[[*COLUMNS, *STANDARD_DIMENSIONS]], truth


def charges(
    proteome: Proteome, links: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Precursor charges, which rise with the mass.

    Args:
        proteome: Of the sample.
        links: Rows of `proteome.peptides`, shape (links, 2).
        rng: For the noise.
    """
    peptide_mass = proteome.peptides["mass"].to_numpy()
    mass = peptide_mass[links].sum(axis=1)
    charge = rng.normal(1.8 + mass / 1400, 0.55)
    return charge.round().clip(3, 7).astype(int)


def repeated(items: int, rows: int, rng: np.random.Generator) -> np.ndarray:
    """The item of each row: every item once, and a few of them often.

    Args:
        items: How many there are.
        rows: How many to draw; at least `items`.
        rng: For the choice.
    """
    once = np.arange(items)
    if not items:
        return once
    weight = rng.lognormal(0, 1, items)
    again = rng.choice(items, rows - items, p=weight / weight.sum())
    return np.concatenate([once, again])


def link_table(
    proteome: Proteome, named: np.ndarray, decoy: np.ndarray
) -> pd.DataFrame:
    """The columns that name peptides and proteins.

    Args:
        proteome: Of the sample.
        named: Rows of `proteome.peptides`, shape (matches, 2).
        decoy: Whether each stands for its decoy twin, in the same shape.
    """
    peptides = proteome.peptides
    # All targets, then their decoys in the same order.
    sequences = pd.concat([peptides["sequence"], peptides["decoy"]]).array
    decoy_names = [f"REV_{name}" for name in proteome.names]
    names = pd.array(proteome.names + decoy_names, "str")
    starts = peptides["start"].astype("str").array
    sites = peptides["site"].astype("Int64").array

    identifiers = pd.RangeIndex(1, len(named) + 1).astype("str")
    table = pd.DataFrame({"PSMID": identifiers, "Crosslinker": "DSS"})
    for side, peptide, is_decoy in zip("12", named.T, decoy.T, strict=True):
        protein = peptides["protein"].to_numpy()[peptide]
        table[f"PepSeq{side}"] = sequences.take(peptide + is_decoy * len(peptides))
        table[f"LinkPos{side}"] = sites.take(peptide)
        table[f"Protein{side}"] = names.take(protein + is_decoy * len(decoy_names))
        table[f"PepPos{side}"] = starts.take(peptide)
        table[f"Decoy{side}"] = is_decoy
    decoys = decoy.sum(axis=1)
    return table.assign(isTT=decoys == 0, isTD=decoys == 1, isDD=decoys == 2)


def _with_copies(
    proteome: Proteome, links: np.ndarray, copy_share: float, rng: np.random.Generator
) -> np.ndarray:
    """In a homomultimer, a peptide can be linked to its copy in the next subunit."""
    first, second = proteome.peptides["protein"].to_numpy()[links].T
    is_copy = (first == second) & (rng.random(len(links)) < copy_share)
    return np.where(is_copy[:, None], links[:, :1], links)


def _identify(
    proteome: Proteome, links: np.ndarray, right_links: int, rng: np.random.Generator
) -> _Identifications:
    """The first `right_links` are identified rightly, and the others wrongly."""
    is_missed = np.arange(len(links)) >= right_links
    both_wrong = is_missed & (rng.random(len(links)) >= _HALF_RIGHT)
    is_wrong = rng.permuted(np.column_stack([both_wrong, is_missed]), axis=1)
    named = np.where(is_wrong, _of_similar_mass(proteome, links, rng), links)
    is_decoy = is_wrong & (rng.random(links.shape) < 0.5)

    # A link between copies is mistaken for another such link: one wrong choice.
    is_wrong_copy = both_wrong & (links[:, 0] == links[:, 1])
    named[is_wrong_copy, 1] = named[is_wrong_copy, 0]
    is_decoy[is_wrong_copy, 1] = is_decoy[is_wrong_copy, 0]
    return _Identifications(named, is_wrong, is_decoy)


def _of_similar_mass(
    proteome: Proteome, peptides: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """For each peptide, another one."""
    by_mass = np.argsort(proteome.peptides["mass"].to_numpy(), kind="stable")
    rank = np.argsort(by_mass)[peptides]
    lowest = np.maximum(rank - _MASS_NEIGHBOURS, 0)
    highest = np.minimum(rank + _MASS_NEIGHBOURS, len(by_mass) - 1)
    other = rng.integers(lowest, highest)
    other += other >= rank
    return by_mass[other]


def _scores(
    mistakes: np.ndarray, link_of_row: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The search score of each row, from the wrong peptides of each link."""
    # Half of the variance belongs to the link, so that its repeats score alike.
    luck_of_link = rng.normal(size=len(mistakes))
    luck_of_row = rng.normal(size=len(link_of_row))
    luck = (luck_of_link[link_of_row] + luck_of_row) / np.sqrt(2)
    median = _SCORE_MEDIAN[mistakes][link_of_row]
    spread = _SCORE_SPREAD[mistakes][link_of_row]
    return np.round(median * np.exp(spread * luck), 3)


def _protein_pairs(proteome: Proteome, links: np.ndarray) -> np.ndarray:
    """A key for the two proteins of each link, in either order."""
    proteins = proteome.peptides["protein"].to_numpy()[links]
    return proteins.min(axis=1) * len(proteome.names) + proteins.max(axis=1)
