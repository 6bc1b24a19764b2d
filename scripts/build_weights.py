"""Rebuild bundled weights from the public data in ../shared, and print their figures.

    python scripts/build_weights.py NAME

`linear` starts from nothing, `ecoli-dsso` and `peptides` from `linear`, and
`crosslinks` from `peptides`.
"""

import argparse
import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import xirtlike
from xirtlike.retention.accuracy import measure_accuracy
from xirtlike.retention.adaptation.transfer import inherit, load_model
from xirtlike.retention.alignment import Drift, estimate_drift
from xirtlike.retention.dimensions import Dimension, find_dimensions
from xirtlike.retention.encode import encode_pairs
from xirtlike.retention.examples import pool_matches
from xirtlike.retention.model import RetentionModel, pair_hashes
from xirtlike.retention.network import Network, Weights
from xirtlike.retention.prediction.intervals import measure_width
from xirtlike.retention.settings import NetworkSettings, RetentionSettings
from xirtlike.retention.storage import Fold
from xirtlike.retention.training.loop import Start, fit_network
from xirtlike.retention.training.schedules import FROM_SCRATCH
from xirtlike.runtime.output import atomic_file

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"

MAXQUANT_NOTATION = {
    "_(ac)": "ac-",
    "_(gl)Q": "Qpyroq",
    "_(gl)E": "Epyroe",
    "(ox)": "ox",
    "(de)": "deam",
    "_": "",
}
DAM1_COLUMNS = {
    "SCAN FILENAME": "run",
    "PEPTIDE 1": "PepSeq1",
    "PEPTIDE 2": "PepSeq2",
    "POSITION 1": "LinkPos1",
    "POSITION 2": "LinkPos2",
    "RETENTION TIME (MINUTES)": "rp",
}
SHOWINGS = {"scx": 2, "hsax": 4}  # per epoch, or the small tables would be drowned
QUANTILES = np.linspace(0.01, 0.99, 15)
CROSSLINK_FOLDS = 3
CROSSLINK_SHOWINGS = 10
REHEARSED_PEPTIDES = 60_000
TUNED_SHARE = 0.35
MIN_PAIRS_FOR_INTERVAL = 100

LINEAR_ORIGIN = "published tables of linear peptides (a relative scale, not minutes)"
ORIGINS = {
    "linear": LINEAR_ORIGIN,
    "peptides": LINEAR_ORIGIN,
    "crosslinks": LINEAR_ORIGIN,
    "ecoli-dsso": "the E. coli DSSO lysate of Lenz et al. 2021",
}

# A model, and a table on its axes to judge it by.
Built = tuple[RetentionModel, pd.DataFrame]


def our_notation(sequences: pd.Series) -> pd.Series:
    for written, ours in MAXQUANT_NOTATION.items():
        sequences = sequences.str.replace(written, ours)
    return sequences


def linear_peptides(proteometools: bool) -> pd.DataFrame:
    """The linear peptides, with one column for each table's own axis."""
    rp = pd.read_csv(DATA / "linear" / "rp.csv")
    scx = pd.read_csv(DATA / "linear" / "scx.csv")
    hsax = pd.read_csv(DATA / "linear" / "hsax.csv")
    parts = [pd.DataFrame({"PepSeq1": rp["sequence"], "rp": rp["RT"] / 60})]
    if proteometools:
        medium = pd.read_csv(DATA / "linear" / "proteometools_Medium.csv.gz")
        mixed = pd.read_csv(DATA / "linear" / "proteometools_Mixed.csv.gz")
        sequences = pd.concat(
            [medium["Sequence"], our_notation(mixed["Modified Sequence"])]
        )
        times = pd.concat([medium["Retention time"], mixed["Retention time"]])
        matches = pd.DataFrame({"PepSeq1": sequences, "rp_proteometools": times})
        parts.append(matches.groupby("PepSeq1", as_index=False).median())
    parts.append(pd.DataFrame({"PepSeq1": scx["sequence"], "scx": scx["RT"]}))
    depart = {
        "PepSeq1": our_notation(hsax["Modified sequence"]),
        "hsax": hsax["Fraction"],
        "rp_depart": hsax["Retention time"],
    }
    parts.append(pd.DataFrame(depart))
    return pd.concat(parts, ignore_index=True).assign(PepSeq2="", run=0)


def with_both_cysteines(table: pd.DataFrame) -> pd.DataFrame:
    """Write the alkylation out in half of the peptides: tables do it both ways."""
    is_written = pair_hashes(table) % 2 == 0
    sequences = table["PepSeq1"]
    alkylated = sequences.str.replace("C", "Ccm")
    return table.assign(PepSeq1=sequences.mask(is_written, alkylated))


def continuous_network(
    table: pd.DataFrame, names: list[str], own_tokens: tuple[str, ...]
) -> Network:
    pair, _ = pd.factorize(pair_hashes(table))
    dimensions = find_dimensions(
        table, dict.fromkeys(names, "continuous"), np.ones(len(table), bool), pair
    )
    return Network(NetworkSettings(charge=False), dimensions, own_tokens)


def fit(
    network: Network,
    weights: Weights,
    table: pd.DataFrame,
    settings: RetentionSettings,
    rng: np.random.Generator,
) -> Fold:
    """Train on all rows of a table, whose `run` column numbers the runs from 0."""
    hashes = pair_hashes(table)
    pair, _ = pd.factorize(hashes)
    observed = {
        dimension.name: dimension.observed(table) for dimension in network.dimensions
    }
    run = table["run"].to_numpy()
    examples = pool_matches(network, encode_pairs(table), observed, pair, run)

    showings = np.ones(len(examples), int)
    for name, count in SHOWINGS.items():
        showings[examples.weights[name] > 0] = count
    showings[examples.pairs.second > 0] = CROSSLINK_SHOWINGS
    rows = np.repeat(np.arange(len(examples)), showings)
    start = Start(weights, Drift.none(run.max() + 1), FROM_SCRATCH)
    fitted = fit_network(network, settings, examples, rows, rows[:0], start, rng)
    return Fold(fitted.weights, np.unique(hashes), drift={})


def descended(fold: Fold, parent: Fold) -> Fold:
    """The fold, counting as seen what its starting weights saw."""
    return replace(fold, seen=np.union1d(fold.seen, parent.seen))


def build_linear(rng: np.random.Generator) -> Built:
    table = linear_peptides(proteometools=False)
    # DePART's times are the only ones with modifications. They join as a second run.
    is_depart = table["rp_depart"].notna()
    times = (table["rp_depart"] - table["rp_depart"].mean()) / table["rp_depart"].std()
    joined = table.assign(
        rp=table["rp"].mask(is_depart, times * table["rp"].std() + table["rp"].mean()),
        run=is_depart.astype(int),
    )
    pair, _ = pd.factorize(pair_hashes(table))
    held_out = (rng.random(pair.max() + 1) < 0.03)[pair]
    network = continuous_network(joined[~held_out], ["scx", "hsax", "rp"], ())
    settings = RetentionSettings(
        epochs=16, batch_size=256, learning_rate=0.006, loss="absolute"
    )
    fold = fit(network, network.initial_weights(rng), joined[~held_out], settings, rng)
    return RetentionModel(network, (fold,)), table


def build_ecoli_dsso(rng: np.random.Generator) -> Built:
    retention = {
        "pretrained": "linear",
        "epochs": 16,
        "loss": "absolute",
        "blend_linear": False,
    }
    trained = xirtlike.train(
        DATA / "ecoli-dsso" / "confident.csv", config={"retention": retention}
    )
    folds = tuple(replace(fold, drift={}) for fold in trained.model.members)
    return RetentionModel(trained.model.network, folds), trained.predictions


def build_peptides(rng: np.random.Generator) -> Built:
    table = with_both_cysteines(linear_peptides(proteometools=True))
    source = load_model("linear")
    parent = source.members[0]
    hashes = pair_hashes(table)
    held_out = ((hashes >> 8) % 100 < 10) & ~parent.has_seen(hashes)
    other_gradients = ["rp_proteometools", "rp_depart"]
    network = continuous_network(
        table[~held_out], ["scx", "hsax", "rp", *other_gradients], ("Ccm", "Mox")
    )

    weights = inherit(
        network.initial_weights(rng), network, source.network, parent.weights
    )
    for name, array in parent.weights.items():
        if name.startswith("heads.rp."):
            weights |= {
                name.replace(".rp.", f".{gradient}."): array
                for gradient in other_gradients
            }
    settings = RetentionSettings(
        epochs=6, batch_size=256, learning_rate=0.004, loss="absolute"
    )
    fold = fit(network, weights, table[~held_out], settings, rng)
    return RetentionModel(network, (descended(fold, parent),)), table


def crosslink_sets() -> list[pd.DataFrame]:
    """One table for each gradient."""
    ecoli = pd.read_csv(DATA / "ecoli-dsso" / "confident.csv")

    cul4a = pd.read_csv(DATA / "small" / "cul4a_sda.csv.gz").query("DecoyType == 'TT'")
    cul4a = cul4a.assign(run=cul4a["RawFileName"], rp=cul4a["Retention Time"])
    for column in ("PepSeq1", "PepSeq2"):
        cul4a[column] = cul4a[column].str.replace("sda-loop", "sdaloop")

    dam1 = pd.read_csv(DATA / "small" / "dam1_proxl.csv.gz").rename(
        columns=DAM1_COLUMNS
    )
    is_short = dam1["run"].str.contains("_60m")
    return [ecoli, cul4a, dam1[is_short], dam1[~is_short]]


def onto_axis(
    table: pd.DataFrame, dimension: Dimension, predicted: np.ndarray
) -> np.ndarray:
    """Put one set's measurements on a model's axis, by matching their quantiles.

    A gradient's shape is then not learned as chemistry, and all sets teach one head.
    """
    if dimension.name != "rp":
        # A pair's mean fraction is less coarse than a single match's.
        fractions = table[dimension.name].groupby(pair_hashes(table)).transform("mean")
        return np.quantile(predicted, fractions.rank(pct=True).clip(0.002, 0.998))

    observed = ((table["rp"] - table["rp"].median()) / table["rp"].std()).to_numpy()
    run, run_names = pd.factorize(table["run"])
    aligned = observed
    for _ in range(4):
        drift = estimate_drift(
            observed, matched_quantiles(predicted, aligned), run, len(run_names)
        )
        aligned = drift.remove(observed, run)
    return matched_quantiles(aligned, predicted)


def matched_quantiles(values: np.ndarray, like: np.ndarray) -> np.ndarray:
    """Map values to the distribution of `like`; beyond its ends, by the mean slope."""
    own = np.quantile(values, QUANTILES)
    wanted = np.quantile(like, QUANTILES)
    beyond = values - np.clip(values, own[0], own[-1])
    return np.interp(values, own, wanted) + beyond * np.ptp(wanted) / np.ptp(own)


def part_way(start: Weights, tuned: Fold) -> Fold:
    """Go only part of the way to the tuned weights, which transfer worse."""
    weights = {}
    for name, array in tuned.weights.items():
        weights[name] = start[name] + TUNED_SHARE * (array - start[name])
    return replace(tuned, weights=weights)


def build_crosslinks(rng: np.random.Generator) -> Built:
    source = load_model("peptides")
    parent = source.members[0]
    dimensions = tuple(
        each for each in source.dimensions if each.name in ("scx", "hsax", "rp")
    )
    network = Network(
        source.network.settings, dimensions, (*source.network.own_tokens, "K*")
    )
    weights = inherit(
        network.initial_weights(rng), network, source.network, parent.weights
    )
    untuned = RetentionModel(network, (replace(parent, weights=weights),))

    sets = []
    for table in crosslink_sets():
        predicted = untuned.expected(table)
        measured = [each for each in dimensions if each.name in table]
        targets = {
            each.name: onto_axis(table, each, predicted[each.name].to_numpy())
            for each in measured
        }
        sets.append(
            table[["PepSeq1", "PepSeq2", "LinkPos1", "LinkPos2"]].assign(
                **targets, run=0
            )
        )
    crosslinks = pd.concat(sets, ignore_index=True)

    # Each pair is left out of one fold, so a user who finds it has it out of fold.
    left_out_by = pair_hashes(crosslinks) % CROSSLINK_FOLDS
    # Linear peptides are rehearsed, or the ranges with few crosslinks are forgotten.
    peptides = with_both_cysteines(linear_peptides(proteometools=False))
    peptides = peptides[parent.has_seen(pair_hashes(peptides))]
    settings = RetentionSettings(epochs=2, batch_size=192, learning_rate=0.003)
    folds = []
    for fold in range(CROSSLINK_FOLDS):
        rehearsed = peptides.sample(REHEARSED_PEPTIDES, random_state=rng)
        table = pd.concat(
            [crosslinks[left_out_by != fold], rehearsed], ignore_index=True
        )
        tuned = fit(network, weights, table, settings, rng)
        folds.append(descended(part_way(weights, tuned), parent))
    return RetentionModel(network, tuple(folds)), crosslinks


def judged(model: RetentionModel, table: pd.DataFrame) -> tuple[RetentionModel, dict]:
    """Measure the accuracy and the intervals on the rows that some fold left out."""
    table = table[~model.has_seen(pair_hashes(table)).all(axis=1)]
    hashes = pair_hashes(table)
    pair, _ = pd.factorize(hashes)
    forecast = model.forecast(model.encode(table), ~model.has_seen(hashes))
    figures = {}
    intervals = {}
    for name, head in model.network.heads.items():
        observed = head.dimension.observed(table)
        figures[name] = measure_accuracy(
            head.dimension, observed, head.best(forecast[name]), pair
        )
        if (
            not head.dimension.is_fraction
            and figures[name].pairs >= MIN_PAIRS_FOR_INTERVAL
        ):
            known = np.isfinite(observed)
            own = forecast[name][known]
            intervals[name] = measure_width(observed[known], own, own, pair[known])
    return replace(model, intervals=intervals), figures


def store(model: RetentionModel, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    with (
        atomic_file(folder / "weights.npz") as weights,
        atomic_file(folder / "model.json") as description,
    ):
        model.save(weights.parent)
        (weights.parent / "model.json").replace(description)


BUILDERS: dict[str, Callable[[np.random.Generator], Built]] = {
    "linear": build_linear,
    "ecoli-dsso": build_ecoli_dsso,
    "peptides": build_peptides,
    "crosslinks": build_crosslinks,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=BUILDERS)
    name = parser.parse_args().name
    model, table = BUILDERS[name](np.random.default_rng(0))
    model, figures = judged(model, table)
    store(replace(model, origin=ORIGINS[name]), ROOT / "models" / name)
    print(json.dumps(figures, indent=1))


if __name__ == "__main__":
    main()
