"""accepted.xlsx: the accepted targets of each level, as a supplementary table."""

from pathlib import Path

import pandas as pd
import yaml

from xirtlike.formats.exports.open_sites import site_is_settled
from xirtlike.formats.exports.workbook import Note, write_workbook
from xirtlike.report.labels import GROUPS, LEVEL_NAMES, cut_name
from xirtlike.report.methods_text import methods_text
from xirtlike.stored.result_folder import RunTables

_SHEETS = {
    "ppis": LEVEL_NAMES["ppis"],
    "residue_pairs": LEVEL_NAMES["residue_pairs"],
    "peptide_pairs": LEVEL_NAMES["peptide_pairs"],
    "csms": LEVEL_NAMES["csms"],
    "mono_loop_links": "Mono- and loop-links",
}
# The columns, in order, where a level has them. `#` stands for the sides 1 and 2.
_WHAT = (
    *("type", "PSMID", "run", "scan", "Charge", "Gene#", "Protein#"),
    *("ProteinLinkPos#", "PepSeq#", "LinkPos#", "PepPos#"),
    *("sites_settled", "SiteProbability#", "SiteCandidates#"),
)
_HOW_SURE = (
    *("fdrGroup", "homomultimeric", "q_value", "pep", "Score", "rescored"),
    *("spectra", "peptide_pairs", "runs", "worse_peptide_fragments", "needs_context"),
)
_FURTHER = ("ProteinName#", "peptide_pair_id", "residue_pair_id", "ppi_id")
_MEANINGS = {
    "q_value": "The lowest FDR at which the row is accepted.",
    "pep": "The chance that this row is wrong.",
    "sites_settled": (
        "FALSE where the spectra leave a link site open. The position given is then "
        "only the likeliest of those under SiteCandidates. The FDR does not cover "
        "wrong sites."
    ),
    "spectra": "How many spectra the row rests on.",
    "needs_context": "TRUE if the row passes only thanks to its proteins' other links.",
    "homomultimeric": "TRUE if the peptides overlap, and so join two copies.",
    "ppi_id": "With residue_pair_id and peptide_pair_id, it joins the sheets.",
}


def write_accepted_workbook(results: RunTables, path: Path) -> None:
    tables = {}
    for level, name in _SHEETS.items():
        accepted = results.accepted(level)
        if len(accepted.columns):
            tables[name] = _for_people(accepted)
    shown = {column for table in tables.values() for column in table}
    meanings = [(name, text) for name, text in _MEANINGS.items() if name in shown]
    write_workbook("About", [*_notes(results), ("",), *meanings], tables, path)


def accepted_counts(results: RunTables) -> pd.DataFrame:
    """The accepted targets: a row for each level, a column for each group and all."""
    counts = {
        name: {
            group: results.summary.counts[level].after[group].TT
            for group in (*GROUPS, "all")
        }
        for level, name in LEVEL_NAMES.items()
    }
    return pd.DataFrame(counts).T


def _notes(results: RunTables) -> list[Note]:
    summary = results.summary
    counts = accepted_counts(results)
    method = methods_text(results, yaml.safe_load(results.config_yaml) or {})
    cautions = summary.warnings or ["None."]
    return [
        ("Content", f"The targets accepted at {cut_name(summary.fdr_cut)} FDR."),
        ("Input", ", ".join(summary.inputs)),
        ("",),
        ("Accepted", *counts.columns),
        *([name, *row.tolist()] for name, row in counts.iterrows()),
        ("",),
        *(("Caution", caution) for caution in cautions),
        ("",),
        *(("Method", paragraph) for paragraph in method.split("\n\n")),
    ]


def _for_people(accepted: pd.DataFrame) -> pd.DataFrame:
    """The best rows first, and only the columns that a reader needs."""
    score = "rescored" if "rescored" in accepted else "Score"
    table = accepted.sort_values(["q_value", score], ascending=[True, False])
    settled = site_is_settled(table)
    if settled.notna().any():
        table = table.assign(sites_settled=settled)
    columns = dict.fromkeys(
        pattern.replace("#", side)
        for pattern in (*_WHAT, *_HOW_SURE, *_FURTHER)
        for side in "12"
    )
    if table["Score"].equals(table[score]):
        columns.pop("rescored")
    for name in table.filter(regex="^(ProteinLinkPos|PepPos)[12]$"):
        table[name] = pd.Series(
            map(_number_if_single, table[name]), table.index, object
        )
    if "PSMID" in table:  # the longest sheet; the other sheets have these
        columns = {name: None for name in columns if "ProteinName" not in name}
    return table[[name for name in columns if name in table]]


def _number_if_single(positions: str) -> str | int:
    """A position must be a number to sort as one; a list stays text."""
    return int(positions) if positions.isdecimal() else positions
