"""xiRescore with its default options: `python peer_xirescore.py TABLE.parquet OUT.parquet`.

Run it with the Python of an environment that has `xirescore pyarrow 'polars<2'`. OUT is the same table with
xiRescore's score as `Score`.
"""

import sys

import numpy as np
import pandas as pd
import polars as pl
from xirescore.XiRescore import XiRescore


def their_table(table: pd.DataFrame) -> pl.DataFrame:
    """Their column names, and the features that xirtlike makes of the same columns, without context."""
    columns = {
        "spectrum_id": np.arange(len(table)),
        "match_score": table["Score"],
        "charge": table["Charge"],
        "top_ranking": True,
        "feature_score": table["Score"],
        "feature_charge": table["Charge"].astype(float),
    }
    for n in "12":
        columns[f"sequence_p{n}"] = table[f"PepSeq{n}"]
        columns[f"base_sequence_p{n}"] = table[f"PepSeq{n}"].str.replace(
            "[^A-Z]", "", regex=True
        )
        columns[f"protein_p{n}"] = table[f"Protein{n}"].str.split(";")
        columns[f"is_decoy_p{n}"] = table[f"Decoy{n}"]
        columns[f"link_pos_p{n}"] = table[f"LinkPos{n}"]
        columns[f"start_pos_p{n}"] = table[f"PepPos{n}"].map(
            lambda text: list(map(int, text.split(";")))
        )
    length = np.column_stack([columns[f"base_sequence_p{n}"].str.len() for n in "12"])
    coverage = table[["PepCoverage1", "PepCoverage2"]].to_numpy()
    per_peptide = {
        "length": np.log(length),
        "coverage": coverage,
        "fragments": np.sqrt(coverage * (length - 1)),
    }
    for name, both in per_peptide.items():
        columns[f"feature_{name}_min"] = both.min(axis=1)
        columns[f"feature_{name}_max"] = both.max(axis=1)
    return pl.from_pandas(pd.DataFrame(columns))


if __name__ == "__main__":
    matches = pd.read_parquet(sys.argv[1])
    peer = XiRescore(
        their_table(matches),
        options={"input": {"columns": {"csm_id": ["spectrum_id"]}}},
    )
    peer.run()
    scores = peer.get_rescored_output().sort("spectrum_id")["rescore"].to_numpy()
    matches.assign(Score=scores).to_parquet(sys.argv[2], index=False)
