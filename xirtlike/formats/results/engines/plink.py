"""pLink 2 and 3: the unfiltered table, and the filtered tables of spectra."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.chemistry.peptides import MAX_PEPTIDE_LENGTH
from xirtlike.chemistry.residues import PROTON
from xirtlike.formats.results.implicit_modifications import add_mono_links
from xirtlike.formats.results.notation import Tag, written
from xirtlike.formats.results.protein_lists import accession
from xirtlike.formats.results.result_format import (
    ENGINE,
    SEARCH_AGAIN,
    OtherTable,
    ResultFormat,
)
from xirtlike.formats.results.runs import read_titles
from xirtlike.formats.results.scores import higher_is_better
from xirtlike.formats.results.site_numbering import within
from xirtlike.formats.results.source import Fields, Source
from xirtlike.formats.spectra.run_names import QUALIFIER_MARK
from xirtlike.formats.text.numbers import MISSING
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

_PEPTIDES = (
    r"(?P<first>[A-Z]+)"
    r"(?:\((?P<site1>\d+)\)(?:-(?P<second>[A-Z]+))?(?:\((?P<site2>\d+)\))?)?"
)
_MODIFICATION = re.compile(r"(?P<name>.+)\((?P<position>\d{1,4})\)")
_PAIR = re.compile(r"(.+?)\(([0-9]{1,9})\)-(.+)\(([0-9]{1,9})\)")
_SINGLE = re.compile(r"(.+?)(?:\(([0-9]{1,9})\))?(?:\(\d+\))?")
# Positions run on from the first peptide through its C-terminus, the linker and the
# next N-terminus.
_GAP = 3
_PROTEIN_FIELDS = ("Protein1", "ProteinSite1", "Protein2", "ProteinSite2")
_GROUPS = {
    "1": "self",
    "intra-protein": "self",
    "2": "heteromeric",
    "inter-protein": "heteromeric",
}


def read(source: Source) -> Fields:
    """Read the unfiltered table or a filtered one."""
    fields = _read_peptides(source)
    linked = fields["PepSeq2"] != ""
    fields |= _read_spectra(source)
    proteins = source.text("Proteins", optional=True)
    into = dict.fromkeys(_PROTEIN_FIELDS, "str")
    fields |= source.split(_proteins, proteins, linked, into=into)
    groups = source.codes("Protein_Type", optional=True, keep=True).map(_GROUPS)
    groups = groups.where(linked)
    fields["fdrGroup"] = groups.fillna("").astype("str")
    fields["Charge"] = source.integers("Charge", optional=True)
    linkers = source.text("Linker", optional=True)
    fields["Crosslinker"] = linkers.replace("null", "")
    fields["Score"], version = _scores_and_version(source)

    is_mono = ~linked & fields["LinkPos2"].isna()
    mono_sites = fields["LinkPos1"].where(is_mono)
    protonated = source.numbers("Peptide_MH", "Peptide_Mass", optional=True, keep=True)
    add_mono_links(source, fields, mono_sites, protonated - PROTON)
    if source.has("Target_Decoy"):
        fields |= _classes(source, linked)
        fields[ENGINE] = source.constant(f"pLink {version}")
    else:
        fields[ENGINE] = source.constant(f"filtered pLink {version}")
    return fields | source.evidence(
        PepFragments1="Alpha_Matched",
        PepFragments2="Beta_Matched",
        PepCoverage1="Alpha_Seq_Coverage",
        PepCoverage2="Beta_Seq_Coverage",
        PrecursorErrorPpm="Precursor_Mass_Error(ppm)",
    )


def _read_spectra(source: Source) -> Fields:
    """Read runs and scans. Where titles name no run, `FileID` tells the files apart."""
    fields = read_titles(source, source.text("Title", keep=True))
    is_unnamed = fields["run"] == ""
    if is_unnamed.any():
        files = source.codes("FileID", optional=True, keep=True)
        if files[is_unnamed].nunique() > 1:
            by_file = source.runs + QUALIFIER_MARK + files
            fields["run"] = fields["run"].mask(is_unnamed, by_file)
    return fields


def _read_peptides(source: Source) -> Fields:
    parts = source.extract(source.text("Peptide"), _PEPTIDES, "PEPKR(4)-SEKR(3)")
    first = parts["first"]
    second = parts["second"]
    listed = source.text("Modifications")
    fields = source.split(
        _modified, listed, first, second, into={"PepSeq1": "str", "PepSeq2": "str"}
    )
    # A loop-link has its second site in the first peptide.
    second_or_first = second.mask(second == "", first)
    for side, sequences in (("1", first), ("2", second_or_first)):
        sites = source.to_numbers(parts[f"site{side}"], whole=True)
        fields[f"LinkPos{side}"] = within(sites, sequences)
    return fields


def _modified(listed: str, first: str, second: str) -> tuple[str, str]:
    """Write both peptides. The positions of `listed` run through the two."""
    fits = len(first) + len(second) <= MAX_PEPTIDE_LENGTH
    if listed in MISSING and fits:  # the pattern has checked the residues
        return first, second
    on_first: list[Tag] = []
    on_second: list[Tag] = []
    entries = [] if listed in MISSING else listed.split(";")
    for entry in filter(None, entries):
        parts = _MODIFICATION.fullmatch(entry.strip())
        if not parts:
            raise InputError(
                f"'{entry[:60]}' is not written like Oxidation[M](4). Correct the cell"
            )
        position = int(parts["position"])
        if second and position > len(first) + 1:
            position -= len(first) + _GAP
            on_second.append((position, parts["name"]))
        else:
            on_first.append((position, parts["name"]))
    return written(first, on_first), second and written(second, on_second)


def _proteins(listed: str, linked: bool) -> tuple[str, ...]:
    """`_PROTEIN_FIELDS` from every combination, as in `A(12)-B(34)/A(12)-C(5)/`."""
    if listed in MISSING:
        return "", "", "", ""
    entries = re.split(r"(?<=\))/" if linked else "/", listed)
    pattern = _PAIR if linked else _SINGLE
    first = []
    second = []
    for entry in filter(None, entries):
        parts = pattern.fullmatch(entry)
        if not parts:
            raise InputError(
                f"'{entry[:80]}' is not written like A(12)-B(34)/. Correct the cell"
            )
        first.append((accession(parts[1]), parts[2] or ""))
        if linked:
            second.append((accession(parts[3]), parts[4]))
    return *_as_lists(first), *_as_lists(second)


def _as_lists(places: list[tuple[str, str]]) -> tuple[str, str]:
    if not places:
        return "", ""
    if len(places) == 1:
        return places[0]
    names, sites = zip(*dict.fromkeys(places), strict=True)
    return ";".join(names), ";".join(sites)


def _classes(source: Source, linked: pd.Series) -> Fields:
    """Read `Target_Decoy`, which counts the targets."""
    targets = source.integers("Target_Decoy")
    source.refuse(
        ~targets.isin((0, 1, 2)),
        targets.name,
        lambda row: "pLink writes 0, 1 or 2 here. Correct the cell",
    )
    is_dd = linked & (targets == 0)
    return {
        "isTT": targets == 2,
        "isTD": (targets < 2) & ~is_dd,
        "isDD": is_dd,
    }


def _scores_and_version(source: Source) -> tuple[pd.Series, int]:
    """Higher-better scores, and the version that they show: 2 has error chances."""
    if not source.has("Score") and source.has("SVM_Score"):
        svm = source.numbers("SVM_Score", keep=True)
        return np.logaddexp(0, svm) / np.log(10), 2
    scores = source.numbers("Score", keep=True)
    if _higher_is_better(source, scores):
        return source.numbers("Score"), 3
    log.info("%s: Score is lower-better, so -log10(Score) is used.", source.name)
    return higher_is_better(scores), 2


def _higher_is_better(source: Source, scores: pd.Series) -> bool:
    """Tell by another score, else by a column that only version 3 has."""
    if source.has("Target_Decoy") and scores.nunique() > 1:
        for name, sign in (("SVM_Score", 1), ("Q-value", -1)):
            other = source.evidence(other=name).get("other")
            if other is not None and other.nunique() > 1:
                correlation = scores.rank().corr(other.rank())
                return bool(sign * correlation > 0)
    return source.has("Alpha_Seq_Coverage")


def _unfiltered_table(filtered: str) -> str:
    search, found, _ = Path(filtered).name.partition(".filtered_")
    name = f"{search}.csv" if found else "the one without 'filtered' in its name"
    return f"Give pLink's unfiltered table from the same `reports` folder, {name}"


FORMATS = (
    ResultFormat(
        "pLink",
        read,
        needs=("Title", "Target_Decoy", "Peptide"),
        unfiltered=SEARCH_AGAIN,
    ),
    ResultFormat(
        "filtered pLink",
        read,
        needs=("Title", ("Peptide_Type", "Alpha_Matched"), "Peptide"),
        unfiltered=_unfiltered_table,
        superseded_by=("pLink",),
    ),
)

_INSTEAD = (
    "the table with the shortest name in `reports`, or the one that ends in "
    "_spectra.csv"
)
OTHER_TABLES = (
    OtherTable(("Spectrum_Order",), "pLink's list of peptides or sites", _INSTEAD),
    OtherTable(("Peptide_Order",), "pLink's list of peptides", _INSTEAD),
    OtherTable(("Site_Order",), "pLink's list of sites", _INSTEAD),
    OtherTable(("Protein_Order",), "pLink's list of sites", _INSTEAD),
)
