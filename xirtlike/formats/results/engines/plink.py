"""pLink 2 and 3: the unfiltered table, and the filtered tables of spectra."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.chemistry.residues import PROTON
from xirtlike.formats.results.engines.plain import higher_is_better
from xirtlike.formats.results.implicit_modifications import add_mono_links
from xirtlike.formats.results.notation import Tag, within, written
from xirtlike.formats.results.protein_lists import accession
from xirtlike.formats.results.source import Fields, Source
from xirtlike.formats.spectra.titles import run_and_scan
from xirtlike.formats.text.numbers import MISSING
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

_PEPTIDES = r"(?P<first>[A-Z]+)(?:\((?P<site1>\d+)\)(?:-(?P<second>[A-Z]+))?(?:\((?P<site2>\d+)\))?)?"
_MODIFICATION = re.compile(r"(.+)\((\d{1,4})\)")
_PAIR = re.compile(r"(.+?)\((\d{1,9})\)-(.+)\((\d{1,9})\)")
_SINGLE = re.compile(r"(.+?)(?:\((\d{1,9})\))?(?:\(\d+\))?")
# Positions run on from the first peptide through its C-terminus, the linker and the next N-terminus.
_GAP = 3
_GROUPS = {"1": "self", "intra-protein": "self", "2": "heteromeric", "inter-protein": "heteromeric"}


def is_unfiltered(source: Source) -> bool:
    return source.has("Title", "Target_Decoy")


def is_filtered(source: Source) -> bool:
    return source.has("Title") and any(map(source.has, ("Peptide_Type", "Alpha_Matched")))


def unfiltered_table(filtered: str) -> str:
    search, found, _ = Path(filtered).name.partition(".filtered_")
    name = f"{search}.csv" if found else "the one without 'filtered' in its name"
    return f"Give pLink's unfiltered table from the same `reports` folder, {name}"


def read(source: Source) -> Fields:
    parts = source.extract(source.text("Peptide"), _PEPTIDES, "PEPKR(4)-SEKR(3)")
    linked = parts["second"] != ""
    fields = source.split(
        _modified,
        *(source.text("Modifications"), parts["first"], parts["second"]),
        into={"PepSeq1": "str", "PepSeq2": "str"},
    )
    for side, sequences in (("1", parts["first"]), ("2", parts["second"].where(linked, parts["first"]))):
        fields[f"LinkPos{side}"] = within(source.to_numbers(parts[f"site{side}"]), sequences)
    fields |= source.split(
        run_and_scan, source.text("Title", keep=True), into={"run": "str", "scan": "float64"}
    )
    fields["run"] = fields["run"].mask(fields["run"] == "", source.run)
    fields |= source.split(
        _proteins,
        *(source.text("Proteins", optional=True), linked),
        into=dict.fromkeys(("Protein1", "ProteinSite1", "Protein2", "ProteinSite2"), "str"),
    )
    kinds = source.text("Protein_Type", optional=True, keep=True).str.lower()
    fields |= {
        "Charge": source.integers("Charge", optional=True),
        "Crosslinker": source.text("Linker", optional=True).replace("null", ""),
        "Score": _scores(source),
        "fdrGroup": kinds.map(_GROUPS).where(linked).fillna("").astype("str"),
    }
    masses = source.numbers("Peptide_MH", "Peptide_Mass", optional=True, keep=True) - PROTON
    add_mono_links(source, fields, fields["LinkPos1"].where(fields["LinkPos2"].isna() & ~linked), masses)
    if is_unfiltered(source):
        fields |= _classes(source, linked)
    return fields | source.evidence(
        PepFragments1="Alpha_Matched",
        PepFragments2="Beta_Matched",
        PepCoverage1="Alpha_Seq_Coverage",
        PepCoverage2="Beta_Seq_Coverage",
        PrecursorErrorPpm="Precursor_Mass_Error(ppm)",
    )


def _modified(listed: str, first: str, second: str) -> tuple[str, str]:
    tags: tuple[list[Tag], list[Tag]] = ([], [])
    for entry in () if listed in MISSING else filter(None, listed.split(";")):
        parts = _MODIFICATION.fullmatch(entry.strip())
        if not parts:
            raise InputError(f"'{entry[:60]}' is not written like Oxidation[M](4). Correct the cell")
        position = int(parts[2])
        on_second = bool(second) and position > len(first) + 1
        tags[on_second].append((position - on_second * (len(first) + _GAP), parts[1]))
    return written(first, tags[0]), second and written(second, tags[1])


def _proteins(listed: str, linked: bool) -> tuple[str, ...]:
    """Names and sites of each peptide. pLink lists every combination of the two peptides' proteins."""
    places: tuple[dict[tuple[str, str], None], ...] = ({}, {})
    entries = [] if listed in MISSING else re.split(r"(?<=\))/" if linked else "/", listed)
    for entry in filter(None, entries):
        parts = (_PAIR if linked else _SINGLE).fullmatch(entry)
        if not parts:
            raise InputError(f"'{entry[:80]}' is not written like A(12)-B(34)/. Correct the cell")
        places[0][accession(parts[1]), parts[2] or ""] = None
        if linked:
            places[1][accession(parts[3]), parts[4]] = None
    return tuple(";".join(place[at] for place in side) for side in places for at in (0, 1))


def _classes(source: Source, linked: pd.Series) -> Fields:
    """`Target_Decoy` counts the targets."""
    targets = source.integers("Target_Decoy")
    source.refuse(
        ~targets.isin((0, 1, 2)), targets.name, lambda row: "pLink writes 0, 1 or 2 here. Correct the cell"
    )
    both = linked & (targets == 0)
    return {"isTT": targets == 2, "isTD": (targets < 2) & ~both, "isDD": both}


def _scores(source: Source) -> pd.Series:
    """Version 2 gives a probability of error, and version 3 its opposite."""
    if not source.has("Score") and source.has("SVM_Score"):
        return np.logaddexp(0, source.numbers("SVM_Score", keep=True)) / np.log(10)
    scores = source.numbers("Score", keep=True)
    if _higher_is_better(source, scores):
        source.taken.add(str(scores.name))
        return scores
    log.info("%s: Score is lower-better, so -log10(Score) is used.", source.name)
    return higher_is_better(scores)


def _higher_is_better(source: Source, scores: pd.Series) -> bool:
    if is_unfiltered(source) and scores.nunique() > 1:
        for name, sign in (("SVM_Score", 1), ("Q-value", -1)):
            other = source.evidence(other=name).get("other")
            if other is not None and other.nunique() > 1:
                return bool(sign * scores.rank().corr(other.rank()) > 0)
    return source.has("Alpha_Seq_Coverage")
