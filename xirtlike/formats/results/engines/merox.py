"""MeroX's CSV export."""

import re

import pandas as pd

from xirtlike.formats.reference.decoy_accessions import find_decoy_names
from xirtlike.formats.results.notation import written
from xirtlike.formats.results.protein_lists import (
    accession,
    names_in,
    one_per_protein,
    read_positions,
    shifted,
)
from xirtlike.formats.results.result_format import ResultFormat
from xirtlike.formats.results.site_numbering import within
from xirtlike.formats.results.source import Fields, Source
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.formats.spectra.titles import run_and_scan
from xirtlike.runtime.errors import InputError

_PEPTIDE = re.compile(r"[\[{]([A-Za-z]+)[\]}]")
_SCAN_AND_FILE = re.compile(r"(\d{1,15})(?:[.,]0+|~(.*))?")
# MeroX gives a modified residue a letter of its own. These two are its defaults; users
# define others.
_LETTERS = {"m": ("M", "ox"), "B": ("C", "cm")}


def read(source: Source) -> Fields:
    """Read the export, with semicolons or as a spreadsheet saved it again."""
    spectra = source.text("Scan number")
    fields = source.split(_spectrum, spectra, into={"run": "str", "scan": "float64"})
    if fields["scan"].isna().any() and not source.has("Title"):
        fields["Title"] = spectra
    fields["Charge"] = source.integers("Charge", optional=True)
    fields["Score"] = source.numbers("Score")
    starts = source.twins("From", beside=("Protein 1", "Protein 2"))
    proteins = _read_proteins(source)
    for side in "12":
        cells = source.text(f"Peptide {side}")
        if side == "2":  # a mono-link or loop-link has a code here
            cells = cells.where(cells.str.match(r"[\[{]"), "")
        peptides = source.apply(_peptide, cells)
        sites = source.text(f"best linkage position peptide {side}")
        numbers = source.extract(sites, r"\D?(?P<site>\d*)", "K2")["site"]
        positions = source.to_numbers(numbers, whole=True)
        from_one = shifted(source, read_positions(source, starts[side]), 0)
        fields[f"PepSeq{side}"] = peptides
        fields[f"LinkPos{side}"] = within(positions, peptides)
        fields[f"Protein{side}"] = proteins[side]
        fields[f"PepPos{side}"] = one_per_protein(from_one, proteins[side])
    return fields | source.evidence(
        PepScore1="pepScore1",
        PepScore2="pepScore2",
        PrecursorErrorPpm="Deviation in ppm",
    )


def _spectrum(text: str) -> tuple[str, int | None]:
    """The run and the scan of `scan~run`, a number alone, or a spectrum title."""
    if parts := _SCAN_AND_FILE.fullmatch(text):
        scan, file = parts.groups("")
        return run_from_file(file), int(scan)
    return run_and_scan(text)


def _peptide(text: str) -> str:
    """Rewrite a peptide that stands in `[ ]`, or in `{ }` at a protein's ends."""
    if not text:
        return ""
    parts = _PEPTIDE.fullmatch(text)
    if not parts:
        raise InputError(
            f"'{text[:80]}' is not written like [PEPTmDEK]. Correct the cell"
        )
    sequence = ""
    tags = []
    for position, letter in enumerate(parts[1], 1):
        if letter.isupper() and letter not in _LETTERS:
            sequence += letter
        else:
            users_own = (letter.upper(), f"merox_{letter}")
            residue, name = _LETTERS.get(letter, users_own)
            sequence += residue
            tags.append((position, name))
    return written(sequence, tags)


def _read_proteins(source: Source) -> dict[str, pd.Series]:
    """Read the lists of each side.

    The leading protein is MeroX's verdict, so a decoy's list keeps no target.
    """
    lists = {
        side: source.apply(_names, source.text(f"Protein {side}")) for side in "12"
    }
    all_names = names_in(*lists.values())
    decoys = find_decoy_names(all_names, source.settings.decoy_prefix).targets

    def of_leading_kind(listed: str) -> str:
        names = listed.split(";")
        if names[0] not in decoys:
            return listed
        return ";".join(name for name in names if name in decoys)

    return {
        side: source.apply(of_leading_kind, listed) for side, listed in lists.items()
    }


def _names(text: str) -> str:
    """`>leading(>other)(>other)` as a `;` list."""
    leading, *others = re.split(r"\((?=\w*>)", text)
    headers = [leading, *(other.removesuffix(")") for other in others)]
    return ";".join(map(accession, headers))


FORMATS = (
    ResultFormat(
        "MeroX",
        read,
        needs=("Peptide 1", ("best linkage position peptide 1", "M+H+")),
        time=("Retention time in sec", "seconds"),
        unfiltered=(
            "Export the results from MeroX again with decoys shown and no score cut"
        ),
    ),
)
