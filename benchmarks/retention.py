"""Accuracy and speed of the retention model. Set XIRT to xiRT's executable to run it side by side."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.judge import accuracy, pairs, random_peptides
from benchmarks.measure import SHARED, run_parts, xirtlike
from benchmarks.peer_xirt import run_xirt, xirt_predictions
from xirtlike import load_config, train
from xirtlike.formats.results.reading import read_matches

DATA = SHARED / "data"
CONFIDENT = DATA / "ecoli-dsso" / "confident.csv"


def trained(table, seed=0, **retention) -> pd.DataFrame:
    return train(
        table, config={"seed": seed, "retention": {"pretrained": "linear"} | retention}
    ).predictions


def side_by_side(scratch: Path) -> None:
    """`xirtlike train` on confident.csv, out of fold, whole process"""
    ours = xirtlike("train", CONFIDENT, "-o", scratch / "ours")
    print("xirtlike", ours, accuracy(pd.read_csv(scratch / "ours" / "predictions.csv")))
    if "XIRT" in os.environ:
        peer = run_xirt(os.environ["XIRT"], CONFIDENT, scratch / "xirt")
        print("xiRT", peer, f"{peer.seconds / ours.seconds:.1f} times as long")
        print("xiRT", accuracy(xirt_predictions(scratch / "xirt")))


def prediction(scratch: Path) -> None:
    """`xirtlike predict` with three folds, on pairs of random peptides that are all different"""
    for count in (100_000, 1_000_000):
        random = np.random.default_rng(0)
        columns = {}
        for side in (1, 2):
            columns[f"PepSeq{side}"], columns[f"LinkPos{side}"] = random_peptides(
                count, random
            )
        pd.DataFrame(columns).to_csv(scratch / "pairs.csv", index=False)
        print(
            count,
            xirtlike(
                "predict",
                scratch / "pairs.csv",
                "--model",
                "ecoli-dsso",
                "-o",
                scratch / "out.csv",
            ),
        )


def transfer(scratch: Path) -> None:
    """RP error on 300 pairs of another linker and gradient, three draws"""
    tables = {
        "eight_proteins_dss": DATA / "small" / "eight_proteins_dss.csv",
        "deep4d": DATA / "deep4d" / "rt.csv",
    }
    starts = [
        ("none", "all"),
        ("linear", "all"),
        ("ecoli-dsso", "all"),
        ("ecoli-dsso", "heads"),
    ]
    for name, path in tables.items():
        table = read_matches(
            path,
            load_config(
                input={"time_unit": "minutes"} if name == "deep4d" else {}
            ).input,
        )
        table = table[table["isTT"]]
        key = pairs(table)
        draws = [
            table[key.isin(key.drop_duplicates().sample(300, random_state=seed))]
            for seed in range(3)
        ]
        for start, layers in starts:
            errors = [
                accuracy(trained(draw, pretrained=start, fine_tune=layers))["rp error"]
                for draw in draws
            ]
            print(name, start, layers, f"{np.mean(errors):.2f} min", errors)


def robustness(scratch: Path) -> None:
    """confident.csv with spoiled times, shifted runs and a fraction of three matches"""
    table, random = pd.read_csv(CONFIDENT), np.random.default_rng(0)
    clean = trained(table)
    print("clean", accuracy(clean))
    spoiled = random.random(len(table)) < 0.15
    noisy = trained(
        table.assign(
            rp=table["rp"].mask(
                spoiled, random.uniform(0, table["rp"].max(), len(table))
            )
        )
    )
    print(
        "15% random times; the rest before and after",
        accuracy(clean[~spoiled]),
        accuracy(noisy[~spoiled]),
    )
    shifts = {run: random.uniform(-8, 8) for run in table["run"].unique()}
    shifted = table.assign(rp=table["rp"] + table["run"].map(shifts))
    for align in (True, False):
        print(
            f"runs shifted by up to 8 min, align_runs {align}",
            accuracy(trained(shifted, align_runs=align)),
        )
    rare = table.index.isin(table.sample(3, random_state=0).index)
    print(
        "a fraction of three matches",
        accuracy(trained(table.assign(scx=table["scx"].mask(rare, 30)))),
    )


def options(scratch: Path) -> None:
    """other networks on confident.csv, each from scratch"""
    choices = [("cell", "gru"), ("cell", "lstm"), ("input", "pseudolinear")]
    choices += [("merge", merge) for merge in ("average", "multiply", "concatenate")]
    choices += [
        ("fraction_head", head) for head in ("binary_ordinal", "softmax", "regression")
    ]
    for key, value in choices:
        print(
            key,
            value,
            accuracy(trained(CONFIDENT, pretrained="none", network={key: value})),
        )
    print(
        "preset paper",
        accuracy(train(CONFIDENT, config={"preset": "paper"}).predictions),
    )


def other_measures(scratch: Path) -> None:
    """collision cross sections and linear peptides, beside the length-corrected linear model"""
    scratch_start = {
        "retention": {"pretrained": "none"}
    }  # the bundled weights have seen the linear peptides
    ccs = {"dimensions": {"ccs": "continuous"}}
    jobs = [
        ("deep4d/ccs.csv", ccs),
        ("deep4d/ccs.csv", ccs | {"retention": {"network": {"charge": False}}}),
        (
            "linear/hsax.csv",
            scratch_start
            | {
                "input": {"columns": {"hsax": "Fraction"}},
                "dimensions": {"rp": "ignore"},
            },
        ),
        (
            "linear/rp.csv",
            scratch_start
            | {"input": {"columns": {"rp": "RT"}, "time_unit": "seconds"}},
        ),
    ]
    for name, config in jobs:
        figures = train(DATA / name, config=config).summary["retention"]
        print(
            name,
            config,
            figures["accuracy"],
            "linear model",
            figures["baseline"],
            sep="\n  ",
        )


if __name__ == "__main__":
    run_parts(
        __doc__, side_by_side, prediction, transfer, robustness, options, other_measures
    )
