"""Protein Prospector's table of crosslinks, as it is or after Touchstone."""

import re
from typing import NamedTuple

import pandas as pd

from xirtlike.chemistry.modifications import token_for_name
from xirtlike.formats.results.notation import nearest_residue, split_peptide, written
from xirtlike.formats.results.protein_lists import read_positions, read_proteins
from xirtlike.formats.results.result_format import ENGINE, ResultFormat
from xirtlike.formats.results.source import Fields, Source

_NAME = "Protein Prospector"
_REMARK = re.compile(r"\+[A-Z][^()]*$")  # such as `+Incorrect Mono 1Da`
_TERMINAL = re.compile(r"^([A-Z][a-z][^()]*?)-(?=[A-Z])")
_LINKER = re.compile(r"\+([A-Za-z].*?)\*?")
_MONO_LINK = re.compile(r"Xlink:(\w+?)\*?")
_JOINED = re.compile(r"(?<=\w)\+(?=[A-Z])")  # as in `Acetyl+Oxidation`
_MET_LOSS = "Met-loss"
_GROUPS = {"intraprotein": "self", "interprotein": "heteromeric"}


class _LinkedPeptide(NamedTuple):
    text: str = ""
    site: int | None = None
    crosslinker: str = ""
    lost_methionine: bool = False


def read(source: Source) -> Fields:
    """Read the table, whose headers have spaces or, after Touchstone, points."""
    fields = {
        "run": source.text("Fraction"),
        "scan": source.integers("MSMS.Info", optional=True),
        "Charge": source.integers("z", optional=True),
        "Score": source.numbers("SVM.score", "Score"),
        ENGINE: source.constant("Touchstone" if source.has("SVM.score") else _NAME),
    }
    accessions = _accessions(source)
    for side in "21":  # the first peptide's crosslinker counts
        into = {
            f"PepSeq{side}": "str",
            f"LinkPos{side}": "float64",
            "Crosslinker": "str",
            "clipped": "bool",
        }
        peptides = source.text(f"Peptide.{side}")
        fields |= source.split(_peptide, peptides, into=into)
        fields[f"Protein{side}"] = read_proteins(source, accessions[side])
        clipped = fields.pop("clipped")
        fields[f"ProteinSite{side}"] = _protein_sites(source, side, clipped)
    if source.has("Decoy"):
        labels = source.codes("Decoy", keep=True)
        is_stated = labels.str.contains("decoy|target")
        is_decoy = labels.str.contains("decoy")
        fields["isDecoy"] = is_decoy.astype(float).where(is_stated)
    if source.has("xlinkClass"):
        classes = source.codes("xlinkClass", keep=True)
        classes = classes.str[: len("intraprotein")]
        fields["fdrGroup"] = classes.map(_GROUPS).fillna("").astype("str")
    return fields | source.evidence(
        PepScore1="Sc.1",
        PepScore2="Sc.2",
        DeltaScore="Score.Diff",
        PrecursorErrorPpm="ppm",
    )


def _accessions(source: Source) -> dict[str, pd.Series]:
    """Prospector's own report calls both columns `Acc #`."""
    first = source.find("Acc #")
    if first and f"{first}.1" in source.frame:
        return source.twins(first, beside=("Peptide.1", "Peptide.2"))
    return {side: source.text(f"Acc.{side}") for side in "12"}


def _protein_sites(source: Source, side: str, lost_methionine: pd.Series) -> pd.Series:
    alternatives = source.text(f"XLink.AA.{side}", optional=True)
    sites = read_positions(source, alternatives.str.replace(r"\|.*", "", regex=True))
    # Site 0 is the protein's N-terminus, which is residue 2 once the methionine is
    # gone.
    return sites.mask((sites == "0") & lost_methionine, "2")


def _peptide(text: str) -> _LinkedPeptide:
    """Read `MTK(+DSSO*)SELIER`, in which the tag that starts with `+` is the link."""
    if not text:
        return _LinkedPeptide()
    bracketed = _TERMINAL.sub(r"(\1)-", _REMARK.sub("", text))
    sequence, written_tags = split_peptide(bracketed)
    lost_methionine = any(name.startswith(_MET_LOSS) for _, name in written_tags)
    sequence = sequence[lost_methionine:]
    site = None
    crosslinker = ""
    tags = []
    for written_position, name in written_tags:
        position = max(written_position - lost_methionine, 0)
        if linker := _LINKER.fullmatch(name):
            site = nearest_residue(position, sequence)
            crosslinker = linker[1]
        elif mono := _MONO_LINK.fullmatch(name):
            hydrolysed = token_for_name(f"{mono[1]}oh")
            tags.append((position, hydrolysed or name))
        else:
            parts = _JOINED.split(name)
            tags += [(position, part) for part in parts if part != _MET_LOSS]
    return _LinkedPeptide(written(sequence, tags), site, crosslinker, lost_methionine)


FORMATS = (
    ResultFormat(
        _NAME,
        read,
        needs=("DB.Peptide.1", "Peptide.1"),
        time=("RT", "minutes"),
    ),
)
