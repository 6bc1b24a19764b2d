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
from xirtlike.formats.reference.protein_names import proteins_by_name
from xirtlike.formats.results.protein_lists import listed_places
from xirtlike.formats.results.start_checks import correct_starts, rewrite_places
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
        """Every occurrence of a peptide. One of fewer than four residues has none."""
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
        """A decoy's targets: reversed with neither, the last or both ends in place."""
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
    """Fill in proteins, starts and which peptide is the decoy, and correct the starts.

    Args:
        matches: The table of matches, which is changed in place.
        fasta: The database that was searched.
        class_unknown: The rows whose engine does not tell TD from DD either.
        decoy_prefix: As `input.decoy_prefix`.

    Raises:
        InputError: The file is unreadable, or lacks most target peptides.
    """
    targets, _ = read_target_proteins(fasta, decoy_prefix)
    index = _ProteinIndex(targets)
    sequences = {side: bare(matches[f"PepSeq{side}"]) for side in "12"}
    _check_database(index, sequences["1"][matches["isTT"]], fasta)
    _find_decoy_sides(matches, index, sequences, class_unknown)

    flagged_sides = matches["Decoy1"].astype(int) + matches["Decoy2"]
    sides_are_known = flagged_sides == decoy_count(matches)
    is_known = {side: sides_are_known & (sequences[side] != "") for side in "12"}
    is_target = {side: is_known[side] & ~matches[f"Decoy{side}"] for side in "12"}
    correct_starts(matches, sequences, is_target, targets, fasta)

    place = partial(_placed, index, whole_words=_names_are_whole_words(matches))
    for side, sequence in sequences.items():
        is_nameless = matches[f"Protein{side}"].isin(_NAMELESS)
        is_unplaced = is_nameless | matches[f"PepPos{side}"].str.contains(_HAS_GAP)
        if (unplaced := is_known[side] & is_unplaced).any():
            count = rewrite_places(matches, side, sequence[unplaced], place)
            log.info(
                "Looked up %d peptides of column PepSeq%s in %s.", count, side, fasta
            )


def _names_are_whole_words(matches: pd.DataFrame) -> bool:
    """Whether the table says `sp|P02768|ALBU_HUMAN`, and not `P02768`."""
    names = pd.concat([matches["Protein1"], matches["Protein2"]])
    names = names[~names.isin(_NAMELESS)]
    return names.str.contains("|", regex=False).mean() > 0.5


def _check_database(index: _ProteinIndex, targets: pd.Series, fasta: Path) -> None:
    """Refuse a database that lacks most target peptides."""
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

    The rows of `class_unknown` may turn out to be DD.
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
    """Complete the lists of proteins and starts of one peptide."""
    found = index.find_reversed(sequence) if decoy else index.find(sequence)
    if not found:
        return names, starts
    if names not in _NAMELESS:
        return _filled_starts(found, names, starts, decoy)
    prefix = DECOY_PREFIX if decoy else ""
    listed = [
        protein.name if whole_words else protein.accession for protein, _ in found
    ]
    names = ";".join(prefix + name for name in listed)
    starts = ";".join(str(start) for _, start in found)
    return names, starts


def _filled_starts(
    found: list[_Occurrence], names: str, starts: str, decoy: bool
) -> tuple[str, str]:
    """Fill the gaps among the starts. A protein is listed once for each occurrence."""
    given = listed_places(names, starts)
    targets = {name: target_accession(name) if decoy else name for name, _ in given}
    entries = proteins_by_name(targets.values(), [protein for protein, _ in found])
    places = []
    for name, start in given:
        entry = entries.get(targets[name])
        known = [str(at) for protein, at in found if protein is entry]
        places += [(name, at) for at in ([start] if start or not known else known)]
    if places == given:
        return names, starts
    new_names, new_starts = zip(*dict.fromkeys(places), strict=True)
    return ";".join(new_names), ";".join(new_starts)
