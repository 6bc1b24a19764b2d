"""Finding peptides in a FASTA file, where results lack proteins. I counts as L."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from xirtlike.formats.reference.decoy_accessions import DECOY_PREFIX
from xirtlike.formats.reference.decoy_proteins import read_target_proteins
from xirtlike.formats.reference.fasta import Protein
from xirtlike.formats.results.engines.discoverer import XLINKX
from xirtlike.formats.results.result_format import ENGINE
from xirtlike.formats.results.start_checks import (
    correct_starts,
    rewrite_places,
    target_forms,
)
from xirtlike.matches import bare, decoy_count, is_crosslink
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

_WORD = 4  # residues in a key of the index
_NAMELESS = ("", "sp", "tr", "decoy")
_SAMPLE = 1000  # peptides
_BEYOND_CHANCE = 8  # residues
_FEW_REAL_DECOYS = 0.05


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


def place_in_proteins(
    matches: pd.DataFrame, fasta: Path, decoy_prefix: str | None
) -> None:
    """Fill in proteins, starts and which peptide is the decoy, and correct the starts.

    The table is changed in place.

    Raises:
        InputError: The file is unreadable, or lacks most target peptides.
    """
    targets, _ = read_target_proteins(fasta, decoy_prefix)
    index = _ProteinIndex(targets)
    sequences = {side: bare(matches[f"PepSeq{side}"]) for side in "12"}
    _check_database(index, sequences["1"][matches["isTT"]], fasta)
    _warn_of_real_decoys(matches, index, sequences, fasta)
    _find_decoy_sides(matches, index, sequences)

    flagged_sides = matches["Decoy1"].astype(int) + matches["Decoy2"]
    sides_are_known = flagged_sides == decoy_count(matches)
    place = partial(_placed, index, whole_words=_names_are_whole_words(matches))
    named = {}
    for side, sequence in sequences.items():
        is_known = sides_are_known & (sequence != "")
        is_nameless = matches[f"Protein{side}"].isin(_NAMELESS)
        named[side] = sequence[is_known & ~is_nameless]
        if count := rewrite_places(
            matches, side, sequence[is_known & is_nameless], place
        ):
            log.info(
                "Looked up %d peptides of column PepSeq%s in %s.", count, side, fasta
            )
    correct_starts(matches, named, targets, fasta)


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


def _warn_of_real_decoys(
    matches: pd.DataFrame,
    index: _ProteinIndex,
    sequences: dict[str, pd.Series],
    fasta: Path,
) -> None:
    """Only a few short decoys are in the targets by chance."""
    decoys = pd.concat([sequences[side][matches[f"Decoy{side}"]] for side in "12"])
    sample = decoys[decoys.str.len() >= _BEYOND_CHANCE].unique()[:_SAMPLE]
    real = [sequence for sequence in sample if index.find(sequence)]
    if len(real) > max(_FEW_REAL_DECOYS * len(sample), 2):
        log.warning(
            "%d of %d decoy peptides, such as %s, are in target proteins of %s. If "
            "they are no decoys, the FDR is wrong: check the decoy flags and "
            "input.decoy_prefix.",
            *(len(real), len(sample), real[0], fasta.name),
        )


def _find_decoy_sides(
    matches: pd.DataFrame, index: _ProteinIndex, sequences: dict[str, pd.Series]
) -> None:
    """Flag the peptides of a decoy match that are not in the database."""
    # XlinkX does not tell TD from DD either.
    engines = matches.get(ENGINE, pd.Series("", matches.index))
    class_unknown = engines == XLINKX.name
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
    """The lists of proteins and starts of a peptide that came without proteins."""
    found = next(filter(None, map(index.find, target_forms(sequence, decoy))), [])
    if not found:
        return names, starts
    prefix = DECOY_PREFIX if decoy else ""
    listed = [
        protein.name if whole_words else protein.accession for protein, _ in found
    ]
    names = ";".join(prefix + name for name in listed)
    starts = ";".join(str(start) for _, start in found)
    return names, starts
