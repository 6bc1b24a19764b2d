"""xiSEARCH, whose two versions share no column name."""

import numpy as np

from xirtlike.formats.results.engines.plain import set_apart_noncovalent
from xirtlike.formats.results.measurements import minutes
from xirtlike.formats.results.notation import read_peptides, written
from xirtlike.formats.results.protein_lists import read_positions, read_proteins
from xirtlike.formats.results.source import Fields, Source
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.runtime.errors import InputError


def is_version_1(source: Source) -> bool:
    return source.has("Peptide1") and any(map(source.has, ("PrecoursorCharge", "BasePeptide1")))


def is_version_2(source: Source) -> bool:
    return source.has("link_pos_p1") and any(map(source.has, ("sequence_p1", "base_sequence_p1")))


def read_version_1(source: Source) -> Fields:
    if len(source.find("match score") or "") != len("match score"):  # `MatchScore` is only a sub-score
        raise InputError(f"{source.name} has no column 'match score'. Give xiSEARCH's whole result.")
    runs = source.text("Run")
    fields = {
        "run": runs.mask(
            runs == "", source.apply(run_from_file, source.text("peakListFileName", optional=True, keep=True))
        ),
        "scan": source.integers("Scan"),
        "Charge": source.integers("PrecoursorCharge", "PrecursorCharge", optional=True),
        "Crosslinker": source.text("Crosslinker", optional=True),
        "Score": source.numbers("match score"),
    }
    for side in "12":
        fields[f"PepSeq{side}"] = read_peptides(source, source.text(f"Peptide{side}"))
        fields[f"LinkPos{side}"] = source.integers(f"Link{side}")
        fields[f"Protein{side}"] = read_proteins(source, source.text(f"Protein{side}"))
        fields[f"PepPos{side}"] = read_positions(source, source.text(f"Start{side}", optional=True))
        if source.has(f"Protein{side}decoy"):
            fields[f"Decoy{side}"] = source.flags(f"Protein{side}decoy")
        fields |= source.evidence(
            **{
                f"PepScore{side}": f"Pep{side}Score",
                f"PepCoverage{side}": f"peptide{side} unique matched conservative coverage",
                f"PepFragments{side}": f"peptide{side} unique matched conservative",
            }
        )
    if column := source.find("ElutionStart"):
        fields["rp"] = minutes(source, column, "seconds")
    set_apart_noncovalent(fields)
    return fields | source.evidence(
        DeltaScore="delta",
        ExplainedIntensity="spectrum intensity coverage",
        PrecursorErrorPpm="Precoursor Error",
        DiagnosticIons="fragment CCPepDoubletCount",
    )


def read_version_2(source: Source) -> Fields:
    fields = {
        "run": source.text("run_name"),
        "scan": source.integers("scan_number"),
        "Charge": source.integers("precursor_charge", optional=True),
        "Crosslinker": source.text("crosslinker_name", optional=True),
        "Score": source.numbers("match_score"),
    }
    for side in "12":
        listed = [f"{name}_p{side}" for name in ("base_sequence", "mods", "mod_pos")]
        if source.has(*listed):
            fields[f"PepSeq{side}"] = source.apply(_listed_peptide, *map(source.text, listed))
        else:
            peptides = source.text(f"sequence_p{side}", listed[0])
            fields[f"PepSeq{side}"] = read_peptides(source, peptides, leading=True)
        fields[f"LinkPos{side}"] = source.integers(f"link_pos_p{side}")
        fields[f"Protein{side}"] = read_proteins(source, source.text(f"protein_p{side}"))
        fields[f"PepPos{side}"] = read_positions(source, source.text(f"start_pos_p{side}", optional=True))
        if source.has(f"decoy_p{side}"):
            fields[f"Decoy{side}"] = source.flags(f"decoy_p{side}")
        fields |= source.evidence(
            **{
                f"PepCoverage{side}": f"conservative_coverage_p{side}",
                f"PepFragments{side}": f"conservative_fragsites_p{side}",
            }
        )
    if source.has("linear"):
        linear = source.flags("linear", of_decoys=False) == 1
        fields["PepSeq2"] = fields["PepSeq2"].mask(linear, "")
        fields["LinkPos2"] = fields["LinkPos2"].mask(linear, np.nan)
    set_apart_noncovalent(fields)
    return fields | source.evidence(DeltaScore="delta_score")


def _listed_peptide(sequence: str, names: str, positions: str) -> str:
    if not sequence:
        return ""
    termini = {"nterm": "0", "cterm": str(len(sequence) + 1)}
    places = [termini.get(place, place).removesuffix(".0") for place in positions.split(";") if place]
    modifications = [name for name in names.split(";") if name]
    if len(places) != len(modifications) or not all(place.isdecimal() and len(place) < 9 for place in places):
        raise InputError(
            f"the modifications '{names[:60]}' do not fit their positions '{positions[:60]}'. Correct them"
        )
    return written(sequence, list(zip(map(int, places), modifications, strict=True)))
