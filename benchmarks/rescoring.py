"""What rescoring gains, whether its FDR is true, and what it costs. No configuration, three seeds, 1% FDR."""

import itertools
import logging
import os
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.added_links import compare_kinds, describe_links
from benchmarks.judge import library_verdicts
from benchmarks.measure import SHARED, measure, run_parts, xirtlike
from benchmarks.planted import (
    WRONG_PER_PLANTED,
    count_planted,
    plant_errors,
    protein_pairs,
)
from scripts import build_starting_weights
from xirtlike import Results, control_fdr, read_results, rescore, train
from xirtlike.matches import pair_keys
from xirtlike.runtime.errors import TooLittleData
from xirtlike.simulate.matches import simulate_matches

DATA = SHARED / "data"
LYSATE = DATA / "ecoli-bs3" / "half.parquet"
SPIKED = DATA / "ecoli-dsso" / "spiked.csv"
CONFIDENT = DATA / "ecoli-dsso" / "confident.csv"
KOJAK = DATA / "ecoli-dsso" / "kojak.csv"
LIBRARIES = (
    "library-dss/r1.kojak.txt",
    "library-dss/xisearch_r1.csv.gz",
    "library-dss/plink2_r1.csv.gz",
    "library-dss/annika_r1_CSMs.xlsx",
    "library-adh/annika_r1_CSMs.xlsx",
    "library-dsso/annika_r1_CSMs.xlsx",
    "library-dsso/xisearch2_r1.tsv.gz",
)
DIMENSIONS = ["scx", "hsax", "rp"]
LEVELS = ("csms", "peptide_pairs", "residue_pairs", "ppis")
SIDES = {"before": "q_value_search", "after": "q_value"}
SEEDS = range(int(os.environ.get("SEEDS", 3)))


def all_seeds(table, **config) -> list[Results]:
    return [rescore(table, config=config | {"seed": seed}) for seed in SEEDS]


def accepted(
    run: Results, level: str, side: str = "after", cut: float = 0.01
) -> pd.DataFrame:
    table = getattr(run, level)
    return table[table["isTT"] & (table[SIDES[side]] <= cut)]


def heteromeric(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["fdrGroup"] == "heteromeric"]


def spread(values, style: str = ".0f") -> str:
    values = list(values)
    return f"{np.mean(values):{style}} ({min(values):{style}} to {max(values):{style}})"


def print_gains(name: str, runs: list[Results]) -> None:
    for level in LEVELS:
        before = len(heteromeric(accepted(runs[0], level, "before")))
        after = spread(len(heteromeric(accepted(run, level))) for run in runs)
        print(f"{name}, heteromeric {level}: {before} -> {after}")


def accession_pairs(table: pd.DataFrame) -> list[set[frozenset]]:
    """Every pair of accessions that a row may stand for."""
    sides = (
        table[f"Protein{n}"].str.replace(r"sp\||\|[^;]*", "", regex=True).str.split(";")
        for n in "12"
    )
    return [
        set(map(frozenset, itertools.product(*pair)))
        for pair in zip(*sides, strict=True)
    ]


def in_other_experiment(ppis: pd.DataFrame) -> int:
    known = set().union(*accession_pairs(pd.read_csv(CONFIDENT)))
    return sum(bool(pairs & known) for pairs in accession_pairs(ppis))


def lysate(scratch: Path) -> None:
    """a real, unfiltered lysate, with and without protein context"""
    for context in (True, False):
        runs = all_seeds(LYSATE, rescoring={"context": context})
        print_gains(f"context {context}", runs)
        for side in SIDES:
            found = (heteromeric(accepted(run, "ppis", side)) for run in runs)
            shared = spread(map(in_other_experiment, found))
            print(f"  protein pairs also in the DSSO experiment, {side}: {shared}")


def added_links(scratch: Path) -> None:
    """the lysate's heteromeric residue pairs, before and after, against the DSSO experiment"""
    links = describe_links(rescore(LYSATE), pd.read_csv(CONFIDENT))
    print(compare_kinds(links).round(3).to_string())


def planted(scratch: Path) -> None:
    """the lysate with planted errors: the true FDR of heteromeric links, pooled over the seeds"""
    table = pd.read_parquet(LYSATE).query("Score > 4")  # few below it ever pass
    runs = [rescore(plant_errors(table, seed), config={"seed": seed}) for seed in SEEDS]
    for cut in (0.01, 0.05):
        counts = [count_planted(run, cut) for run in runs]
        for level in counts[0]:
            total, wrong = np.sum([each[level] for each in counts], axis=0)
            fdr, noise = WRONG_PER_PLANTED * np.array([wrong, np.sqrt(wrong)]) / total
            print(
                f"claimed {cut:.0%}, {level}: {wrong} planted of {total}, true FDR {fdr:.1%} ± {noise:.1%}"
            )


def spiked(scratch: Path) -> None:
    """semi-simulated, with known truth"""
    runs = all_seeds(SPIKED)
    right = pd.read_csv(SPIKED.with_name("spiked_truth.csv"))["correct"]
    real_pairs = set(protein_pairs(runs[0].csms[right]))
    print_gains("spiked", runs)
    for cut, side in itertools.product((0.01, 0.05), SIDES):
        matches = [right[accepted(run, "csms", side, cut).index] for run in runs]
        pairs = [
            [
                pair in real_pairs
                for pair in protein_pairs(accepted(run, "ppis", side, cut))
            ]
            for run in runs
        ]
        for level, verdicts in (("matches", matches), ("protein pairs", pairs)):
            wrong = spread((1 - np.mean(each) for each in verdicts), ".1%")
            print(
                f"claimed {cut:.0%}, {side}, {level}: {spread(map(sum, verdicts))} right, {wrong} wrong"
            )


def nothing_to_learn(scratch: Path) -> None:
    """spiked.csv with its retention shuffled between the rows, with and without the other evidence"""
    table = pd.read_csv(SPIKED)
    table[DIMENSIONS] = table[DIMENSIONS].sample(frac=1, random_state=0).to_numpy()
    right = pd.read_csv(SPIKED.with_name("spiked_truth.csv"))["correct"]
    for name, others in (
        ("retention alone", False),
        ("with lengths, charge and context", True),
    ):
        runs = all_seeds(table, rescoring={"evidence": others, "context": others})
        print_gains(name, runs)
        wrong = (1 - right[accepted(run, "csms").index].mean() for run in runs)
        print(f"  matches truly wrong: {spread(wrong, '.1%')}")


def libraries(scratch: Path) -> None:
    """synthetic peptide libraries with known answers"""
    for name in LIBRARIES:
        runs = all_seeds(DATA / name)
        groups = pd.read_csv((DATA / name).with_name("groups.csv"))
        for level, side in itertools.product(LEVELS[:2], SIDES):
            verdicts = [
                library_verdicts(accepted(run, level, side), groups) for run in runs
            ]
            right = spread(each["right"].sum() for each in verdicts)
            wrong = np.mean([1 - each["right"].mean() for each in verdicts])
            foreign = np.mean([each["foreign"].mean() for each in verdicts])
            print(
                f"{name}, {level}, {side}: {right} right, {wrong:.1%} wrong, {foreign:.1%} foreign"
            )


def left_out(scratch: Path) -> None:
    """each library by starting weights alone, built without any list of its experiment"""
    lists = [
        (experiment, build_starting_weights.examples(results))
        for experiment, results in build_starting_weights.rescored_lists()
    ]
    for name in LIBRARIES:
        own = build_starting_weights.TABLES[name]
        weights = build_starting_weights.fit(rows for of, rows in lists if of != own)
        print_left_out(name, weights)


def print_left_out(name: str, weights: dict[str, float]) -> None:
    with (
        patch("xirtlike.rescoring.starting_weights.shipped_weights", lambda: weights),
        patch("xirtlike.rescoring.groups.train_folds", side_effect=TooLittleData("")),
    ):
        run = rescore(DATA / name)
    groups = pd.read_csv((DATA / name).with_name("groups.csv"))
    for side in SIDES:
        verdicts = library_verdicts(accepted(run, "csms", side), groups)
        print(f"{name}, {side}:", verdicts.sum().to_dict())


def weak_table(scratch: Path) -> None:
    """ten draws of 1,500 low-scoring rows of spiked.csv, with a model of 1,000 other pairs"""
    table = pd.read_csv(SPIKED)
    right = pd.read_csv(SPIKED.with_name("spiked_truth.csv"))["correct"]
    weak = table[table["Score"] < 8.5]
    confident = pd.read_csv(CONFIDENT)
    pair = pair_keys(confident)
    lacking = pair[~pair.isin(pair_keys(weak))].drop_duplicates()
    train(confident[pair.isin(lacking.sample(1000, random_state=0))], scratch)
    rows = []
    for draw, times in itertools.product(range(10), ("true", "shuffled", "no model")):
        drawn = weak.sample(1500, random_state=draw)
        if times == "shuffled":
            drawn[DIMENSIONS] = (
                drawn[DIMENSIONS].sample(frac=1, random_state=0).to_numpy()
            )
        model = "auto" if times == "no model" else str(scratch / "model")
        run = rescore(drawn, config={"retention": {"pretrained": model}})
        for cut in (0.01, 0.05):
            verdicts = right[drawn.index[accepted(run, "csms", cut=cut).index]]
            rows.append((times, cut, len(verdicts), (~verdicts).sum()))
    counts = pd.DataFrame(rows, columns=["times", "cut", "accepted", "wrong"])
    print(counts.groupby(["times", "cut"]).mean())


def entrapment(scratch: Path) -> None:
    """accepted items of kojak.csv that touch a human protein"""
    runs = all_seeds(KOJAK)
    print_gains("kojak.csv", runs)
    for level, side in itertools.product(("csms", "ppis"), SIDES):
        tables = [accepted(run, level, side) for run in runs]
        shares = (
            (table["Protein1"] + table["Protein2"]).str.contains("ENTRAP").mean()
            for table in tables
        )
        print(f"  {level}, {side}: {spread(shares, '.2%')} touch entrapment")


def peer(scratch: Path) -> None:
    """whole processes on the lysate, beside xiRescore in the environment whose Python XIRESCORE names"""
    print("xirtlike:", xirtlike("rescore", LYSATE, "-o", scratch / "out"))
    runs = {"xirtlike": read_results(scratch / "out")}
    if python := os.environ.get("XIRESCORE"):
        script = Path(__file__).with_name("peer_xirescore.py")
        print(
            "xiRescore:",
            measure(
                [python, script, LYSATE, scratch / "peer.parquet"], scratch / "peer.log"
            ),
        )
        runs["xiRescore"] = control_fdr(scratch / "peer.parquet")
    for name, run in runs.items():
        print(name, {level: len(heteromeric(accepted(run, level))) for level in LEVELS})


def scale(scratch: Path) -> None:
    """whole processes on simulated tables in three dimensions, in which a fifth of the matches are right"""
    for rows in (100_000, 1_000_000):
        simulate_matches(pairs=rows // 10, right_share=0.2)[0].to_csv(
            scratch / "matches.csv", index=False
        )
        print(
            f"{rows:,} matches:",
            xirtlike("rescore", scratch / "matches.csv", "-o", scratch / "out"),
        )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    run_parts(
        __doc__,
        lysate,
        added_links,
        planted,
        spiked,
        nothing_to_learn,
        libraries,
        left_out,
        weak_table,
        entrapment,
        peer,
        scale,
    )
