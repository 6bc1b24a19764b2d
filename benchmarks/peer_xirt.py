"""xiRT 2.0.1 in three-fold cross-validation on one of our tables; see docs/benchmarks.md."""

import subprocess
import tempfile
from functools import cache
from pathlib import Path

import pandas as pd
import yaml

from benchmarks.measure import Measurement, measure

FRACTIONS = ("scx", "hsax")


@cache
def template(executable: str, flag: str) -> str:
    """One of the two default configurations that xiRT writes."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "template.yaml")
        subprocess.run([executable, flag, file], capture_output=True, check=False)
        return file.read_text()


def run_xirt(
    executable: str, table: Path, folder: Path, batch_size: int = 256
) -> Measurement:
    """The thesis's network (dense 300, 150, 75), with early stopping, on the table's dimensions."""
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

    network_file = folder / "network.yaml"
    learning_file = folder / "learning.yaml"
    network = yaml.safe_load(template(executable, "-p"))
    network["predictions"]["fractions"] = [
        name for name in FRACTIONS if name in matches
    ]
    if "scx" in matches:
        for key in [key for key in network["output"] if key.startswith("hsax")]:
            network["output"]["scx" + key.removeprefix("hsax")] = network["output"][key]
        network["output"].update(
            {"scx-column": "scx_ordinal", "scx-dimension": matches["scx"].nunique()}
        )
    network["learning"].update(batch_size=batch_size, epochs=75)
    network["dense"]["neurons"] = [300, 150, 75]
    network_file.write_text(yaml.safe_dump(network))

    learning = yaml.safe_load(template(executable, "-s"))
    learning["train"].update(ncv=3, mode="crossvalidation")
    learning_file.write_text(yaml.safe_dump(learning))

    command = [executable, "-i", folder / "input.csv", "-o", folder / "out"]
    return measure(
        [*command, "-x", network_file, "-l", learning_file], log=folder / "log.txt"
    )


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
    for name in (*FRACTIONS, "rp"):
        if name in matches:
            matches[f"{name}_predicted"] = (
                matches[name] - errors[f"{name}-error"].to_numpy()
            )
    return matches
