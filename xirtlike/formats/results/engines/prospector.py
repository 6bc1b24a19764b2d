"""Protein Prospector's table of crosslinks, as it is or after Touchstone."""

import re

from xirtlike.chemistry.modifications import token_for_name
from xirtlike.formats.results.measurements import minutes
from xirtlike.formats.results.notation import split_peptide, written
from xirtlike.formats.results.protein_lists import read_positions, read_proteins
from xirtlike.formats.results.source import Fields, Source

_REMARK = re.compile(r"\+[A-Z][^()]*$")  # such as `+Incorrect Mono 1Da`
_TERMINAL = re.compile(r"^([A-Z][a-z][^()]*?)-(?=[A-Z])")
_LINKER = re.compile(r"\+([A-Za-z].*?)\*?")
_MONO_LINK = re.compile(r"Xlink:(\w+?)\*?")
_GROUPS = {"intraprotein": "self", "interprotein": "heteromeric"}


def recognises(source: Source) -> bool:
    return source.has("DB.Peptide.1", "Peptide.1")


def read(source: Source) -> Fields:
    fields = {
        "run": source.text("Fraction"),
        "scan": source.integers("MSMS.Info", optional=True),
        "Charge": source.integers("z", optional=True),
        "Score": source.numbers("SVM.score", "Score"),
    }
    for side in "21":
        into = {f"PepSeq{side}": "str", f"LinkPos{side}": "float64", "Crosslinker": "str", "clipped": "bool"}
        fields |= source.split(_peptide, source.text(f"Peptide.{side}"), into=into)
        fields[f"Protein{side}"] = read_proteins(source, source.text(f"Acc.{side}"))
        sites = source.text(f"XLink.AA.{side}", optional=True).str.replace(r"\|.*", "", regex=True)
        # Site 0 is the protein's N-terminus, which is residue 2 once the methionine is gone.
        fields[f"ProteinSite{side}"] = read_positions(
            source, sites.mask((sites == "0") & fields.pop("clipped"), "2")
        )
    if source.has("Decoy"):
        labels = source.text("Decoy", keep=True).str.lower()
        fields["isDecoy"] = (
            labels.str.contains("decoy").astype(float).where(labels.str.contains("decoy|target"))
        )
    if source.has("xlinkClass"):
        fields["fdrGroup"] = (
            source.text("xlinkClass", keep=True).str.lower().str[:12].map(_GROUPS).fillna("").astype("str")
        )
    if column := source.find("RT"):
        fields["rp"] = minutes(source, column, "minutes")
    return fields | source.evidence(
        PepScore1="Sc.1", PepScore2="Sc.2", DeltaScore="Score.Diff", PrecursorErrorPpm="ppm"
    )


def _peptide(text: str) -> tuple[str, int | None, str, bool]:
    """The peptide, its link site, the crosslinker, and whether the first methionine is lost."""
    if not text:
        return "", None, "", False
    sequence, written_tags = split_peptide(_TERMINAL.sub(r"(\1)-", _REMARK.sub("", text)))
    clipped = any(name.startswith("Met-loss") for _, name in written_tags)
    sequence = sequence[clipped:]
    site, crosslinker, tags = None, "", []
    for written_position, name in written_tags:
        position = max(written_position - clipped, 0)
        if linker := _LINKER.fullmatch(name):
            site, crosslinker = min(max(position, 1), len(sequence)), linker[1]
        elif mono := _MONO_LINK.fullmatch(name):
            tags.append((position, token_for_name(f"{mono[1]}oh") or name))
        elif name != "Met-loss":
            tags.append((position, name.removeprefix("Met-loss+")))
    return written(sequence, tags), site, crosslinker, clipped
