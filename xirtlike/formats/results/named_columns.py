"""Reading a table by the names of its columns: ours, common ones, and the user's."""

from collections.abc import Mapping

import pandas as pd

from xirtlike.formats.results.decoy_columns import (
    FLAG_FIELDS,
    find_decoy_columns,
    read_flags,
    read_pair_label,
)
from xirtlike.formats.results.notation import read_peptides
from xirtlike.formats.results.protein_lists import read_positions, read_proteins
from xirtlike.formats.results.runs import read_runs, read_titles
from xirtlike.formats.results.scores import higher_is_better
from xirtlike.formats.results.site_numbering import fit_by_base, set_apart_noncovalent
from xirtlike.formats.results.source import Fields, Source, folded
from xirtlike.matches import EVIDENCE
from xirtlike.runtime.console import log

_SIDE_NAMES = {
    "PepSeq": (
        "PepSeq",
        "modified sequence",
        "peptide",
        "sequence",
        "peptide sequence",
    ),
    "LinkPos": ("LinkPos", "site", "link site", "peptide link", "link"),
    "Protein": ("Protein", "accession", "proteins", "Fasta"),
    "PepPos": ("PepPos", "peptide position", "start"),
    "ProteinSite": ("ProteinLinkPos",),
    "Decoy": ("Decoy", "is decoy"),
}
# Each of our columns under the names that other tables give it, the most trusted first.
NAMES = {
    **{
        field + side: tuple(
            name + suffix for suffix in (side, letter) for name in names
        )
        for field, names in _SIDE_NAMES.items()
        for side, letter in (("1", " A"), ("2", " B"))
    },
    "PSMID": ("PSMID",),
    "run": ("run", "run name", "raw file", "spectrum file"),
    "scan": ("scan", "scan number"),
    "Charge": ("Charge", "precursor charge", "match charge", "z"),
    "Crosslinker": ("Crosslinker",),
    "Score": ("Score",),
    "isTT": ("isTT",),
    "isTD": ("isTD",),
    "isDD": ("isDD",),
    "isDecoy": ("isDecoy", "decoy"),
}
SINGLE_PEPTIDE = (
    "modified sequence",
    "modified peptide",
    "PepSeq",
    "sequence",
    "peptide",
    "peptide sequence",
)

_FILE_NAMES = ("PeakListFileName", "raw file name", "file name", "source file", "file")
_XIFDR_EVIDENCE = {
    "PepFragments1": "P1Fragments",
    "PepFragments2": "P2Fragments",
    "SiteDelta": "linkSiteDelta",
}
_CLEAR_FIT = 0.2


def read_by_names(
    source: Source, mapped: Mapping[str, str], *, sites_from_zero: bool = False
) -> Fields:
    """Read a table that is no engine's own, as `assemble` takes it.

    `mapped` has the columns that the user named, by our name for them.
    """
    columns = _choose_columns(source, mapped)
    fields = read_columns(source, columns)
    if source.has("fdrGroup") and "fdrGroup" not in source.frame:
        fields["fdrGroup"] = source.text("fdrGroup")
    _name_spectra(source, fields)
    _check_second_peptides(source, fields)
    set_apart_noncovalent(fields)
    has_pairs = {"LinkPos1", "LinkPos2", "PepSeq2"} <= fields.keys()
    if has_pairs and _link_site_base(source, fields, sites_from_zero) == 0:
        fields["LinkPos1"] += 1
        fields["LinkPos2"] += 1
    evidence = {name: (name, _XIFDR_EVIDENCE.get(name, name)) for name in EVIDENCE}
    fields |= source.evidence(**evidence)
    if not fields.keys() & FLAG_FIELDS:
        fields |= find_decoy_columns(source)
    return fields


def read_columns(source: Source, columns: Mapping[str, str]) -> Fields:
    """Read the table's columns, given by our names. Dimensions are passed over."""
    fields: Fields = {}
    for field, column in columns.items():
        if field == "isDecoy":
            fields = read_pair_label(source, column) | fields
        elif field in NAMES:
            fields[field] = _read_column(source, field, column)
    if "Score" in fields and source.settings.lower_score_is_better:
        fields["Score"] = higher_is_better(fields["Score"])
    return fields


def _choose_columns(source: Source, mapped: Mapping[str, str]) -> dict[str, str]:
    """Find the table's column for each of ours."""
    found = {field: source.find(*names) for field, names in NAMES.items()}
    if not (found["PepSeq1"] or found["PepSeq2"]):
        found["PepSeq1"] = source.find(*SINGLE_PEPTIDE)
        found["Protein1"] = found["Protein1"] or source.find("protein", "proteins")
    # A column that the user gave another meaning does not keep its usual one.
    columns = {
        field: name
        for field, name in found.items()
        if name and name not in mapped.values()
    }
    columns |= mapped
    for side in "12":
        if f"PepPos{side}" in columns:
            columns.pop(f"ProteinSite{side}", None)
    has_classes = {"isTT", "isTD"} <= columns.keys()
    has_sides = {"Decoy1", "Decoy2"} <= columns.keys()
    if has_classes or has_sides:
        columns.pop("isDecoy", None)
    remedy = "Add the peptides, or name their column under input.columns."
    if "PepSeq1" not in columns:
        raise source.missing("PepSeq1", remedy)
    if "LinkPos2" in columns and "PepSeq2" not in columns:
        raise source.missing("PepSeq2", remedy)
    return columns


def _read_column(source: Source, field: str, column: str) -> pd.Series:
    match field.rstrip("12"):
        case "PepSeq":
            return read_peptides(source, source.text(column))
        case "Protein":
            has_descriptions = folded(column).startswith("fasta")
            return read_proteins(source, source.text(column, keep=has_descriptions))
        case "PepPos":
            return read_positions(source, source.text(column))
        case "ProteinSite":  # no column of ours stands for it, so it passes through
            return read_positions(source, source.text(column, keep=True))
        case "Charge":
            charges = source.text(column).str.removesuffix("+")
            return source.to_numbers(charges, whole=True)
        case "scan" | "LinkPos":
            return source.integers(column)
        case "Decoy":
            return read_flags(source, column)
        case "isTT" | "isTD" | "isDD":
            return read_flags(source, column, of_decoys=False)
        case "PSMID":
            return _identifiers(source, source.text(column))
        case "Score":
            return source.numbers(column)
        case _:
            return source.text(column)


def _identifiers(source: Source, cells: pd.Series) -> pd.Series:
    """Undo what a spreadsheet does to PSMIDs that are whole numbers."""
    grouper = "." if source.decimal_mark == "," else ","
    grouped = f"\\d{{1,3}}(?:[{grouper} '\u2019\u00a0\u202f]\\d{{3}})*"
    if not cells.str.fullmatch(f"{grouped}|\\d+[.,]0|").all():
        return cells
    return cells.str.replace(r"[.,]0$|\D", "", regex=True)


def _check_second_peptides(source: Source, fields: Fields) -> None:
    if not {"PepSeq2", "LinkPos2", "Protein1", "Protein2"} <= fields.keys():
        return
    second_protein = fields["Protein2"]
    is_elsewhere = (second_protein != "") & (second_protein != fields["Protein1"])
    source.refuse(
        (fields["PepSeq2"] == "") & (fields["LinkPos2"] > 0) & is_elsewhere,
        fields["PepSeq2"].name,
        lambda row: (
            "the second peptide is missing, though it has a protein and a link site. "
            "Fill it in"
        ),
    )


def _name_spectra(source: Source, fields: Fields) -> None:
    """Fill in runs and scans from spectrum titles and file names."""
    runs = fields.get("run", source.constant(""))
    titles = source.find("ScanTitle", "spectrum title", "title")
    if titles and "scan" not in fields:
        titled = read_titles(source, source.text(titles, keep=True))
        fields["scan"] = titled["scan"]
        runs = runs.mask(runs == "", titled["run"])
    files = source.find(*_FILE_NAMES)
    if files and (runs == "").any():
        by_file = read_runs(source, source.text(files, keep=True))
        runs = runs.mask(runs == "", by_file)
    fields["run"] = runs


def _link_site_base(source: Source, fields: Fields, usually_zero: bool) -> int:
    """Decide whether link sites count from 0 or from 1.

    Under xiFDR's names they count from 1. Otherwise the base is taken that puts more of
    them on linkable residues. `usually_zero` settles a tie.
    """
    if source.settings.link_site_base is not None:
        return source.settings.link_site_base
    has_pairs = (fields["PepSeq2"] != "").any()
    if source.has("PepSeq1") or not has_pairs:
        return 1
    from_zero, from_one = fit_by_base(fields)
    is_zero = from_zero >= from_one if usually_zero else from_zero > from_one
    is_expected = usually_zero or not is_zero
    is_clear = abs(from_zero - from_one) > _CLEAR_FIT
    base = 0 if is_zero else 1
    tell = log.info if is_clear and is_expected else log.warning
    tell(
        "%s: link sites were taken to count from %d, which suits the residues best "
        "(input.link_site_base).",
        *(source.name, base),
    )
    return base
