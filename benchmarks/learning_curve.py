"""RP error on few pairs of real data, beside the linear model, an earlier release and xiRT.

Set RELEASE to a checkout of that release, and XIRT to xiRT's executable. With KEEP, a folder, the draws and
the peers' predictions stay there and are not made again.
"""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.judge import pairs
from benchmarks.measure import SHARED, run_parts
from benchmarks.peer_xirt import run_xirt, xirt_predictions
from xirtlike import control_fdr, convert, predict, train
from xirtlike.retention.crossfit import cross_fit
from xirtlike.retention.settings import RetentionSettings

DATA = SHARED / "data"
DRAWS = {50: 3, 150: 3, 500: 2, 1500: 1}
FIRST_SEED = 100
COLUMNS = ["run", "Charge", "PepSeq1", "PepSeq2", "LinkPos1", "LinkPos2", "rp"]
DAM1_COLUMNS = {
    "run": "SCAN FILENAME",
    "PepSeq1": "PEPTIDE 1",
    "PepSeq2": "PEPTIDE 2",
    "LinkPos1": "POSITION 1",
    "LinkPos2": "POSITION 2",
    "rp": "RETENTION TIME (MINUTES)",
}

RELEASE_SCRIPT = """
import sys, xirtlike
for path in sys.argv[1:]:
    xirtlike.train(path).predictions.to_csv(path.replace(".csv", ".release"), index=False)
"""


def accepted(path: Path) -> pd.DataFrame:
    """The target crosslinks within 1% FDR by the search score."""
    csms = control_fdr(path, config={"fdr": {"estimate": "counted"}}).csms
    return csms.query("isTT and q_value <= 0.01 and PepSeq2 != ''")


def real_sets() -> dict[str, pd.DataFrame]:
    """Confident crosslinks that the weights which `train` chooses for them have not seen."""
    sets = {
        "deep4d": convert(
            DATA / "deep4d" / "rt.csv", config={"input": {"time_unit": "minutes"}}
        ),
        "ecoli-dsso": convert(DATA / "ecoli-dsso" / "confident.csv"),
        "library-dsso": accepted(DATA / "library-dsso" / "annika_r1_CSMs.xlsx"),
        "eight-proteins": convert(DATA / "small" / "eight_proteins_dss.csv").query(
            "isTT and PepSeq2 != ''"
        ),
    }
    return {name: table[COLUMNS] for name, table in sets.items()}


def draw(table: pd.DataFrame, size: int, seed: int) -> pd.DataFrame:
    """All matches of so many peptide pairs."""
    key = pairs(table)
    chosen = key.drop_duplicates().sort_values().sample(size, random_state=seed)
    return table[key.isin(chosen)]


def errors(table: pd.DataFrame, predicted: np.ndarray | pd.Series) -> dict[str, float]:
    """The mean and the median absolute error, with each pair counting once."""
    key = pairs(table)
    weight = 1 / key.map(key.value_counts()).to_numpy(float)
    error = np.abs(table["rp"].to_numpy(float) - np.asarray(predicted, float))
    return {
        "mean": np.average(error, weights=weight),
        "median": float(np.quantile(error, 0.5, weights=weight, method="inverted_cdf")),
    }


def write_draws(folder: Path) -> list[Path]:
    if not any(folder.glob("*.csv")):
        for name, table in real_sets().items():
            for size in (size for size in DRAWS if size <= pairs(table).nunique()):
                for number in range(DRAWS[size]):
                    drawn = draw(table, size, FIRST_SEED + number)
                    # xiRT needs these columns.
                    drawn = drawn.assign(
                        PSMID=range(len(drawn)), Score=1.0, Protein1="A", Protein2="B"
                    )
                    drawn.to_csv(folder / f"{name}_{size}_{number}.csv", index=False)
    return sorted(folder.glob("*.csv"))


def run_peers(draws: list[Path]) -> None:
    """Write each peer's out-of-fold predictions beside the draw. xiRT is slow, and gets the first only."""
    waiting = [path for path in draws if not path.with_suffix(".release").exists()]
    if "RELEASE" in os.environ and waiting:
        release = os.environ["RELEASE"]
        command = [sys.executable, "-c", RELEASE_SCRIPT, *waiting]
        subprocess.run(
            command, cwd=release, env=os.environ | {"PYTHONPATH": release}, check=True
        )
    for path in draws:
        if (
            "XIRT" in os.environ
            and path.stem.endswith("_0")
            and not path.with_suffix(".xirt").exists()
        ):
            # Its usual batch of 256 would give a small table one step per epoch.
            size = int(path.stem.split("_")[1])
            run_xirt(
                os.environ["XIRT"],
                path,
                path.with_suffix(""),
                batch_size=max(size // 10, 16),
            )
            xirt_predictions(path.with_suffix("")).to_csv(
                path.with_suffix(".xirt"), index=False
            )


def curve(scratch: Path) -> None:
    """mean and median out-of-fold error in minutes, averaged over the draws"""
    folder = Path(os.environ.get("KEEP", scratch)).resolve()
    folder.mkdir(exist_ok=True)
    draws = write_draws(folder)
    run_peers(draws)
    rows = []
    for path in draws:
        table = convert(path)
        as_peers = RetentionSettings(folds=3)
        confident = np.ones(len(table), bool)
        fit = cross_fit(table, confident, {"rp": "continuous"}, as_peers)
        judged, linear = fit.plan.linear_baseline["rp"]
        figures = {
            "xirtlike": errors(table, fit.predicted["rp_predicted"]),
            "linear": errors(table.iloc[judged], linear),
        }
        for peer in ("release", "xirt"):
            if path.with_suffix(f".{peer}").exists():
                theirs = pd.read_csv(path.with_suffix(f".{peer}"))
                figures[peer] = errors(theirs, theirs["rp_predicted"])
        name, size, _ = path.stem.split("_")
        rows += [
            {"set": name, "pairs": int(size), "model": model} | each
            for model, each in figures.items()
        ]
    means = pd.DataFrame(rows).groupby(["set", "pairs", "model"]).mean()
    print(means.unstack().swaplevel(axis=1).sort_index(axis=1).round(2).to_string())


def floor(scratch: Path) -> None:
    """the out-of-fold error of the same draws, when the rest of their set is learned from too"""
    for name, table in real_sets().items():
        predictions = train(table).predictions
        for size in (size for size in DRAWS if size <= pairs(table).nunique()):
            figures = []
            for number in range(DRAWS[size]):
                drawn = draw(predictions, size, FIRST_SEED + number)
                figures.append(errors(drawn, drawn["rp_predicted"]))
            mean, median = pd.DataFrame(figures).mean()
            print(f"{name}, {size} pairs: {mean:.2f} ({median:.2f})")


def intervals(scratch: Path) -> None:
    """the share of new pairs inside `predict`'s 90% interval, and its median width in minutes"""
    for name, table in real_sets().items():
        for size in (size for size in DRAWS if size < 0.8 * pairs(table).nunique()):
            covered = []
            widths = []
            for number in range(2 * DRAWS[size] - 1):
                drawn = draw(table, size, FIRST_SEED + number)
                new = predict(table.drop(drawn.index), model=train(drawn).model)
                key = pairs(new)
                inside = new["rp"].between(new["rp_lower"], new["rp_upper"])
                covered.append(inside.groupby(key).mean().mean())
                widths.append((new["rp_upper"] - new["rp_lower"]).median())
            spread = f"{min(covered):.0%} to {max(covered):.0%}"
            print(
                f"{name}, {size} pairs: {np.mean(covered):.1%} ({spread}), {np.mean(widths):.1f} min"
            )


def print_all_targets(predicted: pd.DataFrame, path: Path) -> None:
    """The coverage of every target pair, and of consecutive peptides apart."""
    predicted = predicted.assign(
        inside=predicted["rp"].between(predicted["rp_lower"], predicted["rp_upper"]),
        late=predicted["rp"] - predicted["rp_predicted"],
        consecutive=control_fdr(path).csms["excluded"] == "consecutive peptides",
    ).query("isTT and PepSeq2 != ''")
    by_pair = predicted.groupby(pairs(predicted))[
        ["inside", "late", "consecutive"]
    ].mean()
    print(f"  all {len(by_pair)} target pairs: holds {by_pair['inside'].mean():.1%}")
    for is_consecutive, part in by_pair.groupby(by_pair["consecutive"] > 0):
        print(
            f"  {len(part)} {'consecutive' if is_consecutive else 'others'}: holds "
            f"{part['inside'].mean():.1%}; a median of {part['late'].median():.1f} min late"
        )


def calibration(scratch: Path) -> None:
    """`predict --model crosslinks` on the targets within 1% FDR in small/: RP error and coverage"""
    for path in sorted((DATA / "small").iterdir()):
        columns = DAM1_COLUMNS if "dam1" in path.name else {}
        table = convert(path, config={"input": {"columns": columns}})
        is_link = table["isTT"] & (table["PepSeq2"] != "")
        if not table["isTT"].all():  # an interval is for right matches
            is_link &= table["PSMID"].isin(accepted(path)["PSMID"])
        is_hidden = pairs(table).isin(
            pairs(table).drop_duplicates().sample(frac=0.5, random_state=0)
        )
        trials = {
            "as it is": (table, False, is_link),
            "calibrated": (table, True, is_link),
            "on the half whose times were hidden": (
                table.assign(rp=table["rp"].mask(is_hidden)),
                True,
                is_link & is_hidden,
            ),
        }
        for name, (given, calibrate, judged) in trials.items():
            predicted = predict(given, model="crosslinks", calibrate=calibrate)
            if name == "calibrated" and not table["isTT"].all():
                print_all_targets(predicted, path)
            new = predicted[judged]
            truth = table[judged]
            inside = truth["rp"].between(new["rp_lower"], new["rp_upper"])
            print(
                f"{path.name}, {name}: {errors(truth, new['rp_predicted'])['mean']:.1f} min; "
                f"holds {inside.groupby(pairs(truth)).mean().mean():.1%} of pairs, "
                f"{inside.mean():.1%} of matches"
            )


if __name__ == "__main__":
    run_parts(__doc__, curve, floor, intervals, calibration)
