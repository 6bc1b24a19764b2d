"""Finding peptides in a FASTA file, where results lack proteins. I counts as L."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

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
_HAS_GAP = "^$|;$|^;|;;"
_SAMPLE = 1000  # peptides


class _Occurrence(NamedTuple):
    protein: Protein
    start: int  # counted from 1


class _ProteinIndex:
    """All sequences end to end, with the places of each word of four residues."""

    def __init__(self, proteins: Sequence[Protein]) -> None:
        self._proteins = proteins
        sequences = [protein.sequence for protein in proteins]
        joined = "@".join(sequences) + "@" * _WORD
        self._text = joined.replace("I", "L")
        lengths = [len(sequence) + 1 for sequence in sequences]
        self._starts = np.cumsum([0, *lengths])
        letters = np.frombuffer(self._text.encode(), np.uint8)
        windows = np.lib.stride_tricks.sliding_window_view(letters, _WORD)
        words = windows.copy().view("<u4").ravel()
        self._order = np.argsort(words, kind="stable")
        self._words = words[self._order]

    def find(self, sequence: str) -> list[_Occurrence]:
        """Find every occurrence of a peptide.

        Args:
            sequence: Its residues. One of fewer than four is never found.
        """
        sequence = sequence.replace("I", "L")
        if len(sequence) < _WORD:
            return []
        first_letters = sequence[:_WORD].encode()
        word = np.uint32(int.from_bytes(first_letters, "little"))
        first = self._words.searchsorted(word)
        last = self._words.searchsorted(word, "right")
        candidates = self._order[first:last].tolist()
        offsets = [
            offset for offset in candidates if self._text.startswith(sequence, offset)
        ]
        owners = self._starts.searchsorted(offsets, "right") - 1
        return [
            _Occurrence(self._proteins[owner], offset - self._starts[owner] + 1)
            for owner, offset in zip(owners, offsets, strict=True)
        ]

    def find_reversed(self, sequence: str) -> list[_Occurrence]:
        """Find the targets that a decoy peptide was made from.

        Args:
            sequence: A target reversed, with neither, the last or both ends left in
                place.
        """
        backwards = sequence[::-1]
        return (
            self.find(backwards)
            or self.find(backwards[1:])
            or self.find(backwards[1:-1])
        )


def place_in_proteins(
    matches: pd.DataFrame,
    fasta: Path,
    class_unknown: np.ndarray,
    decoy_prefix: str | None,
) -> None:
    """Fill in missing proteins and starts, and which peptide of a match is the decoy.

    Args:
        matches: The table of matches, which is changed in place.
        fasta: The database that was searched.
        class_unknown: The rows whose engine does not tell TD from DD either; shape
            (matches,).
        decoy_prefix: As `input.decoy_prefix`.

    Raises:
        InputError: The file is unreadable, or lacks most target peptides.
    """
    targets, _ = read_target_proteins(fasta, decoy_prefix)
    index = _ProteinIndex(targets)
    sequences = {side: bare(matches[f"PepSeq{side}"]) for side in "12"}
    _check_database(index, sequences["1"][matches["isTT"]], fasta)
    _find_decoy_sides(matches, index, sequences, class_unknown)

    place = partial(_placed, index, whole_words=_names_are_whole_words(matches))
    flagged_sides = matches["Decoy1"].astype(int) + matches["Decoy2"]
    sides_are_known = flagged_sides == decoy_count(matches)
    for side, sequence in sequences.items():
        proteins = f"Protein{side}"
        starts = f"PepPos{side}"
        is_nameless = matches[proteins].isin(_NAMELESS)
        is_unplaced = is_nameless | matches[starts].str.contains(_HAS_GAP)
        rows = sides_are_known & is_unplaced & (sequence != "")
        if not rows.any():
            continue
        given = matches.loc[rows, [proteins, starts, f"Decoy{side}"]]
        given.insert(0, "sequence", sequence[rows])
        peptides = list(given.itertuples(index=False, name=None))
        placed = {peptide: place(*peptide) for peptide in set(peptides)}
        for number, name in enumerate((proteins, starts)):
            cells = [placed[peptide][number] for peptide in peptides]
            matches.loc[rows, name] = pd.array(cells, dtype="str")
        log.info(
            "Looked up %d peptides of column PepSeq%s in %s.", len(placed), side, fasta
        )


def _names_are_whole_words(matches: pd.DataFrame) -> bool:
    """Whether the table says `sp|P02768|ALBU_HUMAN`, and not `P02768`."""
    names = pd.concat([matches["Protein1"], matches["Protein2"]])
    names = names[~names.isin(_NAMELESS)]
    return names.str.contains("|", regex=False).mean() > 0.5


def _check_database(index: _ProteinIndex, targets: pd.Series, fasta: Path) -> None:
    """Refuse a database that lacks most target peptides.

    Args:
        index: Its proteins.
        targets: Bare sequences.
        fasta: The file, for the message.
    """
    sample = targets[targets != ""].unique()[:_SAMPLE]
    found = sum(1 for sequence in sample if index.find(sequence))
    if found < len(sample) / 2:
        raise InputError(
            f"Only {found} of {len(sample)} target peptides are in {fasta}. "
            "Set input.fasta to the database that was searched."
        )


def _find_decoy_sides(
    matches: pd.DataFrame,
    index: _ProteinIndex,
    sequences: dict[str, pd.Series],
    class_unknown: np.ndarray,
) -> None:
    """Flag the peptides of a decoy match that are not in the database.

    Args:
        matches: The table of matches, which is changed in place.
        index: The target proteins.
        sequences: The bare peptides of each side.
        class_unknown: The rows that may turn out to be DD; shape (matches,).
    """
    has_side = matches["Decoy1"] | matches["Decoy2"]
    unsided = matches["isTD"] & ~has_side & is_crosslink(matches)
    absent = {}
    for side, peptides in sequences.items():
        candidates = peptides[unsided].unique()
        missing = [sequence for sequence in candidates if not index.find(sequence)]
        absent[side] = unsided & peptides.isin(missing)
    both = absent["1"] & absent["2"]
    for side in "12":
        is_decoy = absent[side] & (~both | class_unknown)
        matches[f"Decoy{side}"] |= is_decoy
    matches["isDD"] |= both & class_unknown
    matches["isTD"] &= ~matches["isDD"]


def _placed(
    index: _ProteinIndex,
    sequence: str,
    names: str,
    starts: str,
    decoy: bool,
    *,
    whole_words: bool,
) -> tuple[str, str]:
    """Complete the lists of proteins and starts of one peptide.

    Args:
        index: The target proteins.
        sequence: The bare peptide.
        names: Its proteins as the table has them.
        starts: Its starts as the table has them.
        decoy: It is a decoy.
        whole_words: Write `sp|P02768|ALBU_HUMAN`, and not `P02768`.
    """
    found = index.find_reversed(sequence) if decoy else index.find(sequence)
    if not found:
        return names, starts
    if names not in _NAMELESS:
        return names, _filled_starts(found, names, starts, decoy)
    prefix = DECOY_PREFIX if decoy else ""
    listed = [
        protein.name if whole_words else protein.accession for protein, _ in found
    ]
    names = ";".join(prefix + name for name in listed)
    starts = ";".join(str(start) for _, start in found)
    return names, starts


def _filled_starts(
    found: list[_Occurrence], names: str, starts: str, decoy: bool
) -> str:
    """Fill in the starts that are unknown in the proteins that the table names.

    Args:
        found: Where the database has the peptide.
        names: A `;` list.
        starts: A `;` list, with gaps.
        decoy: The names are those of decoys.
    """
    first_start: dict[str, str] = {}
    for protein, start in found:
        first_start.setdefault(protein.accession, str(start))
        first_start.setdefault(protein.name, str(start))
    listed = names.split(";")
    filled = starts.split(";")
    if len(filled) != len(listed):
        filled = [""] * len(listed)
    for place, name in enumerate(listed):
        target = target_accession(name) if decoy else name
        filled[place] = filled[place] or first_start.get(target, "")
    return ";".join(filled) if any(filled) else starts
