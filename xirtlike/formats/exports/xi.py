"""The CSV files that xiFDR and xiVIEW import."""

from pathlib import Path

import pandas as pd

from xirtlike.chemistry.peptides import Peptide
from xirtlike.formats.exports.common import (
    accepted_rows,
    decoy_side_unknown,
    final_scores,
    observed_mz,
    ranks,
    text_in,
    usable,
)
from xirtlike.formats.exports.decoy_sets import ratio_columns, with_one_decoy_each
from xirtlike.formats.exports.export_context import ExportContext
from xirtlike.formats.exports.linker_mass import linker_masses
from xirtlike.formats.exports.mzid_spectra import peak_list_columns
from xirtlike.formats.exports.open_sites import (
    has_open_site,
    open_candidates,
    site_columns,
    warn_of_open_sites,
)
from xirtlike.formats.reference.decoy_accessions import DECOY_PREFIX, target_accession
from xirtlike.formats.results.notation import nearest_residue
from xirtlike.formats.results.protein_lists import known_places, one_per_protein
from xirtlike.formats.text.tables import write_table
from xirtlike.matches import bare, peptide_lengths
from xirtlike.runtime.console import log

_PEPTIDE_COLUMNS = [
    f"{name}{side}"
    for name in ("PepSeq", "LinkPos", "Decoy", "Protein", "PepPos")
    for side in "12"
]
_XIFDR_COLUMNS = ["PSMID", "run", "scan", "Charge", *_PEPTIDE_COLUMNS, "Crosslinker"]


def write_xifdr(matches: pd.DataFrame, path: Path, context: ExportContext) -> None:
    """Write the matches with a peptide and a score, but none that a run excluded."""
    # xiFDR ignores `rank`, so it would count every row that our estimate left out.
    is_kept = text_in(matches, "excluded") == ""
    need = "an empty cell in the column 'excluded'"
    matches = usable(matches, is_kept, "xiFDR", need)
    has_peptide = matches["PepSeq1"] != ""
    rows = has_peptide & matches["Score"].notna()
    matches = usable(matches, rows, "xiFDR", "a peptide and a score")
    matches = with_one_decoy_each(matches, context.decoys_per_target, "xiFDR")

    is_pair = matches["PepSeq2"] != ""
    is_link = matches["LinkPos2"].notna()  # a loop-link keeps both its sites
    length1, length2 = peptide_lengths(matches)
    table = _in_their_notation(matches)[_XIFDR_COLUMNS]
    table = table.assign(
        Charge=matches["Charge"].fillna(0),
        LinkPos1=matches["LinkPos1"].where(is_link, 0),
        LinkPos2=matches["LinkPos2"].where(is_link, -1),
        PeptideLength1=length1,
        PeptideLength2=length2,
        Score=final_scores(matches),
        rank=ranks(matches),
    )
    _warn_of_rivals(matches)
    if matches["scan"].hasnans:  # xiFDR then goes by PSMID
        table = table.drop(columns=["run", "scan"])
    masses = linker_masses(matches, context.crosslinker)
    masses = masses.where(is_pair, 0)
    if not masses.hasnans:
        table["CrosslinkerModMass"] = masses
    warn_of_open_sites(
        matches,
        "xiFDR counts the likeliest residue as exact; the column 'info' marks them.",
    )
    if (is_open := has_open_site(matches)).any():
        table["info"] = is_open.map({True: "open link site", False: ""})
    write_table(table.assign(**_further_columns(matches, context)), path)


def write_xiview(matches: pd.DataFrame, path: Path, context: ExportContext) -> None:
    """Write the crosslinks, with their spectra if the peak lists are known."""
    is_pair = matches["PepSeq2"] != ""
    matches = usable(matches, is_pair, "xiVIEW", "two linked peptides")
    matches = with_one_decoy_each(matches, context.decoys_per_target, "xiVIEW")
    table = _in_their_notation(matches)[_PEPTIDE_COLUMNS]
    warn_of_open_sites(
        matches, "Each possible residue is listed, so xiVIEW shows them as ambiguous."
    )
    for side in "12":
        _list_open_sites(table, side, open_candidates(matches, side))
    table["Score"] = final_scores(matches)
    for side in "12":
        decoys = table[f"Decoy{side}"]
        table[f"Decoy{side}"] = _flag_for_each(decoys, table[f"Protein{side}"])
    if not matches["Charge"].hasnans:
        table["Charge"] = matches["Charge"]
    accepted = accepted_rows(matches, context.fdr_cut)
    if accepted is not None:
        table["PassThreshold"] = accepted
    further = _further_columns(matches, context)
    if "ScanId" in further or context.crosslinker is not None:
        masses = linker_masses(matches, context.crosslinker)
        for name, cells in {
            "CrosslinkerModMass": masses,
            "ExpMz": observed_mz(matches),
        }.items():
            if not cells.hasnans:
                table[name] = cells
    write_table(table.assign(**further), path)


def _further_columns(
    matches: pd.DataFrame, context: ExportContext
) -> dict[str, pd.Series]:
    """Where the spectra are, the doubt about the sites, and the decoy ratio."""
    return {
        **peak_list_columns(matches, context),
        **site_columns(matches),
        **ratio_columns(matches, context.decoys_per_target),
    }


def _list_open_sites(
    table: pd.DataFrame, side: str, candidates: dict[int, list[int]]
) -> None:
    """Repeat a peptide's protein for each possible residue, with the start shifted.

    xiVIEW knows no doubt within a peptide, only doubt about where the peptide lies.
    """
    columns = [f"Protein{side}", f"PepPos{side}", f"LinkPos{side}"]
    rows = list(candidates)
    listed = []
    for row, names, cell in table.loc[rows, columns[:2]].itertuples():
        sites = candidates[row]
        starts = list(map(int, cell.split(";")))
        if min(starts) + min(sites) - sites[0] < 1:  # it would start before the protein
            sites = sorted(sites)
        shifted = [start + site - sites[0] for site in sites for start in starts]
        proteins = ";".join([names] * len(sites))
        listed.append((proteins, ";".join(map(str, shifted)), sites[0]))
    if listed:
        table.loc[rows, columns] = pd.DataFrame(listed, rows, columns)


def _flag_for_each(decoys: pd.Series, proteins: pd.Series) -> pd.Series:
    """Repeat each peptide's decoy flag for each of its proteins, as `False;False`."""
    flags = decoys.astype("str") + ";"
    counts = proteins.str.count(";") + 1
    return flags.str.repeat(counts).str.removesuffix(";")


def _warn_of_rivals(matches: pd.DataFrame) -> None:
    is_repeat = matches.duplicated(["run", "scan"])
    rivals = is_repeat & matches["scan"].notna()
    if not rivals.any():
        return
    log.warning(
        "%d rows are further matches of a spectrum, and xiFDR will count them all. "
        "To keep only the best, convert the folder that `xirtlike rescore` or `fdr` "
        "wrote.",
        rivals.sum(),
    )


def _in_their_notation(matches: pd.DataFrame) -> pd.DataFrame:
    """Give every peptide a decoy flag, a protein and a start, as both tools demand."""
    has_stand_in = decoy_side_unknown(matches)
    table = matches.assign(Decoy1=matches["Decoy1"] | has_stand_in)
    loses_proteins = pd.Series(False, matches.index)
    is_self = text_in(matches, "fdrGroup") == "self"
    for side in "12":
        peptides = matches[f"PepSeq{side}"]
        proteins = matches[f"Protein{side}"].replace("decoy", "")
        starts = one_per_protein(matches[f"PepPos{side}"], proteins)
        has_peptide = peptides != ""
        is_nameless = has_peptide & (proteins == "")
        is_unplaced = has_peptide & (starts.str.strip(";") == "")
        has_stand_in |= is_nameless | is_unplaced
        loses_proteins |= ~is_unplaced & starts.str.contains("^;|;;|;$")

        # A name of its own keeps one unknown protein from being counted as another.
        namesakes = peptides.mask(is_self, matches["PepSeq1"])
        proteins = proteins.mask(is_nameless, "unknown_" + bare(namesakes))
        lists = _parallel_lists(proteins, starts, table[f"Decoy{side}"])
        table[f"Protein{side}"] = lists["proteins"]
        table[f"PepPos{side}"] = lists["starts"]
        table[f"PepSeq{side}"] = _without_termini(peptides)
    if has_stand_in.any():
        log.warning(
            "%d rows lack a protein, a position or which peptide is the decoy. They "
            "got stand-ins (protein unknown_<peptide>, start 1, the first peptide), "
            "which are wrong above the level of peptide pairs. Give --fasta to look "
            "them up.",
            has_stand_in.sum(),
        )
    if loses_proteins.any():
        log.warning(
            "In %d rows a peptide has further proteins whose positions are unknown. "
            "Those are left out, so the link looks less ambiguous than it is. Give "
            "--fasta to keep them.",
            loses_proteins.sum(),
        )
    return table


def _parallel_lists(
    proteins: pd.Series, starts: pd.Series, decoys: pd.Series
) -> pd.DataFrame:
    """Make the two `;` lists of each peptide equally long."""
    rows = list(zip(proteins.tolist(), starts.tolist(), decoys.tolist(), strict=True))
    distinct = {row: _parallel_list(*row) for row in set(rows)}
    return pd.DataFrame(
        map(distinct.get, rows),
        columns=["proteins", "starts"],
        dtype="str",
    )


def _parallel_list(names: str, starts: str, is_decoy: bool) -> tuple[str, str]:
    """Pair the proteins of one peptide with its starts.

    A protein without a start is left out if another has one. Decoys get the prefix that
    the tools know.
    """
    if not names:
        return "", ""
    places = known_places(names, starts) or [(name, 1) for name in names.split(";")]
    proteins = [name for name, _ in places]
    if is_decoy:
        proteins = [DECOY_PREFIX + target_accession(name) for name in proteins]
    return ";".join(proteins), ";".join(str(start) for _, start in places)


def _without_termini(peptides: pd.Series) -> pd.Series:
    """Their notation has no termini, so such modifications move onto the residues."""
    has_terminus = peptides.str.contains("-", regex=False)
    moved = {}
    for text in peptides[has_terminus].unique():
        peptide = Peptide.parse(text)
        inside = [
            (nearest_residue(position, peptide.sequence), token)
            for position, token in peptide.modifications
        ]
        moved[text] = str(Peptide(peptide.sequence, tuple(inside)))
    return peptides.map(moved).astype("str").fillna(peptides)
