"""Holding the peptides' starts against the FASTA file. I counts as L.

A tag or a removed methionine in the searched sequence shifts every link of a protein.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from xirtlike.formats.reference.fasta import Protein, occurrences
from xirtlike.formats.reference.protein_names import proteins_by_name
from xirtlike.formats.results.protein_lists import listed_places, names_in
from xirtlike.runtime.console import log

_NAMES_SHOWN = 8

# From a bare peptide, its proteins, its starts and its decoy flag, to the new lists.
Placing = Callable[[str, str, str, bool], tuple[str, str]]


def rewrite_places(
    matches: pd.DataFrame, side: str, sequences: pd.Series, place: Placing
) -> int:
    """Replace one side's lists in the rows of `sequences`, and count the peptides."""
    columns = [f"Protein{side}", f"PepPos{side}"]
    peptides = list(_peptides(matches, side, sequences))
    placed = {peptide: place(*peptide) for peptide in dict.fromkeys(peptides)}
    for number, name in enumerate(columns):
        cells = [placed[peptide][number] for peptide in peptides]
        matches.loc[sequences.index, name] = pd.array(cells, dtype="str")
    return len(placed)


def correct_starts(
    matches: pd.DataFrame,
    sequences: Mapping[str, pd.Series],
    rows: Mapping[str, pd.Series],
    database: Sequence[Protein],
    fasta: Path,
) -> None:
    """Give the targets the starts of the database, and warn of each contradiction.

    Args:
        matches: The table of matches, which is changed in place.
        sequences: The bare peptides, by side.
        rows: By side, a flag for each row whose peptide is a target.
    """
    names = names_in(*(matches[f"Protein{side}"][rows[side]] for side in "12"))
    entries = proteins_by_name(names, database)
    check = _StartCheck(
        {name: entry.sequence.replace("I", "L") for name, entry in entries.items()}
    )
    for side in "12":
        peptides = _peptides(matches, side, sequences[side][rows[side]])
        for sequence, proteins, starts, _ in dict.fromkeys(peptides):
            check.note(sequence, proteins, starts)
    if check.shifts:
        for side in "12":
            rewrite_places(matches, side, sequences[side][rows[side]], check.corrected)
        shifted = [
            f"{name} by {shifts.most_common(1)[0][0]:+}"
            for name, shifts in check.shifts.items()
        ]
        log.warning(
            "The results number some proteins otherwise than %s, as after a search "
            "with a tag. Their positions were moved to fit that file: %s.",
            fasta,
            _listed(shifted),
        )
    if check.lacking:
        log.warning(
            "Some peptides are not in their protein as %s has it: %s. Check that it "
            "is the database that was searched.",
            fasta,
            _listed(
                [f"{peptide} in {name}" for name, peptide in check.lacking.items()]
            ),
        )
    if absent := names - entries.keys() - {"sp", "tr", "decoy"}:
        log.warning(
            "%d of %d proteins are not in %s under that name, so their positions are "
            "not checked: %s.",
            *(len(absent), len(names), fasta, _listed(absent)),
        )


@dataclass
class _StartCheck:
    """The contradictions found so far.

    Attributes:
        sequences: By the table's name for the protein, with I as L.
        shifts: By protein, how many peptides must move by each number of residues.
        lacking: By protein, one peptide that is not in it.
    """

    sequences: dict[str, str]
    shifts: dict[str, Counter[int]] = field(
        default_factory=lambda: defaultdict(Counter)
    )
    lacking: dict[str, str] = field(default_factory=dict)

    def note(self, peptide: str, proteins: str, starts: str) -> None:
        for name, start in listed_places(proteins, starts):
            found = self._instead(peptide, name, start)
            if found == []:
                self.lacking[name] = min(peptide, self.lacking.get(name, peptide))
            elif found and start:
                self.shifts[name][min((at - int(start) for at in found), key=abs)] += 1

    def corrected(
        self, peptide: str, proteins: str, starts: str, _: bool
    ) -> tuple[str, str]:
        """A peptide that a renumbered protein lacks, as in its tag, has no start."""
        given = listed_places(proteins, starts)
        places = []
        for name, start in given:
            found = self._instead(peptide, name, start) if name in self.shifts else None
            new_starts = [start] if found is None else list(map(str, found)) or [""]
            places += [(name, new_start) for new_start in new_starts]
        if places == given:
            return proteins, starts
        names, new_starts = zip(*dict.fromkeys(places), strict=True)
        return ";".join(names), ";".join(new_starts) if any(new_starts) else ""

    def _instead(self, peptide: str, name: str, start: str) -> list[int] | None:
        """Where the peptide is; None if at `start`, or if the protein is unknown."""
        sequence = self.sequences.get(name)
        peptide = peptide.replace("I", "L")
        if sequence is None or (start and sequence.startswith(peptide, int(start) - 1)):
            return None
        return occurrences(peptide, sequence)


def _peptides(
    matches: pd.DataFrame, side: str, sequences: pd.Series
) -> Iterator[tuple[str, str, str, bool]]:
    columns = (f"Protein{side}", f"PepPos{side}", f"Decoy{side}")
    cells = [matches.loc[sequences.index, name].tolist() for name in columns]
    return zip(sequences.tolist(), *cells, strict=True)


def _listed(texts: Collection[str]) -> str:
    shown = ", ".join(sorted(texts)[:_NAMES_SHOWN])
    more = len(texts) - _NAMES_SHOWN
    return f"{shown} and {more} more" if more > 0 else shown
