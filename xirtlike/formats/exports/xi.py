"""The CSV files that xiFDR and xiVIEW import."""

from pathlib import Path

import pandas as pd

from xirtlike.chemistry.peptides import Peptide
from xirtlike.formats.exports.common import final_scores, linker_masses, numbers_in, ranks, usable
from xirtlike.formats.reference.decoy_accessions import DECOY_PREFIX, target_accession
from xirtlike.formats.text.tables import write_table
from xirtlike.matches import bare
from xirtlike.runtime.console import log

_SIDES = [f"{name}{side}" for name in ("PepSeq", "LinkPos", "Decoy", "Protein", "PepPos") for side in "12"]


def write_xifdr(matches: pd.DataFrame, path: Path) -> None:
    matches = usable(
        matches, (matches["PepSeq1"] != "") & matches["Score"].notna(), "xiFDR", "a peptide and a score"
    )
    linked = matches["PepSeq2"] != ""
    table = _placed(matches)[["PSMID", "run", "scan", "Charge", *_SIDES, "Crosslinker"]].assign(
        Charge=matches["Charge"].fillna(0),
        LinkPos1=matches["LinkPos1"].where(linked, 0),
        LinkPos2=matches["LinkPos2"].where(linked, -1),
        PeptideLength1=bare(matches["PepSeq1"]).str.len(),
        PeptideLength2=bare(matches["PepSeq2"]).str.len(),
        Score=final_scores(matches),
        rank=ranks(matches),
    )
    if matches["scan"].isna().any():  # xiFDR then goes by PSMID
        table = table.drop(columns=["run", "scan"])
    if (masses := linker_masses(matches).where(linked, 0)).notna().all():
        table["CrosslinkerModMass"] = masses
    write_table(table, path)


def write_xiview(matches: pd.DataFrame, path: Path) -> None:
    """The layout for peptides without spectra."""
    matches = usable(matches, matches["PepSeq2"] != "", "xiVIEW", "two linked peptides")
    table = _placed(matches)[_SIDES].assign(Score=final_scores(matches))
    for side in "12":
        flags = table[f"Decoy{side}"].map({True: "True;", False: "False;"}).astype("str")
        proteins = table[f"Protein{side}"].str.count(";") + 1
        table[f"Decoy{side}"] = flags.str.repeat(proteins).str.removesuffix(";")
    if matches["Charge"].notna().all():
        table["Charge"] = matches["Charge"]
    if (q_values := numbers_in(matches, "q_value")).notna().any():
        table["PassThreshold"] = q_values <= 0.01
    write_table(table, path)


def _placed(matches: pd.DataFrame) -> pd.DataFrame:
    """Both tools want a flag, a protein and a start for every peptide, and know only a few decoy prefixes."""
    unsided = matches["isTD"] & ~matches["Decoy1"] & ~matches["Decoy2"]
    table = matches.assign(Decoy1=matches["Decoy1"] | unsided)
    is_self = matches.get("fdrGroup", pd.Series("", index=matches.index)) == "self"
    invented = unsided.copy()
    for side in "12":
        present = matches[f"PepSeq{side}"] != ""
        names, starts = matches[f"Protein{side}"].replace("decoy", ""), matches[f"PepPos{side}"]
        invented |= present & ((names == "") | (starts.str.strip(";") == ""))
        # A name of its own keeps one unknown protein from being counted as another.
        stand_in = "unknown_" + bare(matches[f"PepSeq{side}"].mask(is_self, matches["PepSeq1"]))
        keys = list(
            zip(names.mask(present & (names == ""), stand_in), starts, table[f"Decoy{side}"], strict=True)
        )
        lists = {key: _lists(*key) for key in set(keys)}
        table[f"Protein{side}"] = pd.array([lists[key][0] for key in keys], dtype="str")
        table[f"PepPos{side}"] = pd.array([lists[key][1] for key in keys], dtype="str")
        terminal = matches[f"PepSeq{side}"][matches[f"PepSeq{side}"].str.contains("-", regex=False)].unique()
        moved = matches[f"PepSeq{side}"].map({text: _on_residues(text) for text in terminal})
        table[f"PepSeq{side}"] = moved.astype("str").fillna(matches[f"PepSeq{side}"])
    if invented.any():
        log.warning(
            "%d rows lack a protein, a position or which peptide is the decoy. They got stand-ins (protein "
            "unknown_<peptide>, start 1, the first peptide), which are wrong above the level of peptide "
            "pairs. Give --fasta to look them up.",
            invented.sum(),
        )
    return table


def _lists(names: str, starts: str, decoy: bool) -> tuple[str, str]:
    """Equally long lists. A protein without a start is left out if another has one."""
    if not names:
        return "", ""
    proteins = [DECOY_PREFIX + target_accession(name) if decoy else name for name in names.split(";")]
    positions = starts.split(";")
    proteins *= len(positions) if len(proteins) == 1 else 1
    places = [(protein, start) for protein, start in zip(proteins, positions, strict=False) if start]
    places = places or [(protein, "1") for protein in proteins]
    return ";".join(protein for protein, _ in places), ";".join(start for _, start in places)


def _on_residues(text: str) -> str:
    """Their notation has no termini."""
    peptide = Peptide.parse(text)
    last = len(peptide.sequence)
    inside = tuple((min(max(position, 1), last), token) for position, token in peptide.modifications)
    return str(Peptide(peptide.sequence, inside))
