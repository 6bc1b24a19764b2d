"""Finding peptides in a FASTA file, for results that name no proteins or positions. I counts as L."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.formats.reference.decoy_accessions import DECOY_PREFIX, target_accession
from xirtlike.formats.reference.decoy_proteins import read_target_proteins
from xirtlike.formats.reference.fasta import Protein
from xirtlike.matches import bare, decoy_count, is_crosslink
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

_WORD = 4  # residues in a key of the index
_NAMELESS = ("", "sp", "tr", "decoy")


class _Proteome:
    def __init__(self, proteins: Sequence[Protein]) -> None:
        self.proteins = proteins
        self._text = "@".join(protein.sequence for protein in proteins).replace("I", "L") + "@" * _WORD
        self._starts = np.cumsum([0, *(len(protein.sequence) + 1 for protein in proteins)])
        keys = self._keys_of(self._text)
        self._order = np.argsort(keys, kind="stable")
        self._keys = keys[self._order]

    @staticmethod
    def _keys_of(text: str) -> np.ndarray:
        letters = np.frombuffer(text.encode(), np.uint8).astype(np.uint32)
        shifted = [letters[at : len(text) - _WORD + 1 + at] << 8 * at for at in range(_WORD)]
        return np.add.reduce(shifted, dtype=np.uint32)

    def find(self, sequence: str) -> list[tuple[Protein, int]]:
        """Each protein that holds the sequence, with its 1-based start."""
        sequence = sequence.replace("I", "L")
        if len(sequence) < _WORD:
            return []
        key = np.uint32(int.from_bytes(sequence[:_WORD].encode(), "little"))
        candidates = self._order[self._keys.searchsorted(key) : self._keys.searchsorted(key, "right")]
        offsets = [offset for offset in candidates.tolist() if self._text.startswith(sequence, offset)]
        owners = self._starts.searchsorted(offsets, "right") - 1
        return [
            (self.proteins[at], offset - self._starts[at] + 1)
            for at, offset in zip(owners, offsets, strict=True)
        ]

    def find_reversed(self, sequence: str) -> list[tuple[Protein, int]]:
        """Decoys are reversed, with neither, the last or both outer residues left in place."""
        return self.find(sequence[::-1]) or self.find(sequence[-2::-1]) or self.find(sequence[-2:0:-1])


def place_in_proteins(
    matches: pd.DataFrame, fasta: Path, class_unknown: np.ndarray, decoy_prefix: str | None
) -> None:
    """Fill in the proteins and starts that are missing, and which peptide of a decoy match is the decoy.

    `class_unknown` marks the rows whose engine does not tell TD from DD either.
    """
    targets, _ = read_target_proteins(fasta, decoy_prefix)
    proteome = _Proteome(targets)
    sequences = {side: bare(matches[f"PepSeq{side}"]) for side in "12"}
    _check_database(matches, proteome, sequences["1"], fasta)
    _find_decoy_sides(matches, proteome, sequences, class_unknown)
    named = pd.concat([matches["Protein1"], matches["Protein2"]])
    whole_words = named[~named.isin(_NAMELESS)].str.contains("|", regex=False).mean() > 0.5
    sided = matches["Decoy1"].astype(int) + matches["Decoy2"] == decoy_count(matches)
    for side in "12":
        protein, start, decoy = (f"{name}{side}" for name in ("Protein", "PepPos", "Decoy"))
        unplaced = matches[protein].isin(_NAMELESS) | matches[start].str.contains("^$|;$|^;|;;")
        rows = matches.assign(sequence=sequences[side])[sided & unplaced & (sequences[side] != "")]
        keys = list(zip(*(rows[name].tolist() for name in ("sequence", protein, start, decoy)), strict=True))
        placed = {key: _placed(proteome, *key, whole_words=whole_words) for key in set(keys)}
        for at, name in enumerate((protein, start)):
            matches.loc[rows.index, name] = pd.array([placed[key][at] for key in keys], dtype="str")
        log.info("Looked up %d peptides of column PepSeq%s in %s.", len(placed), side, fasta)


def _check_database(matches: pd.DataFrame, proteome: _Proteome, first: pd.Series, fasta: Path) -> None:
    targets = first[matches["isTT"] & (first != "")].unique()[:1000]
    found = sum(bool(proteome.find(sequence)) for sequence in targets)
    if found < len(targets) / 2:
        raise InputError(
            f"Only {found} of {len(targets)} target peptides are in {fasta}. "
            "Set input.fasta to the database that was searched."
        )


def _find_decoy_sides(
    matches: pd.DataFrame, proteome: _Proteome, sequences: dict[str, pd.Series], class_unknown: np.ndarray
) -> None:
    unsided = matches["isTD"] & ~matches["Decoy1"] & ~matches["Decoy2"] & is_crosslink(matches)
    absent = {}
    for side in "12":
        missing = [sequence for sequence in sequences[side][unsided].unique() if not proteome.find(sequence)]
        absent[side] = unsided & sequences[side].isin(missing)
    both = absent["1"] & absent["2"]
    for side in "12":
        matches[f"Decoy{side}"] |= absent[side] & (~both | class_unknown)
    matches["isDD"] |= both & class_unknown
    matches["isTD"] &= ~matches["isDD"]


def _placed(
    proteome: _Proteome, sequence: str, names: str, starts: str, decoy: bool, *, whole_words: bool
) -> tuple[str, str]:
    places = proteome.find_reversed(sequence) if decoy else proteome.find(sequence)
    if not places:
        return names, starts
    if names in _NAMELESS:
        found = [protein.header.split()[0] if whole_words else protein.accession for protein, _ in places]
        prefix = DECOY_PREFIX if decoy else ""
        return ";".join(prefix + name for name in found), ";".join(str(start) for _, start in places)
    by_name = {}
    for protein, start in reversed(places):
        by_name[protein.accession] = by_name[protein.header.split()[0]] = str(start)
    listed = names.split(";")
    given = starts.split(";") if starts.count(";") == names.count(";") else [""] * len(listed)
    filled = [
        start or by_name.get(target_accession(name) if decoy else name, "")
        for name, start in zip(listed, given, strict=True)
    ]
    return names, ";".join(filled) if any(filled) else starts
