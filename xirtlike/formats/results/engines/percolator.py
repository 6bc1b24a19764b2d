"""The tables that Kojak writes for Percolator, and that Percolator writes back."""

import re
from collections.abc import Container
from functools import partial

import pandas as pd

from xirtlike.formats.reference.decoy_accessions import find_decoy_names
from xirtlike.formats.results.decoy_columns import read_flags
from xirtlike.formats.results.implicit_modifications import add_cysteine_modification
from xirtlike.formats.results.notation import read_peptides
from xirtlike.formats.results.protein_lists import names_in, read_proteins
from xirtlike.formats.results.result_format import ResultFormat
from xirtlike.formats.results.source import Fields, Source

_IDENTIFIER = (
    r"(?P<label>[TD])-(?:(?P<run>.*?)-)?(?P<scan>\d+)-(?P<minutes>\d+\.\d+)(?:-\d+)?"
    r"(?:-(?P<kind>intra|inter|loop|single))?|.*"
)
_PEPTIDES = (
    r"[A-Z-]\.(?P<first>.+?)(?:\((?P<site1>\d+)\)--(?P<second>.+?)\((?P<site2>\d+)\)"
    r"|\((?P<loop1>\d+),(?P<loop2>\d+)\)-LOOP)?\.[A-Z-]"
)
_ONE_CHARGE = re.compile(r"charge[_ ]?(\d{1,2})", re.IGNORECASE)


def read(source: Source) -> Fields:
    """Read Percolator's input or output."""
    identifiers = source.text("SpecId", "PSMId")
    named = source.extract(identifiers, _IDENTIFIER, "T-run-2257-12.22")
    parts = source.extract(source.text("Peptide"), _PEPTIDES, "-.PEPKR(4)--SEKR(3).-")
    scans = source.to_numbers(named["scan"], whole=True)
    fields = {
        "PSMID": identifiers,
        "run": named["run"],
        "scan": scans.fillna(source.integers("scannr", optional=True)),
        "Charge": _charges(source),
        "Score": source.numbers("Score"),
    }
    if (named["minutes"] != "").any():
        times = named["minutes"].replace("", "nan")
        fields["rp"] = times.astype(float)
    for side, name in (("1", "first"), ("2", "second")):
        sites = parts[f"site{side}"] + parts[f"loop{side}"]
        fields[f"PepSeq{side}"] = read_peptides(source, parts[name])
        fields[f"LinkPos{side}"] = source.to_numbers(sites, whole=True)
    fields |= _proteins_and_classes(source, named, linked=fields["PepSeq2"] != "")
    masses = source.numbers("Mass", optional=True, keep=True)
    add_cysteine_modification(source, fields, masses)
    return fields | source.evidence(
        PepScore1=("ScoreA", "PepScore1"),
        PepScore2=("ScoreB", "PepScore2"),
        PepFragments1=("IonMatchA", "PepFragments1"),
        PepFragments2=("IonMatchB", "PepFragments2"),
        DeltaScore=("dScore", "DeltaScore"),
        PrecursorErrorPpm=("PPM", "PrecursorErrorPpm"),
    )


def _charges(source: Source) -> pd.Series:
    """One column for each charge; the last, `Charge8Plus`, does not say which."""
    charges = source.integers("Charge", optional=True)
    for column in source.frame:
        if charge := _ONE_CHARGE.fullmatch(column):
            has_it = source.numbers(column) == 1
            charges = charges.mask(has_it, int(charge[1]))
    return charges


def _proteins_and_classes(source: Source, named: Fields, linked: pd.Series) -> Fields:
    """Read the one list of proteins of each match, and its label."""
    cells = source.text("Proteins", "proteinIds", optional=True, keep=True)
    listed = read_proteins(source, cells)
    decoys = find_decoy_names(names_in(listed), source.settings.decoy_prefix).targets
    if source.has("Label"):
        is_decoy = read_flags(source, "Label", of_decoys=False) == 0
    else:
        names_a_decoy = source.apply(
            lambda text: not decoys.keys().isdisjoint(text.split(";")),
            listed,
            dtype="bool",
        )
        labels = named["label"]
        is_decoy = (labels == "D").mask(labels == "", names_a_decoy)
    is_self = named["kind"] == "intra"
    by_file = _holds_self_links(source, listed)
    is_self = is_self.mask(named["kind"] == "", by_file)
    fields = source.split(
        partial(_share_out, decoys),
        *(listed, is_decoy, linked, is_self),
        into={"Protein1": "str", "Protein2": "str", "isDD": "bool"},
    )
    fields["isTT"] = ~is_decoy
    fields["isTD"] = is_decoy & ~fields["isDD"]
    return fields


def _holds_self_links(source: Source, listed: pd.Series) -> bool:
    """Whether a file holds self links: by its name, else by its short lists."""
    file_name = re.split(r"[\\/]", source.name)[-1].lower()
    if "intra" in file_name or "inter" in file_name:
        return "intra" in file_name
    return bool(listed.str.contains(";").mean() < 0.5)


def _share_out(
    decoys: Container[str], listed: str, is_decoy: bool, is_linked: bool, is_self: bool
) -> tuple[str, str, bool]:
    """Share one list of proteins out between two peptides.

    Self links share the list; otherwise it runs from one peptide to the other. The
    third value says whether both are decoys.
    """
    names = listed.split(";")
    targets = [name for name in names if name not in decoys]
    only_decoys = is_decoy and not targets
    if targets and not is_decoy:
        names = targets
    is_of_one_kind = only_decoys or not is_decoy
    if not is_linked or (is_self and is_of_one_kind):
        shared = ";".join(dict.fromkeys(names))
        return shared, shared, only_decoys and is_linked
    return names[0], names[-1], only_decoys


_KOJAK = "Give Kojak's own result, the file that ends in .kojak.txt"
FORMATS = (
    ResultFormat(
        "Percolator input",
        read,
        needs=(("SpecId", "PSMId"), "Label", "Peptide", ("SpecId", "scannr")),
        unfiltered=_KOJAK,
        superseded_by=("Kojak",),
    ),
    ResultFormat(
        "Percolator output",
        read,
        needs=("PSMId", "peptide", ("posterior_error_prob", "proteinIds")),
        unfiltered=_KOJAK,
        superseded_by=("Kojak", "Percolator input"),
    ),
)
