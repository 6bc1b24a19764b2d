"""Our own table, xiFDR's and xiVIEW's, xiRT's input, and any table with a column mapping."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from xirtlike.formats.results.measurements import minutes, time_column
from xirtlike.formats.results.notation import read_peptides
from xirtlike.formats.results.protein_lists import read_positions, read_proteins
from xirtlike.formats.results.source import Fields, Source, folded
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.formats.spectra.titles import run_and_scan
from xirtlike.matches import EVIDENCE, bare
from xirtlike.runtime.console import log

_SIDE_NAMES = {
    "PepSeq": ("PepSeq", "modified sequence", "peptide", "sequence", "peptide sequence"),
    "LinkPos": ("LinkPos", "site", "link site", "peptide link", "link"),
    "Protein": ("Protein", "accession", "proteins", "Fasta"),
    "PepPos": ("PepPos", "peptide position", "start"),
    "ProteinSite": ("ProteinLinkPos",),
    "Decoy": ("Decoy", "is decoy"),
}
# Each of our columns under the names that other tables give it, the most trusted first.
NAMES = {
    **{
        f"{field}{side}": tuple(f"{name}{suffix}" for suffix in suffixes for name in names)
        for field, names in _SIDE_NAMES.items()
        for side, suffixes in (("1", ("1", " A")), ("2", ("2", " B")))
    },
    "PSMID": ("PSMID",),
    "run": ("run", "run name", "raw file", "spectrum file"),
    "scan": ("scan", "scan number"),
    "Charge": ("Charge", "precursor charge", "match charge", "z"),
    "Crosslinker": ("Crosslinker",),
    "Score": ("Score",),
    **{name: (name,) for name in ("isTT", "isTD", "isDD")},
    "isDecoy": ("isDecoy", "decoy"),
}
_SINGLE_PEPTIDE = (
    "modified sequence",
    "modified peptide",
    "PepSeq",
    "sequence",
    "peptide",
    "peptide sequence",
)
_XIFDR_EVIDENCE = {
    "PepFragments1": "P1Fragments",
    "PepFragments2": "P2Fragments",
    "SiteDelta": "linkSiteDelta",
}
_KEPT = ("ProteinSite1", "ProteinSite2", "isDecoy")  # they have no column of ours to stand for them


def recognises(source: Source) -> bool:
    return bool(source.find(*NAMES["PepSeq1"], *_SINGLE_PEPTIDE))


def is_ours(source: Source) -> bool:
    return source.has("PepSeq1")


def is_xifdr(source: Source) -> bool:
    return source.has("PepSeq1", "fdrGroup", "PeptidePairFDR")


def is_xirt(source: Source) -> bool:
    return source.has("Peptide1", "LinkPos1", "isTT") and not is_ours(source)


def read(source: Source, mapped: Mapping[str, str]) -> Fields:
    found = {field: source.find(*names) for field, names in NAMES.items()}
    if not (found["PepSeq1"] or found["PepSeq2"]):
        found["PepSeq1"] = source.find(*_SINGLE_PEPTIDE)
        found["Protein1"] = found["Protein1"] or source.find("protein", "proteins")
    # A column that the user gave another meaning does not keep its usual one.
    columns = {field: name for field, name in found.items() if name and name not in mapped.values()}
    columns |= {field: name for field, name in mapped.items() if field in NAMES}
    for side in "12":
        if f"PepPos{side}" in columns:
            columns.pop(f"ProteinSite{side}", None)
    if {"isTT", "isTD"} <= columns.keys() or {"Decoy1", "Decoy2"} <= columns.keys():
        columns.pop("isDecoy", None)
    if "PepSeq1" not in columns or ("LinkPos2" in columns and "PepSeq2" not in columns):
        name = "PepSeq2" if "PepSeq1" in columns else "PepSeq1"
        raise source.missing(name, "Add the peptides, or name their column under input.columns.")
    fields = read_columns(source, columns)
    _name_spectra(source, fields)
    _check_second_peptides(source, fields)
    set_apart_noncovalent(fields)
    if {"LinkPos1", "LinkPos2", "PepSeq2"} <= fields.keys() and _link_site_base(source, fields) == 0:
        fields |= {name: fields[name] + 1 for name in ("LinkPos1", "LinkPos2")}
    if is_xifdr(source) and not source.has("rp") and (column := source.find("RetentionTime")):
        fields["rp"] = minutes(source, column, "seconds")
    return fields | source.evidence(**{name: (name, _XIFDR_EVIDENCE.get(name, name)) for name in EVIDENCE})


def read_columns(source: Source, columns: Mapping[str, str]) -> Fields:
    """Read each of our columns, in the way of its kind, from the column named for it."""
    fields = {field: _read_column(source, field, column) for field, column in columns.items()}
    source.taken -= {columns[field] for field in _KEPT if field in columns}
    if "Score" in fields and source.settings.lower_score_is_better:
        fields["Score"] = higher_is_better(fields["Score"])
    return fields


def higher_is_better(scores: pd.Series) -> pd.Series:
    """Turn a lower-better score round. E-values and probabilities become their negative logarithm."""
    return 0.0 - (np.log10(scores.clip(lower=1e-300)) if scores.min() >= 0 else scores)


def guessed_time(source: Source, *, known_unit: bool) -> Fields:
    column = time_column(source, known_unit=known_unit)
    return {"rp": minutes(source, column)} if column else {}


def set_apart_noncovalent(fields: Fields) -> None:
    """Two peptides that xiSEARCH reports as flying together unlinked are no pair."""
    if not {"Crosslinker", "PepSeq2", "LinkPos1", "LinkPos2"} <= fields.keys():
        return
    siteless = ~((fields["LinkPos1"] > 0) | (fields["LinkPos2"] > 0)) & (fields["PepSeq2"] != "")
    unlinked = (
        siteless & fields["Crosslinker"].str.contains("non.?cov", case=False) if siteless.any() else siteless
    )
    if unlinked.any():
        fields["UnlinkedPeptide"] = fields["PepSeq2"].where(unlinked, "")
        fields["PepSeq2"] = fields["PepSeq2"].mask(unlinked, "")


def _read_column(source: Source, field: str, column: str) -> pd.Series:
    kind = field.rstrip("12")
    if kind == "PepSeq":
        return read_peptides(source, source.text(column))
    if kind == "Protein":
        return read_proteins(source, source.text(column, keep=folded(column).startswith("fasta")))
    if kind in ("PepPos", "ProteinSite"):
        return read_positions(source, source.text(column))
    if kind == "Charge":
        return source.to_numbers(source.text(column).str.removesuffix("+"), whole=True)
    if kind in ("scan", "LinkPos"):
        return source.integers(column)
    if kind == "Decoy" or kind.startswith("is"):
        return source.flags(column, of_decoys="Decoy" in kind)
    if kind == "PSMID":
        return _identifiers(source, source.text(column))
    return source.text(column) if kind in ("run", "Crosslinker") else source.numbers(column)


def _identifiers(source: Source, cells: pd.Series) -> pd.Series:
    """Undo what a spreadsheet does to a column of whole numbers."""
    group = "." if source.decimal_mark == "," else ","
    numeric = cells.str.fullmatch(f"\\d{{1,3}}(?:[{group} \u00a0\u202f]\\d{{3}})*|\\d+[.,]0|")
    return cells.str.replace(r"[.,]0$|\D", "", regex=True) if numeric.all() else cells


def _check_second_peptides(source: Source, fields: Fields) -> None:
    if {"PepSeq2", "LinkPos2", "Protein1", "Protein2"} <= fields.keys():
        elsewhere = (fields["Protein2"] != "") & (fields["Protein2"] != fields["Protein1"])
        source.refuse(
            (fields["PepSeq2"] == "") & (fields["LinkPos2"] > 0) & elsewhere,
            fields["PepSeq2"].name,
            lambda row: "the second peptide is missing, though it has a protein and a link site. Fill it in",
        )


def _name_spectra(source: Source, fields: Fields) -> None:
    run = fields.get("run", source.constant(""))
    if "scan" not in fields and (column := source.find("ScanTitle", "spectrum title", "title")):
        titles = source.text(column, keep=True)
        fields["scan"] = source.apply(lambda title: run_and_scan(title)[1], titles, dtype="float64")
        run = fields["run"] = run.mask(run == "", source.apply(lambda title: run_and_scan(title)[0], titles))
    if (run == "").any() and source.has("PeakListFileName"):
        fields["run"] = run.mask(
            run == "", source.apply(run_from_file, source.text("PeakListFileName", keep=True))
        )


def _link_site_base(source: Source, fields: Fields) -> int:
    """xiFDR's names count from 1. Under other names, the base that puts more sites on linkable residues."""
    if source.settings.link_site_base is not None or is_ours(source):
        return 1 if source.settings.link_site_base is None else source.settings.link_site_base
    linked = fields["PepSeq2"] != ""
    sites = pd.concat([fields[f"LinkPos{side}"][linked].head(2000) for side in "12"])
    sequences = pd.concat([bare(fields[f"PepSeq{side}"][linked].head(2000)) for side in "12"])
    ends = [(text, int(site)) for text, site in zip(sequences, sites, strict=True) if site >= 0]
    if not ends:
        return 1
    fits = [sum(_fit(text, site - base) for text, site in ends) / len(ends) for base in (0, 1)]
    base = int(fits[1] > fits[0] if is_xirt(source) else fits[1] >= fits[0])
    say = log.info if abs(fits[0] - fits[1]) > 0.2 and (base == 1 or is_xirt(source)) else log.warning
    say(
        "%s: link sites were taken to count from %d, which suits the residues best (input.link_site_base).",
        *(source.name, base),
    )
    return base


def _fit(sequence: str, index: int) -> float:
    if not 0 <= index < len(sequence):
        return -2
    return 1 if sequence[index] == "K" else 0.5 if index == 0 or sequence[index] in "STY" else 0
