"""Holding the peptides' starts against the FASTA file. I counts as L.

A tag or a removed methionine in the searched sequence shifts every link of a protein.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd

from xirtlike.formats.reference.decoy_accessions import target_accession
from xirtlike.formats.reference.fasta import Protein, occurrences
from xirtlike.formats.reference.protein_names import proteins_by_name
from xirtlike.formats.results.protein_lists import listed_places, names_in
from xirtlike.runtime.console import log
from xirtlike.runtime.wording import some_of

# From a bare peptide, its proteins, its starts and its decoy flag, to the new lists.
Placing = Callable[[str, str, str, bool], tuple[str, str]]


def target_forms(peptide: str, is_decoy: bool) -> list[str]:
    """A decoy is a target reversed with neither, the last or both ends in place."""
    backwards = peptide[::-1]
    return [backwards, backwards[1:], backwards[1:-1]] if is_decoy else [peptide]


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
    database: Sequence[Protein],
    fasta: Path,
) -> None:
    """Fill in starts, move those of targets to fit, and warn of each contradiction.

    `sequences` has, by side, the bare peptides of the rows to change in place.
    """
    names = names_in(matches["Protein1"], matches["Protein2"])
    entries = proteins_by_name(names | set(map(target_accession, names)), database)
    check = _StartCheck(
        {name: entry.sequence.replace("I", "L") for name, entry in entries.items()}
    )
    for side in "12":
        for peptide in dict.fromkeys(_peptides(matches, side, sequences[side])):
            check.note(*peptide)
    for side in "12":
        rewrite_places(matches, side, sequences[side], check.corrected)
    check.warn(fasta.name)


class _StartCheck:
    """The contradictions found so far.

    Attributes:
        sequences: By the table's name for the protein, with I as L.
        targets: The proteins of the target peptides.
        shifts: By protein, how many peptides must move by each number of residues,
            0 included.
        lacking: By protein, one peptide that is not in it.
    """

    def __init__(self, sequences: dict[str, str]) -> None:
        self.sequences = sequences
        self.targets: set[str] = set()
        self.shifts: dict[str, Counter[int]] = defaultdict(Counter)
        self.lacking: dict[str, str] = {}

    def note(self, peptide: str, proteins: str, starts: str, is_decoy: bool) -> None:
        if is_decoy:
            return
        for name, start in listed_places(proteins, starts):
            self.targets.add(name)
            found = self._starts(peptide, name, is_decoy)
            if name in self.sequences and not found:
                self.lacking[name] = min(peptide, self.lacking.get(name, peptide))
            elif found and start:
                self.shifts[name][min((at - int(start) for at in found), key=abs)] += 1

    def corrected(
        self, peptide: str, proteins: str, starts: str, is_decoy: bool
    ) -> tuple[str, str]:
        """A peptide that a renumbered protein lacks, as in its tag, has no start."""
        given = listed_places(proteins, starts)
        places = []
        for name, start in given:
            found = list(map(str, self._starts(peptide, name, is_decoy)))
            if start in found or (start and is_decoy):
                found = [start]
            elif not found:
                found = ["" if self._is_renumbered(name) else start]
            places += [(name, new_start) for new_start in found]
        if places == given:
            return proteins, starts
        names, listed = zip(*dict.fromkeys(places), strict=True)
        return ";".join(names), ";".join(listed) if any(listed) else ""

    def warn(self, fasta: str) -> None:
        moved = sorted(name for name, shifts in self.shifts.items() if any(shifts))
        if moved:
            log.warning(
                "Some peptides do not start where %s has them, as after a search with "
                "a tag or another version of the sequence. They were moved to fit it: "
                "%s.",
                fasta,
                some_of(map(self._move_in_words, moved)),
            )
        if lacking := [
            f"{peptide} in {name}" for name, peptide in self.lacking.items()
        ]:
            log.warning(
                "Some peptides are not in their protein as %s has it: %s. Check that "
                "it is the database that was searched.",
                fasta,
                some_of(sorted(lacking)),
            )
        if absent := sorted(self.targets - self.sequences.keys()):
            log.warning(
                "%d of %d proteins are not in %s under that name, so their positions "
                "are not checked: %s.",
                *(len(absent), len(self.targets), fasta, some_of(absent)),
            )

    def _is_renumbered(self, name: str) -> bool:
        shifts = self.shifts.get(name, Counter())
        return 2 * shifts[0] < shifts.total()

    def _move_in_words(self, name: str) -> str:
        shifts = self.shifts[name]
        moved = shifts.total() - shifts[0]
        commonest = max(filter(None, shifts), key=shifts.__getitem__)
        return f"{name} by {commonest:+} ({moved} of {shifts.total()} peptides)"

    def _starts(self, peptide: str, name: str, is_decoy: bool) -> list[int]:
        sequence = self.sequences.get(target_accession(name) if is_decoy else name, "")
        for form in target_forms(peptide.replace("I", "L"), is_decoy):
            if form and (found := occurrences(form, sequence)):
                return found
        return []


def _peptides(
    matches: pd.DataFrame, side: str, sequences: pd.Series
) -> Iterator[tuple[str, str, str, bool]]:
    columns = (f"Protein{side}", f"PepPos{side}", f"Decoy{side}")
    cells = [matches.loc[sequences.index, name].tolist() for name in columns]
    return zip(sequences.tolist(), *cells, strict=True)
