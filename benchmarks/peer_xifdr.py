"""xiFDR's counts of matches at 1% FDR: `python peer_xifdr.py EXPORT.csv`.

Run it with the Python of an environment that has `xifdr 'polars<2'`.
"""

import sys

import polars as pl
from xifdr.fdr import full_fdr

NAMES = {"Score": "score", "Charge": "charge"}
for side in "12":
    NAMES[f"PepSeq{side}"] = f"sequence_p{side}"
    NAMES[f"LinkPos{side}"] = f"link_pos_p{side}"
    NAMES[f"Protein{side}"] = f"protein_p{side}"
    NAMES[f"PepPos{side}"] = f"start_pos_p{side}"
    NAMES[f"Decoy{side}"] = f"decoy_p{side}"

table = pl.read_csv(sys.argv[1], infer_schema_length=None).rename(NAMES)
table = table.filter(pl.col("sequence_p2").is_not_null())
# Given here, since xiFDR would set overlapping peptides apart from other self links.
first, second = (
    pl.col(f"protein_p{side}").str.replace_all("REV_", "").str.split(";")
    for side in "12"
)
is_self = first.list.set_intersection(second).list.len() > 0
group = pl.when(is_self).then(pl.lit("self")).otherwise(pl.lit("between"))
table = table.with_columns(
    pl.col("start_pos_p1", "start_pos_p2")
    .cast(pl.String)
    .str.split(";")
    .cast(pl.List(pl.Int64)),
    fdr_group=group,
)
csms = full_fdr(
    table, csm_fdr=0.01, min_len=1, filter_back=False, td_prob=0, td_prot_prob=0
)["csm"]
targets = csms.filter(pl.col("TT") & (pl.col("csm_fdr") <= 0.01))
selves = (targets["fdr_group"] == "self").sum()
print(f"{selves} self, {len(targets) - selves} heteromeric")
