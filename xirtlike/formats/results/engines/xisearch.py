"""xiSEARCH, whose two versions share no column name."""

import re

import pandas as pd

from xirtlike.formats.results.decoy_columns import read_flags
from xirtlike.formats.results.notation import read_peptides, written
from xirtlike.formats.results.protein_lists import read_positions, read_proteins
from xirtlike.formats.results.result_format import SEARCH_AGAIN, ResultFormat
from xirtlike.formats.results.runs import read_runs
from xirtlike.formats.results.site_numbering import set_apart_noncovalent
from xirtlike.formats.results.source import Fields, Source
from xirtlike.formats.text.numbers import MISSING
from xirtlike.runtime.errors import InputError

_SIDE_COLUMNS_1 = ("Link{}", "Protein{}", "Start{}", "Protein{}decoy")
_SIDE_COLUMNS_2 = ("link_pos_p{}", "protein_p{}", "start_pos_p{}", "decoy_p{}")
_POSITION = re.compile(r"([0-9]{1,8})(?:[.,]0+)?")


def read_version_1(source: Source) -> Fields:
    """Read the result of xiSEARCH 1, the Java program."""
    score_column = source.find("match score") or ""
    if len(score_column) != len("match score"):  # `MatchScore` is only a sub-score
        raise InputError(
            f"{source.name} has no column 'match score'. Give xiSEARCH's whole result."
        )
    runs = source.text("Run")
    peak_lists = source.text("peakListFileName", optional=True, keep=True)
    fields = {
        "run": runs.mask(runs == "", read_runs(source, peak_lists)),
        "scan": source.integers("Scan"),
        "Charge": source.integers("PrecoursorCharge", "PrecursorCharge", optional=True),
        "Crosslinker": source.text("Crosslinker", optional=True),
        "Score": source.numbers(score_column),
    }
    for side in "12":
        peptides = read_peptides(source, source.text(f"Peptide{side}"))
        fields |= _read_side(source, side, peptides, _SIDE_COLUMNS_1)
    set_apart_noncovalent(fields)
    return fields | source.evidence(
        PepScore1="Pep1Score",
        PepScore2="Pep2Score",
        PepCoverage1="peptide1 unique matched conservative coverage",
        PepCoverage2="peptide2 unique matched conservative coverage",
        PepFragments1="peptide1 unique matched conservative",
        PepFragments2="peptide2 unique matched conservative",
        DeltaScore="delta",
        ExplainedIntensity="spectrum intensity coverage",
        PrecursorErrorPpm="Precoursor Error",
        DiagnosticIons="fragment CCPepDoubletCount",
    )


def read_version_2(source: Source) -> Fields:
    """Read the result of xiSEARCH 2."""
    fields = {
        "run": source.text("run_name"),
        "scan": source.integers("scan_number"),
        "Charge": source.integers("precursor_charge", optional=True),
        "Crosslinker": source.text("crosslinker_name", optional=True),
        "Score": source.numbers("match_score"),
    }
    for side in "12":
        peptides = _peptides_of_version_2(source, side)
        fields |= _read_side(source, side, peptides, _SIDE_COLUMNS_2)
    if source.has("linear"):
        linear = read_flags(source, "linear", of_decoys=False) == 1
        fields["PepSeq2"] = fields["PepSeq2"].mask(linear, "")
        fields["LinkPos2"] = fields["LinkPos2"].mask(linear)
    set_apart_noncovalent(fields)
    return fields | source.evidence(
        PepCoverage1="conservative_coverage_p1",
        PepCoverage2="conservative_coverage_p2",
        PepFragments1="conservative_fragsites_p1",
        PepFragments2="conservative_fragsites_p2",
        DeltaScore="delta_score",
    )


def _read_side(
    source: Source, side: str, peptides: pd.Series, columns: tuple[str, ...]
) -> Fields:
    site, protein, start, decoy = (name.format(side) for name in columns)
    fields = {
        f"PepSeq{side}": peptides,
        f"LinkPos{side}": source.integers(site),
        f"Protein{side}": read_proteins(source, source.text(protein)),
        f"PepPos{side}": read_positions(source, source.text(start, optional=True)),
    }
    if source.has(decoy):
        fields[f"Decoy{side}"] = read_flags(source, decoy)
    return fields


def _peptides_of_version_2(source: Source, side: str) -> pd.Series:
    """From the lists of modifications, else from the modified sequence."""
    bare = f"base_sequence_p{side}"
    listed = (bare, f"mods_p{side}", f"mod_pos_p{side}")
    if source.has(*listed):
        return source.apply(_listed_peptide, *map(source.text, listed))
    peptides = source.text(f"sequence_p{side}", bare)
    return read_peptides(source, peptides, leading=True)


def _listed_peptide(sequence: str, names: str, positions: str) -> str:
    """Write a peptide from `;` lists of modifications and their positions, from 1."""
    if sequence in MISSING:
        return ""
    modifications = _entries(names)
    places = [_place(entry, sequence) for entry in _entries(positions)]
    known = [place for place in places if place is not None]
    if not len(modifications) == len(places) == len(known):
        raise InputError(
            f"the modifications '{names[:60]}' do not fit their positions "
            f"'{positions[:60]}'. Correct them"
        )
    return written(sequence, list(zip(known, modifications, strict=True)))


def _entries(listed: str) -> list[str]:
    return [entry for entry in listed.split(";") if entry not in MISSING]


def _place(entry: str, sequence: str) -> int | None:
    if number := _POSITION.fullmatch(entry):
        return int(number[1])
    termini = {"nterm": 0, "cterm": len(sequence) + 1}
    return termini.get(entry.lower())


FORMATS = (
    ResultFormat(
        "xiSEARCH 1",
        read_version_1,
        needs=("Peptide1", ("PrecoursorCharge", "BasePeptide1")),
        time=("ElutionStart", "seconds"),
        unfiltered=SEARCH_AGAIN,
    ),
    ResultFormat(
        "xiSEARCH 2",
        read_version_2,
        needs=("link_pos_p1", ("sequence_p1", "base_sequence_p1")),
        unfiltered=SEARCH_AGAIN,
    ),
)
