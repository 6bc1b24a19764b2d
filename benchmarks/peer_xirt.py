"""xiRT 2.0.1 in three-fold cross-validation on one of our tables; see docs/benchmarks.md."""

import subprocess
from pathlib import Path

import pandas as pd
import yaml

from benchmarks.measure import Measurement, measure


def run_xirt(executable: str, table: Path, folder: Path) -> Measurement:
    """The thesis's network (dense 300, 150, 75), batch 256, with early stopping."""
    folder.mkdir(parents=True, exist_ok=True)
    names = {
        "PepSeq1": "Peptide1",
        "PepSeq2": "Peptide2",
        "Protein1": "Fasta1",
        "Protein2": "Fasta2",
    }
    matches = pd.read_csv(table).rename(columns=names | {"Score": "score"})
    matches.assign(fdr=0.0, isTT=True, isTD=False, isDD=False).to_csv(
        folder / "input.csv", index=False
    )
    files = {"network": folder / "network.yaml", "learning": folder / "learning.yaml"}
    for flag, path in zip(("-p", "-s"), files.values(), strict=True):
        subprocess.run([executable, flag, path], capture_output=True, check=False)
    network, learning = (yaml.safe_load(path.read_text()) for path in files.values())
    for key in [key for key in network["output"] if key.startswith("hsax")]:
        network["output"]["scx" + key.removeprefix("hsax")] = network["output"][key]
    network["output"].update(
        {"scx-column": "scx_ordinal", "scx-dimension": int(matches["scx"].nunique())}
    )
    network["predictions"]["fractions"] = ["scx", "hsax"]
    network["learning"].update(batch_size=256, epochs=75)
    network["dense"]["neurons"] = [300, 150, 75]
    learning["train"].update(ncv=3, mode="crossvalidation")
    for path, content in zip(files.values(), (network, learning), strict=True):
        path.write_text(yaml.safe_dump(content))
    arguments = [
        "-i",
        folder / "input.csv",
        "-o",
        folder / "out",
        "-x",
        files["network"],
        "-l",
        files["learning"],
    ]
    return measure([executable, *arguments], log=folder / "log.txt")


def xirt_predictions(folder: Path) -> pd.DataFrame:
    """The table with xiRT's out-of-fold predictions in our columns."""
    matches = pd.read_csv(folder / "input.csv").rename(
        columns={"Peptide1": "PepSeq1", "Peptide2": "PepSeq2"}
    )
    kept = pd.read_csv(folder / "out" / "processed_psms.csv.gz", index_col=0)
    errors = pd.read_csv(folder / "out" / "error_features.csv", index_col=0).loc[
        kept.index
    ]
    matches = matches.set_index("PSMID").loc[kept["PSMID"]]
    names = ("scx", "hsax", "rp")
    return matches.assign(
        **{
            f"{name}_predicted": matches[name] - errors[f"{name}-error"].to_numpy()
            for name in names
        }
    )
