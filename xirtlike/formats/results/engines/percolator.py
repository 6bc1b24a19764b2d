"""The tables that Kojak writes for Percolator, and that Percolator writes back."""

import re

import numpy as np
import pandas as pd

from xirtlike.formats.reference.decoy_accessions import find_decoy_names
from xirtlike.formats.results.implicit_modifications import add_cysteine_modification
from xirtlike.formats.results.notation import read_peptides
from xirtlike.formats.results.protein_lists import names_in, read_proteins
from xirtlike.formats.results.source import Fields, Source

_IDENTIFIER = r"(?P<label>[TD])-(?:(?P<run>.*?)-)?(?P<scan>\d+)-(?P<minutes>\d+\.\d+)(?:-\d+)?|.*"
_PEPTIDES = (
    r"[A-Z-]\.(?P<first>.+?)(?:\((?P<site1>\d+)\)--(?P<second>.+?)\((?P<site2>\d+)\)"
    r"|\((?P<loop1>\d+),(?P<loop2>\d+)\)-LOOP)?\.[A-Z-]"
)


def is_input(source: Source) -> bool:
    return source.has("SpecId", "Label", "Peptide")


def is_output(source: Source) -> bool:
    return source.has("PSMId", "peptide") and any(map(source.has, ("posterior_error_prob", "proteinIds")))


def read(source: Source) -> Fields:
    identifiers = source.text("SpecId", "PSMId")
    named = source.extract(identifiers, _IDENTIFIER, "T-run-2257-12.22")
    parts = source.extract(source.text("Peptide"), _PEPTIDES, "-.PEPKR(4)--SEKR(3).-")
    fields = {
        "PSMID": identifiers,
        "run": named["run"].mask(named["run"] == "", source.run),
        "scan": source.to_numbers(named["scan"]).fillna(source.integers("scannr", optional=True)),
        "Charge": _charges(source),
        "Score": source.numbers("Score"),
    }
    if (named["minutes"] != "").any():
        fields["rp"] = named["minutes"].replace("", "nan").astype(float)
    for side, name in (("1", "first"), ("2", "second")):
        fields[f"PepSeq{side}"] = read_peptides(source, parts[name])
        fields[f"LinkPos{side}"] = source.to_numbers(parts[f"site{side}"] + parts[f"loop{side}"])
    decoy = source.integers("Label") < 0 if is_input(source) else named["label"] == "D"
    fields |= _proteins(source, decoy, fields["PepSeq2"] != "")
    add_cysteine_modification(source, fields, source.numbers("Mass", optional=True, keep=True))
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
        if charge := re.fullmatch(r"charge(\d{1,2})", column, re.IGNORECASE):
            charges = charges.mask(source.numbers(column) == 1, int(charge[1]))
    return charges


def _proteins(source: Source, decoy: pd.Series, linked: pd.Series) -> Fields:
    """One list serves both peptides: self links share it, else it runs from the first to the second."""
    listed = read_proteins(source, source.text("Proteins", "proteinIds", optional=True, keep=True))
    name = source.name.replace("\\", "/").rpartition("/")[2].lower()
    shared = "intra" in name or ("inter" not in name and np.mean(~listed.str.contains(";")) > 0.5)
    decoys = find_decoy_names(names_in(listed), source.settings.decoy_prefix).targets

    def attribute(text: str, is_decoy: bool, is_linked: bool) -> tuple[str, str, bool]:
        names = text.split(";")
        targets = [name for name in names if name not in decoys]
        both = is_decoy and not targets
        names = names if is_decoy else targets or names
        if not is_linked or (shared and (both or not is_decoy)):
            return ";".join(names), ";".join(names), both and is_linked
        return names[0], names[-1], both

    into = {"Protein1": "str", "Protein2": "str", "isDD": "bool"}
    fields = source.split(attribute, listed, decoy, linked, into=into)
    return fields | {"isTT": ~decoy, "isTD": decoy & ~fields["isDD"]}
