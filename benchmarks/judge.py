"""Figures computed outside the product, from plain tables and known answers."""

import numpy as np
import pandas as pd


def bare(peptides: pd.Series) -> pd.Series:
    return peptides.fillna("").str.replace("[^A-Z]", "", regex=True)


def pairs(table: pd.DataFrame) -> pd.Series:
    both = zip(bare(table["PepSeq1"]), bare(table["PepSeq2"]), strict=True)
    return pd.Series(["-".join(sorted(pair)) for pair in both], table.index)


def accuracy(table: pd.DataFrame) -> dict[str, float]:
    """Each peptide pair counts once: its rows share one unit of weight."""
    key = pairs(table)
    weight = 1 / key.map(key.value_counts())
    figures = {}
    for name in (
        name for name in ("scx", "hsax", "rp", "ccs") if f"{name}_predicted" in table
    ):
        error = (table[name] - table[f"{name}_predicted"]).abs().astype(float)
        if name in ("scx", "hsax"):
            figures[f"{name} exact"] = np.average(error < 0.5, weights=weight)
        else:
            figures[f"{name} error"] = np.average(error, weights=weight)
    return {name: round(float(value), 3) for name, value in figures.items()}


def library_verdicts(table: pd.DataFrame, groups: pd.DataFrame) -> pd.DataFrame:
    """Per link of a peptide library: `right` if its peptides shared a pot, `foreign` if one is in no pot.

    A peptide counts as a listed one that it is a piece of, or that is a piece of it.
    """
    listed = list(zip(groups["group"], groups["peptide"], strict=True))

    def pots(peptide: str) -> set:
        return {
            group for group, whole in listed if peptide in whole or whole in peptide
        }

    sides = [bare(table[column]).map(pots) for column in ("PepSeq1", "PepSeq2")]
    verdicts = [
        (bool(one & other), not (one and other))
        for one, other in zip(*sides, strict=True)
    ]
    return pd.DataFrame(verdicts, columns=["right", "foreign"])


def random_peptides(
    count: int, random: np.random.Generator
) -> tuple[list[str], np.ndarray]:
    """Tryptic-looking peptides of 6 to 20 residues, and the place of a lysine in each."""
    lengths = random.integers(6, 21, count)
    letters = random.choice(
        np.frombuffer(b"AAACDDEEFGGHIILLLMNPQSSTTVVWY", np.uint8), (count, 20)
    )
    sites = (random.random(count) * (lengths - 1)).astype(int)
    letters[np.arange(count), sites], letters[np.arange(count), lengths - 1] = (
        ord("K"),
        ord("R"),
    )
    letters[np.arange(20) >= lengths[:, None]] = 0
    return letters.view("S20").ravel().astype(str).tolist(), sites + 1
