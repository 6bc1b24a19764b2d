"""Every peptide that a search considers: targets, decoys and their modified forms, by ascending mass."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from xirtlike.chemistry.crosslinkers import C_TERMINUS, N_TERMINUS
from xirtlike.chemistry.residues import WATER
from xirtlike.formats.reference.decoy_accessions import DECOY_PREFIX
from xirtlike.formats.reference.decoy_proteins import (
    example_names,
    read_target_proteins,
)
from xirtlike.formats.reference.fasta import Protein
from xirtlike.runtime.console import log
from xirtlike.search.alphabet import Alphabet, Residue
from xirtlike.search.digest import Digest, check_size, decoys, digest, recognised
from xirtlike.search.records import MASS_STEPS, Peptides
from xirtlike.search.settings import (
    PEPTIDE_C_TERMINUS,
    PEPTIDE_N_TERMINUS,
    SearchSettings,
)

_MODIFICATION_COST = 1.0


@dataclass(frozen=True)
class Database:
    peptides: Peptides
    alphabet: Alphabet
    digest: Digest
    target_of: (
        np.ndarray
    )  # by sequence, its row in the digest; decoys come after all targets
    accessions: list[str]

    def is_decoy(self, peptide: np.ndarray) -> np.ndarray:
        return self.peptides.sequence[peptide] >= len(self.digest.length)

    def letters(self, peptide: int) -> bytes:
        """The sequence of a peptide or, for a decoy, of its target."""
        return (
            self.digest.letters[self.target_of[self.peptides.sequence[peptide]]]
            .tobytes()
            .rstrip(b"\0")
        )

    def places(self, peptide: int) -> tuple[str, str]:
        """Proteins and start positions as `;` lists. A decoy stands where its target does."""
        sequence = self.peptides.sequence[peptide]
        target = self.target_of[sequence]
        places = slice(*self.digest.first_place[target : target + 2])
        prefix = "" if sequence == target else DECOY_PREFIX
        names = [
            prefix + self.accessions[protein]
            for protein in self.digest.place_protein[places].tolist()
        ]
        return ";".join(names), ";".join(
            map(str, self.digest.place_position[places].tolist())
        )


def read_targets(fasta: str | Path, decoy_prefix: str | None = None) -> list[Protein]:
    targets, dropped = read_target_proteins(fasta, decoy_prefix)
    if dropped:
        log.warning(
            "%s: its %d decoy proteins are left out, as xirtlike makes its own: %s.",
            *(fasta, len(dropped), example_names(dropped)),
        )
    return targets


def build_database(
    proteins: Sequence[Protein], settings: SearchSettings, seed: int = 0
) -> Database:
    targets = digest(proteins, settings)
    decoy_letters, decoy_targets = decoys(targets, settings.enzyme)
    target_of = np.append(np.arange(len(targets.length)), decoy_targets)
    alphabet = Alphabet()
    codes = _encode(
        np.vstack([targets.letters, decoy_letters]),
        targets,
        target_of,
        alphabet,
        settings,
    )
    code_mass = alphabet.masses()
    mass = np.full(len(targets.length), WATER)
    for column in codes[: len(mass)].T:
        mass += code_mass[column]
    codes, sequence, shift, count = _with_variable_modifications(
        codes, alphabet, settings
    )
    mass = (mass[target_of[sequence]] + shift).round(7)
    # Ties go to whichever peptide comes first, so equal masses must not stand targets first.
    order = np.random.default_rng(seed).permutation(len(mass))
    order = order[np.argsort(mass[order], kind="stable")]
    mass, sequence = mass[order], sequence[order]
    steps = np.bincount((mass * MASS_STEPS).astype(np.int64).clip(0) + 1)
    peptides = Peptides(
        codes=codes[order],
        length=targets.length[target_of[sequence]].astype(np.uint8),
        mass=mass,
        cost=(
            targets.cost[target_of[sequence]] + _MODIFICATION_COST * count[order]
        ).astype(np.float32),
        sequence=sequence.astype(np.int32),
        first_at=np.cumsum(steps, dtype=np.int32),
        code_mass=alphabet.masses(),
    )
    return Database(
        peptides,
        alphabet,
        targets,
        target_of,
        [protein.accession for protein in proteins],
    )


def _encode(
    letters: np.ndarray,
    targets: Digest,
    target_of: np.ndarray,
    alphabet: Alphabet,
    settings: SearchSettings,
) -> np.ndarray:
    present = [
        letter
        for letter in range(ord("A"), ord("Z") + 1)
        if (targets.letters == letter).any()
    ]
    fixed = [
        (token, site)
        for token, *sites in map(str.split, settings.fixed_modifications)
        for site in sites
    ]

    def table(termini: Sequence[str] = (), cut_at: str = "") -> np.ndarray:
        codes = np.zeros(256, np.uint8)
        for letter in present:
            residue = Residue(
                chr(letter), frozenset(termini), cut=chr(letter) in cut_at
            )
            for token, site in fixed:
                residue = (
                    residue.modified(token, site, variable=False)
                    if residue.offers(site)
                    else residue
                )
            codes[letter] = alphabet.code(residue)
        return codes

    codes = table()[letters]
    rows, last = np.arange(len(letters)), targets.length[target_of] - 1
    codes[:, 0] = np.where(
        targets.starts_protein[target_of],
        table([PEPTIDE_N_TERMINUS, N_TERMINUS])[letters[:, 0]],
        table([PEPTIDE_N_TERMINUS], recognised(settings.enzyme, "before"))[
            letters[:, 0]
        ],
    )
    codes[rows, last] = np.where(
        targets.ends_protein[target_of],
        table([PEPTIDE_C_TERMINUS, C_TERMINUS])[letters[rows, last]],
        table([PEPTIDE_C_TERMINUS], recognised(settings.enzyme, "after"))[
            letters[rows, last]
        ],
    )
    return codes


def _with_variable_modifications(
    codes: np.ndarray, alphabet: Alphabet, settings: SearchSettings
) -> tuple[np.ndarray, ...]:
    """(codes, row of the unmodified peptide, added mass, number of modifications) of every form."""
    choices = [
        (token, site)
        for token, *sites in map(str.split, settings.variable_modifications)
        for site in sites
    ]
    total = len(codes)
    forms = [(codes, np.arange(total), np.zeros(total), np.zeros(total, np.uint8))]
    # Modifications are added in the order of (position, choice), so that each form arises once.
    level = [(forms[0], np.full(total, -1))]
    for _ in range(settings.max_modifications):
        parents, level = level, []
        for choice, (token, site) in enumerate(choices):
            recoded = alphabet.recoding(token, site, variable=True)
            code_mass = alphabet.masses()
            for (parent, sequence, shift, count), latest in parents:
                row, column = np.nonzero(recoded[parent])
                turn = column * len(choices) + choice
                later = turn > latest[row]
                row, column = row[later], column[later]
                check_size(total := total + len(row))
                child, old = parent[row], parent[row, column]
                child[np.arange(len(row)), column] = recoded[old]
                added = code_mass[recoded[old]] - code_mass[old]
                forms.append((child, sequence[row], shift[row] + added, count[row] + 1))
                level.append((forms[-1], turn[later]))
    return tuple(map(np.concatenate, zip(*forms, strict=True)))
