"""Rebuild the bundled weights from the public data in ../shared, and print the figures for their cards.

python scripts/build_weights.py linear        (first: the other starts from it)
python scripts/build_weights.py ecoli-dsso
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd

import xirtlike
from xirtlike.retention.accuracy import measure
from xirtlike.retention.alignment import Drift
from xirtlike.retention.dimensions import find_dimensions
from xirtlike.retention.encode import encode_pairs
from xirtlike.retention.examples import Examples
from xirtlike.retention.model import RetentionModel, pair_hashes
from xirtlike.retention.network import Network
from xirtlike.retention.settings import NetworkSettings, RetentionSettings
from xirtlike.retention.storage import Fold
from xirtlike.retention.training import FROM_SCRATCH, Trainer
from xirtlike.runtime.output import atomic_file

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"

MAXQUANT = {
    "_(ac)": "ac-",
    "_(gl)Q": "Qpyroq",
    "_(gl)E": "Epyroe",
    "(ox)": "ox",
    "(de)": "deam",
    "_": "",
}
HELD_OUT = 0.03
REPEATS = {
    "scx": 1,
    "hsax": 3,
}  # extra showings per epoch, or the small tables would be drowned


def linear_peptides() -> pd.DataFrame:
    rp, scx, hsax = (
        pd.read_csv(DATA / "linear" / f"{name}.csv") for name in ("rp", "scx", "hsax")
    )
    modified = hsax["Modified sequence"]
    for written, ours in MAXQUANT.items():
        modified = modified.str.replace(written, ours)
    # These times are the only ones with modifications. They join on the scale of the large table.
    times = hsax["Retention time"]
    times = (
        (times - times.mean()) / times.std() * rp["RT"].std() + rp["RT"].mean()
    ) / 60
    parts = [
        pd.DataFrame({"PepSeq1": rp["sequence"], "rp": rp["RT"] / 60, "run": 0}),
        pd.DataFrame({"PepSeq1": scx["sequence"], "scx": scx["RT"], "run": 0}),
        pd.DataFrame(
            {"PepSeq1": modified, "hsax": hsax["Fraction"], "rp": times, "run": 1}
        ),
    ]
    return pd.concat(parts, ignore_index=True).assign(PepSeq2="")


def build_linear(epochs: int) -> tuple[RetentionModel, dict]:
    table, random = linear_peptides(), np.random.default_rng(0)
    hashes = pair_hashes(table)
    pair = pd.factorize(hashes)[0]
    held_out = random.random(pair.max() + 1) < HELD_OUT
    kinds = dict.fromkeys(("scx", "hsax", "rp"), "continuous")
    network = Network(
        NetworkSettings(charge=False),
        find_dimensions(table, kinds, ~held_out[pair], pair),
        (),
    )
    observed = {
        dimension.name: dimension.observed(table) for dimension in network.dimensions
    }
    examples = Examples(
        network, encode_pairs(table), observed, pair, table["run"].to_numpy()
    )
    showings = 1 + sum(
        extra * (examples.weights[name] > 0) for name, extra in REPEATS.items()
    )
    rows = np.repeat(np.arange(len(examples)), showings * ~held_out[examples.pair])
    settings = RetentionSettings(
        epochs=epochs, batch_size=256, learning_rate=0.006, loss="absolute"
    )
    trainer = Trainer(network, settings, examples, rows, rows[:0], random)
    fit = trainer.fit(network.initial_weights(random), FROM_SCRATCH, Drift.none(2))
    model = RetentionModel(
        network, (Fold(fit.weights, np.unique(hashes[~held_out[pair]]), {}),)
    )
    test = table[held_out[pair]].assign(
        rp=lambda rows: rows["rp"].where(rows["run"] == 0)
    )
    predicted = model.expected(test)
    return model, {
        each.name: measure(
            each,
            each.observed(test),
            predicted[each.name].to_numpy(),
            pair[held_out[pair]],
        )
        for each in network.dimensions
    }


def build_ecoli_dsso(epochs: int) -> tuple[RetentionModel, dict]:
    config = {
        "retention": {"pretrained": "linear", "epochs": epochs, "loss": "absolute"}
    }
    trained = xirtlike.train(DATA / "ecoli-dsso" / "confident.csv", config=config)
    folds = tuple(Fold(fold.weights, fold.seen, {}) for fold in trained.model.members)
    return RetentionModel(trained.model.network, folds), trained.summary["retention"][
        "accuracy"
    ]


def main() -> None:
    builders = {"linear": build_linear, "ecoli-dsso": build_ecoli_dsso}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=builders)
    parser.add_argument("--epochs", type=int, default=16)
    arguments = parser.parse_args()
    model, figures = builders[arguments.name](arguments.epochs)
    folder = ROOT / "models" / arguments.name
    with (
        atomic_file(folder / "weights.npz") as weights,
        atomic_file(folder / "model.json") as description,
    ):
        model.save(weights.parent)
        (weights.parent / "model.json").replace(description)
    print(json.dumps(figures, indent=1))


if __name__ == "__main__":
    main()
