"""Accuracy and speed of the retention model.

Set XIRT to xiRT's executable, or RELEASE to a checkout of an earlier release, to run it side by side.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.judge import accuracy, random_peptides
from benchmarks.learning_curve import draw, real_sets
from benchmarks.measure import SHARED, Measurement, measure, run_parts, xirtlike
from benchmarks.peer_xirt import run_xirt, xirt_predictions
from xirtlike import control_fdr, train
from xirtlike.simulate.matches import simulate_matches

DATA = SHARED / "data"
CONFIDENT = DATA / "ecoli-dsso" / "confident.csv"


def trained(table, **retention) -> pd.DataFrame:
    return train(table, config={"retention": retention}).predictions


def print_beside_linear_model(name: str, table, config: dict | None = None) -> None:
    summary = train(table, config=config).summary.retention
    print(name, summary.accuracy, "linear model", summary.baseline, sep="\n  ")


def side_by_side(scratch: Path) -> None:
    """`xirtlike train` on confident.csv, out of fold, whole process"""
    ours = xirtlike("train", CONFIDENT, "-o", scratch / "ours")
    predictions = pd.read_csv(scratch / "ours" / "predictions.csv")
    print("xirtlike", ours, accuracy(predictions))
    if "XIRT" in os.environ:
        peer = run_xirt(os.environ["XIRT"], CONFIDENT, scratch / "xirt")
        print("xiRT", peer, f"{peer.seconds / ours.seconds:.1f} times as long")
        print("xiRT", accuracy(xirt_predictions(scratch / "xirt")))


def xirt_table(rows: int) -> pd.DataFrame:
    """The targets among random rows of spiked.csv, as xiRT takes them."""
    spiked = pd.read_csv(DATA / "ecoli-dsso" / "spiked.csv").sample(
        rows, random_state=0
    )
    targets = control_fdr(spiked).csms.query("isTT and q_value.notna()")
    names = {"Score": "score", "q_value": "fdr"}
    for side in (1, 2):
        names |= {f"PepSeq{side}": f"Peptide{side}", f"Protein{side}": f"Fasta{side}"}
        targets[f"LinkPos{side}"] -= 1
    same = [
        "PSMID",
        "LinkPos1",
        "LinkPos2",
        "isTT",
        "isTD",
        "isDD",
        "scx",
        "hsax",
        "rp",
    ]
    return targets[[*same, *names]].rename(columns=names)


def stated_fdr(scratch: Path) -> None:
    """a table of targets only, with and without its column `fdr`"""
    table = xirt_table(4000).drop(columns=["scx", "hsax"])
    print(f"{len(table):,} targets, up to {table['fdr'].max():.0%} FDR")
    for name, given in (("with", table), ("without", table.drop(columns="fdr"))):
        summary = train(given).summary.retention
        print(name, summary.training_pairs, "pairs", summary.accuracy["rp"])


def write_random_pairs(count: int, scratch: Path) -> Path:
    rng = np.random.default_rng(0)
    columns = {}
    for side in (1, 2):
        sequences, sites = random_peptides(count, rng)
        columns[f"PepSeq{side}"] = sequences
        columns[f"LinkPos{side}"] = sites
    table = scratch / "pairs.csv"
    pd.DataFrame(columns).to_csv(table, index=False)
    return table


def time_prediction(table: Path, model: object, release: str = "") -> Measurement:
    output = table.with_name("out.csv")
    arguments = ["predict", table, "--model", model, "-o", output]
    if not release:
        return xirtlike(*arguments)
    # -P keeps the current folder, and so our own package, off the path.
    python = ["env", f"PYTHONPATH={release}", sys.executable, "-P"]
    return measure([*python, "-m", "xirtlike", *arguments, "--quiet"])


def prediction(scratch: Path) -> None:
    """`xirtlike predict` with three folds, on 100,000 pairs of random peptides; the median of three"""
    table = write_random_pairs(100_000, scratch)
    train(draw(pd.read_csv(CONFIDENT), 300, seed=0)[::2], scratch / "adapted")
    contenders = {
        "ecoli-dsso": ("ecoli-dsso", ""),
        "adapted to 300 pairs": (scratch / "adapted", ""),
    }
    if "RELEASE" in os.environ:
        contenders["the release"] = ("ecoli-dsso", os.environ["RELEASE"])
    taken = {name: [] for name in contenders}
    for _ in range(3):
        for name, (model, release) in contenders.items():
            taken[name].append(time_prediction(table, model, release))
    for name, measurements in taken.items():
        _, median, _ = sorted(measurements, key=lambda each: each.seconds)
        print(f"{name}: {median}")


def million(scratch: Path) -> None:
    """the same for a million pairs"""
    print(time_prediction(write_random_pairs(1_000_000, scratch), "ecoli-dsso"))


def transfer(scratch: Path) -> None:
    """RP error on 100 pairs that no bundled weights have seen, mean of three draws"""
    tables = real_sets()
    del tables["ecoli-dsso"]
    for name, table in tables.items():
        draws = [draw(table, 100, seed) for seed in range(3)]
        for start in ("linear", "ecoli-dsso", "peptides", "crosslinks"):
            results = [trained(each, pretrained=start) for each in draws]
            errors = [accuracy(result)["rp error"] for result in results]
            print(name, start, f"{np.mean(errors):.2f} min")


def hard_cases(scratch: Path) -> None:
    """where the network once lost to the linear model"""
    print_beside_linear_model("hcmv-dsso", DATA / "hcmv-dsso" / "matches.csv.gz")
    matches, truth = simulate_matches(pairs=560, seed=0)
    right = matches[truth["correct"].to_numpy()]
    print_beside_linear_model("560 simulated pairs", right)


def linear_truth(scratch: Path) -> None:
    """simulated pairs, whose truth is nearly linear: xirtlike (the linear model), mean over seeds"""
    for size, seeds in {30: 8, 150: 6, 560: 4, 1500: 2, 3000: 1}.items():
        rows = []
        for seed in range(seeds):
            matches, truth = simulate_matches(pairs=size, seed=seed)
            summary = train(matches[truth["correct"].to_numpy()]).summary.retention
            for model in (summary.accuracy, summary.baseline):
                rows.append([model["scx"].exact, model["hsax"].exact, model["rp"].mae])
        ours = np.mean(rows[::2], axis=0)
        linear = np.mean(rows[1::2], axis=0)
        print(
            f"{size} pairs: exact SCX {ours[0]:.1%} ({linear[0]:.1%}), exact hSAX "
            f"{ours[1]:.1%} ({linear[1]:.1%}), RP {ours[2]:.2f} ({linear[2]:.2f}) min"
        )


def robustness(scratch: Path) -> None:
    """confident.csv with spoiled times, shifted runs and a fraction of three matches"""
    table = pd.read_csv(CONFIDENT)
    rng = np.random.default_rng(0)
    spoiled = rng.random(len(table)) < 0.15
    random_times = rng.uniform(0, table["rp"].max(), len(table))
    clean = trained(table)
    noisy = trained(table.assign(rp=table["rp"].mask(spoiled, random_times)))
    print("15% random times; the rest before", accuracy(clean[~spoiled]))
    print("and after", accuracy(noisy[~spoiled]))

    shifts = {run: rng.uniform(-8, 8) for run in table["run"].unique()}
    shifted = table.assign(rp=table["rp"] + table["run"].map(shifts))
    for align in (True, False):
        figures = accuracy(trained(shifted, align_runs=align))
        print(f"runs shifted by up to 8 min, align_runs {align}", figures)

    is_rare = table.index.isin(table.sample(3, random_state=0).index)
    with_rare = table.assign(scx=table["scx"].mask(is_rare, 30))
    print("a fraction of three matches", accuracy(trained(with_rare)))


def options(scratch: Path) -> None:
    """other networks on confident.csv, each from scratch"""
    choices = {
        "cell": ("gru", "lstm"),
        "input": ("pseudolinear",),
        "merge": ("average", "multiply", "concatenate"),
        "fraction_head": ("binary_ordinal", "softmax", "regression"),
    }
    for key, values in choices.items():
        for value in values:
            result = trained(CONFIDENT, pretrained="none", network={key: value})
            print(key, value, accuracy(result))


def paper(scratch: Path) -> None:
    """`--preset paper` on confident.csv"""
    print(accuracy(train(CONFIDENT, config={"preset": "paper"}).predictions))


def cross_sections(scratch: Path) -> None:
    """collision cross sections, beside the linear model"""
    config = {"dimensions": {"ccs": "continuous"}}
    print_beside_linear_model("deep4d", DATA / "deep4d" / "ccs.csv", config)


def linear_peptides(scratch: Path) -> None:
    """linear peptides from scratch, since the bundled weights have seen them"""
    from_scratch = {"retention": {"pretrained": "none"}}
    configs = {
        "hsax.csv": {
            "input": {"columns": {"hsax": "Fraction"}},
            "dimensions": {"rp": "ignore"},
        },
        "rp.csv": {"input": {"columns": {"rp": "RT"}, "time_unit": "seconds"}},
    }
    for name, config in configs.items():
        print_beside_linear_model(name, DATA / "linear" / name, config | from_scratch)


if __name__ == "__main__":
    run_parts(
        __doc__,
        side_by_side,
        stated_fdr,
        prediction,
        million,
        transfer,
        hard_cases,
        linear_truth,
        robustness,
        options,
        paper,
        cross_sections,
        linear_peptides,
    )
