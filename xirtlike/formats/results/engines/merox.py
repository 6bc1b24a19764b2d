"""MeroX's CSV export."""

import re

import pandas as pd

from xirtlike.formats.reference.decoy_accessions import find_decoy_names
from xirtlike.formats.results.measurements import minutes
from xirtlike.formats.results.notation import within, written
from xirtlike.formats.results.protein_lists import (
    accession,
    names_in,
    one_per_protein,
    read_positions,
    shifted,
)
from xirtlike.formats.results.source import Fields, Source
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.formats.spectra.titles import run_and_scan
from xirtlike.runtime.errors import InputError

_PEPTIDE = re.compile(r"[\[{]([A-Za-z]+)[\]}]")
# MeroX gives a modified residue a letter of its own. These two are its defaults; users define others.
_LETTERS = {"m": ("M", "ox"), "B": ("C", "cm")}


def recognises(source: Source) -> bool:
    return source.has("Peptide 1") and any(map(source.has, ("best linkage position peptide 1", "M+H+")))


def read(source: Source) -> Fields:
    fields = source.split(_spectrum, source.text("Scan number"), into={"run": "str", "scan": "float64"})
    fields["run"] = fields["run"].mask(fields["run"] == "", source.run)
    fields |= {"Charge": source.integers("Charge", optional=True), "Score": source.numbers("Score")}
    starts = {"2": source.text("From.1", optional=True), "1": source.text("From", optional=True)}
    for side in "12":
        cells = source.text(f"Peptide {side}")
        if side == "2":  # a mono-link or loop-link has a code here
            cells = cells.where(cells.str.match(r"[\[{]"), "")
        fields[f"PepSeq{side}"] = peptides = source.apply(_peptide, cells)
        sites = source.text(f"best linkage position peptide {side}")
        numbers = source.extract(sites, r"\D?(?P<site>\d*)", "K2")["site"]
        fields[f"LinkPos{side}"] = within(source.to_numbers(numbers), peptides)
        fields[f"Protein{side}"] = proteins = _of_leading_kind(
            source, source.apply(_proteins, source.text(f"Protein {side}"))
        )
        fields[f"PepPos{side}"] = one_per_protein(shifted(read_positions(source, starts[side]), 0), proteins)
    if column := source.find("Retention time in sec"):
        fields["rp"] = minutes(source, column, "seconds")
    return fields | source.evidence(
        PepScore1="pepScore1", PepScore2="pepScore2", PrecursorErrorPpm="Deviation in ppm"
    )


def _spectrum(text: str) -> tuple[str, int | None]:
    if parts := re.fullmatch(r"(\d{1,15})(?:~(.*))?", text):
        return run_from_file(parts[2] or ""), int(parts[1])
    return run_and_scan(text)


def _peptide(text: str) -> str:
    if not text:
        return ""
    parts = _PEPTIDE.fullmatch(text)
    if not parts:
        raise InputError(f"'{text[:80]}' is not written like [PEPTmDEK]. Correct the cell")
    residues = [
        _LETTERS.get(letter, (letter.upper(), f"merox_{letter}" if letter.islower() else ""))
        for letter in parts[1]
    ]
    tags = [(position, name) for position, (_, name) in enumerate(residues, 1) if name]
    return written("".join(residue for residue, _ in residues), tags)


def _proteins(text: str) -> str:
    """`>leading(>other)(>other)`. The prefix before the first `>` is MeroX's verdict on the peptide."""
    leading, *others = re.split(r"\((?=\w*>)", text)
    names = [accession(leading), *(accession(other.removesuffix(")")) for other in others)]
    return ";".join(names)


def _of_leading_kind(source: Source, proteins: pd.Series) -> pd.Series:
    decoys = find_decoy_names(names_in(proteins), source.settings.decoy_prefix).targets

    def kept(listed: str) -> str:
        names = listed.split(";")
        return ";".join(name for name in names if name in decoys) if names[0] in decoys else listed

    return source.apply(kept, proteins)
