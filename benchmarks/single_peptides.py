"""Learning retention from single peptides: who gains, on a library with known answers."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.judge import bare, library_verdicts, pairs
from benchmarks.measure import SHARED, run_parts
from xirtlike import load_config
from xirtlike.jobs.training_table import read_training_table
from xirtlike.matches import is_crosslink
from xirtlike.retention.crossfit import cross_fit

LIBRARY = SHARED / "data" / "library-dss"
FILES = ("r1.kojak.txt", "plink2_r1.csv.gz")
SEEDS = range(3)
FEW = 30  # crosslinked pairs
NEAR = 5  # minutes


def with_known_partners(
    decoys: pd.DataFrame, known: pd.DataFrame, rng: np.random.Generator
) -> pd.DataFrame:
    """Make wrong targets that could gain the most: each decoy peptide becomes a peptide
    of about its length that was learned from alone."""
    known = known.drop_duplicates("PepSeq1")
    known_length = bare(known["PepSeq1"]).str.len().to_numpy()
    planted = decoys.copy()
    for side in "12":
        is_decoy = planted[f"Decoy{side}"].to_numpy(bool)
        length = bare(planted[f"PepSeq{side}"]).str.len().to_numpy()[is_decoy]
        distance = np.abs(length[:, None] - known_length).astype(float)
        nearest = (distance + rng.random(distance.shape)).argmin(axis=1)
        chosen = known.iloc[nearest]
        planted.loc[is_decoy, f"PepSeq{side}"] = chosen["PepSeq1"].to_numpy()
        planted.loc[is_decoy, f"LinkPos{side}"] = (
            bare(chosen["PepSeq1"]).str.find("K").clip(lower=0).to_numpy() + 1
        )
    return planted


def errors_by_kind(table: pd.DataFrame) -> pd.DataFrame:
    """The pairs of each `kind`, their mean and median `error`, and the share near 0."""
    by_pair = table.groupby(["kind", "pair"])["error"].median()
    return by_pair.groupby("kind").agg(
        pairs="size",
        mean="mean",
        median="median",
        near=lambda error: 100 * (error < NEAR).mean(),
    )


def libraries(scratch: Path) -> None:
    """out-of-fold RP error in minutes, and the percentage within 5, over three seeds"""
    config = load_config()
    groups = pd.read_csv(LIBRARY / "groups.csv")
    for name in FILES:
        table, not_used, _ = read_training_table(LIBRARY / name, config, ())
        confident = not_used == ""
        is_link = is_crosslink(table)
        verdicts = library_verdicts(table, groups)
        table["kind"] = np.select(
            [~is_link, ~table["isTT"], verdicts["right"], verdicts["foreign"]],
            ["single", "decoy", "right", "wrong, foreign"],
            default="wrong, two pots",
        )
        # A planted row keeps its decoy's pair, so that both are weighed alike.
        table["pair"] = pairs(table)
        singles = table[confident & ~is_link]
        planted = with_known_partners(
            table[table["kind"] == "decoy"], singles, np.random.default_rng(0)
        )
        planted = planted[~library_verdicts(planted, groups)["right"].to_numpy()]
        table = pd.concat(
            [table, planted.assign(kind="wrong, planted")], ignore_index=True
        )
        confident = np.append(confident, np.zeros(len(planted), bool))

        figures = {}
        taught_by = {
            "crosslinks alone": confident & is_crosslink(table),
            "crosslinks and single peptides": confident,
        }
        few = table.loc[taught_by["crosslinks alone"], "pair"].drop_duplicates()
        is_few = table["pair"].isin(few.sample(FEW, random_state=0)).to_numpy()
        for teachers, rows in list(taught_by.items()):
            taught_by[f"{FEW} {teachers}"] = rows & (is_few | ~is_crosslink(table))
        for teachers, rows in taught_by.items():
            for seed in SEEDS:
                fit = cross_fit(table, rows, config.measured, config.retention, seed)
                error = (table["rp"] - fit.predicted["rp_predicted"]).abs()
                links = table.assign(error=error).query("kind != 'single'")
                figures[teachers, seed] = errors_by_kind(links)
        means = pd.concat(figures).groupby(level=[2, 0]).mean()
        print(f"{name}: {pairs(singles).nunique()} confident single peptides")
        print(means.round(2).to_string())


if __name__ == "__main__":
    run_parts(__doc__, libraries)
