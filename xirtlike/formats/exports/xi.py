"""The CSV files that xiFDR and xiVIEW import."""

from pathlib import Path

import pandas as pd

from xirtlike.chemistry.peptides import Peptide
from xirtlike.formats.exports.common import (
    accepted_rows,
    final_scores,
    ranks,
    text_in,
    usable,
)
from xirtlike.formats.exports.context import ExportContext
from xirtlike.formats.exports.linker_mass import linker_masses
from xirtlike.formats.reference.decoy_accessions import DECOY_PREFIX, target_accession
from xirtlike.formats.text.tables import write_table
from xirtlike.matches import bare
from xirtlike.runtime.console import log

_PEPTIDE_COLUMNS = [
    f"{name}{side}"
    for name in ("PepSeq", "LinkPos", "Decoy", "Protein", "PepPos")
    for side in "12"
]


def write_xifdr(matches: pd.DataFrame, path: Path, context: ExportContext) -> None:
    """Write the matches that have a peptide and a score, without those that a finished run excluded.

    Args:
        matches: The table of matches.
        path: The file to write.
        context: Gives the crosslinker where the matches do not.

    Raises:
        InputError: There is no such row.
    """
    matches = _without_excluded(matches)
    rows = (matches["PepSeq1"] != "") & matches["Score"].notna()
    matches = usable(matches, rows, "xiFDR", "a peptide and a score")
    is_pair = matches["PepSeq2"] != ""
    columns = ["PSMID", "run", "scan", "Charge", *_PEPTIDE_COLUMNS, "Crosslinker"]
    table = _in_their_notation(matches)[columns].assign(
        Charge=matches["Charge"].fillna(0),
        LinkPos1=matches["LinkPos1"].where(is_pair, 0),
        LinkPos2=matches["LinkPos2"].where(is_pair, -1),
        PeptideLength1=bare(matches["PepSeq1"]).str.len(),
        PeptideLength2=bare(matches["PepSeq2"]).str.len(),
        Score=final_scores(matches),
        rank=ranks(matches),
    )
    _warn_of_rivals(matches)
    if matches["scan"].isna().any():  # xiFDR then goes by PSMID
        table = table.drop(columns=["run", "scan"])
    masses = linker_masses(matches, context.crosslinker).where(is_pair, 0)
    if masses.notna().all():
        table["CrosslinkerModMass"] = masses
    write_table(table, path)


def write_xiview(matches: pd.DataFrame, path: Path, context: ExportContext) -> None:
    """Write the crosslinks in the layout for peptides without spectra.

    Args:
        matches: The table of matches.
        path: The file to write.
        context: Gives the FDR at which a match passes.

    Raises:
        InputError: There is no crosslink.
    """
    matches = usable(matches, matches["PepSeq2"] != "", "xiVIEW", "two linked peptides")
    table = _in_their_notation(matches)[_PEPTIDE_COLUMNS].assign(
        Score=final_scores(matches)
    )
    for side in "12":  # a flag for each protein
        flags = (
            table[f"Decoy{side}"].map({True: "True;", False: "False;"}).astype("str")
        )
        protein_counts = table[f"Protein{side}"].str.count(";") + 1
        table[f"Decoy{side}"] = flags.str.repeat(protein_counts).str.removesuffix(";")
    if matches["Charge"].notna().all():
        table["Charge"] = matches["Charge"]
    accepted = accepted_rows(matches, context.fdr_cut)
    if accepted is not None:
        table["PassThreshold"] = accepted
    write_table(table, path)


def _without_excluded(matches: pd.DataFrame) -> pd.DataFrame:
    """xiFDR ignores `rank`, so it would count every row that our estimate left out."""
    is_kept = text_in(matches, "excluded") == ""
    return usable(matches, is_kept, "xiFDR", "an empty cell in the column 'excluded'")


def _warn_of_rivals(matches: pd.DataFrame) -> None:
    rivals = matches.duplicated(["run", "scan"]) & matches["scan"].notna()
    if rivals.any():
        log.warning(
            "%d rows are further matches of a spectrum, and xiFDR will count them all. To keep only the "
            "best, convert the folder that `xirtlike rescore` or `fdr` wrote.",
            rivals.sum(),
        )


def _in_their_notation(matches: pd.DataFrame) -> pd.DataFrame:
    """Both tools want a flag, a protein and a start for every peptide, and know only a few decoy prefixes."""
    side_unknown = matches["isTD"] & ~matches["Decoy1"] & ~matches["Decoy2"]
    table = matches.assign(Decoy1=matches["Decoy1"] | side_unknown)
    is_self = text_in(matches, "fdrGroup") == "self"
    has_stand_in = side_unknown.copy()
    for side in "12":
        peptides = matches[f"PepSeq{side}"]
        proteins = matches[f"Protein{side}"].replace("decoy", "")
        starts = matches[f"PepPos{side}"]
        is_nameless = (peptides != "") & (proteins == "")
        is_unplaced = (peptides != "") & (starts.str.strip(";") == "")
        has_stand_in |= is_nameless | is_unplaced
        # A name of its own keeps one unknown protein from being counted as another.
        stand_in = "unknown_" + bare(peptides.mask(is_self, matches["PepSeq1"]))
        proteins = proteins.mask(is_nameless, stand_in)
        table[[f"Protein{side}", f"PepPos{side}"]] = _parallel_lists(
            proteins, starts, table[f"Decoy{side}"]
        )
        table[f"PepSeq{side}"] = _without_termini(peptides)
    if has_stand_in.any():
        log.warning(
            "%d rows lack a protein, a position or which peptide is the decoy. They got stand-ins (protein "
            "unknown_<peptide>, start 1, the first peptide), which are wrong above the level of peptide "
            "pairs. Give --fasta to look them up.",
            has_stand_in.sum(),
        )
    return table


def _parallel_lists(
    proteins: pd.Series, starts: pd.Series, decoys: pd.Series
) -> pd.DataFrame:
    """Two columns: the proteins and the starts of each row, as equally long lists."""
    rows = list(zip(proteins.tolist(), starts.tolist(), decoys.tolist(), strict=True))
    lists = {row: _parallel_list(*row) for row in set(rows)}
    return pd.DataFrame([lists[row] for row in rows], dtype="str")


def _parallel_list(names: str, starts: str, is_decoy: bool) -> tuple[str, str]:
    """A protein without a start is left out if another has one."""
    if not names:
        return "", ""
    proteins = names.split(";")
    if is_decoy:
        proteins = [DECOY_PREFIX + target_accession(name) for name in proteins]
    positions = starts.split(";")
    if len(proteins) == 1:
        proteins *= len(positions)
    places = [
        (protein, start)
        for protein, start in zip(proteins, positions, strict=False)
        if start
    ]
    if not places:
        places = [(protein, "1") for protein in proteins]
    placed_proteins, placed_starts = zip(*places, strict=True)
    return ";".join(placed_proteins), ";".join(placed_starts)


def _without_termini(peptides: pd.Series) -> pd.Series:
    """Their notation has no termini, so terminal modifications move onto the outer residues."""
    moved = {}
    for text in peptides[peptides.str.contains("-", regex=False)].unique():
        peptide = Peptide.parse(text)
        last = len(peptide.sequence)
        inside = [
            (min(max(position, 1), last), token)
            for position, token in peptide.modifications
        ]
        moved[text] = str(Peptide(peptide.sequence, tuple(inside)))
    return peptides.map(moved).astype("str").fillna(peptides)
