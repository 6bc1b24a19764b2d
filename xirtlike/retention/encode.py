"""Peptide pairs as arrays. Each distinct peptide is held, and later encoded, once."""

import hashlib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xirtlike.chemistry.modifications import MODIFICATIONS, modification_mass
from xirtlike.chemistry.residues import AMINO_ACIDS, atom_counts

LINKED = "*"

# An ambiguous or rare residue counts as the mean of these.
_STAND_INS = {"B": "DN", "J": "IL", "O": "K", "U": "C", "X": AMINO_ACIDS, "Z": "EQ"}
_TYPICAL_ATOM_COUNTS = {"C": 4.0, "H": 8.0, "N": 2.0, "O": 2.0, "S": 1.0, "P": 1.0}
_TYPICAL_MASS = 200  # Da

# What any residue has, seen in training or not: amino acid, link, and the make-up of
# its modifications.
TRAITS = (
    *AMINO_ACIDS,
    "linked",
    "modified",
    "mass",
    *(f"atom {atom}" for atom in _TYPICAL_ATOM_COUNTS),
)

_RESIDUE = re.compile(r"[A-Z][^A-Z]*")
_N_TERMINAL = re.compile(r"^([^A-Z]+)-([A-Z])")
_MODIFICATION = re.compile(r"\(([^()]+)\)|([a-z][a-z0-9_]*)")
_SITE_RANGE = 1 << 16
_CHARGE_RANGE = 128


@dataclass(frozen=True)
class Pairs:
    """Rows of a table as indices into distinct peptides. Peptide 0 is the empty one.

    Attributes:
        tokens: The kinds of residue, such as "A", "Mox" and "K*" (a linked lysine).
        residues: All peptides end to end, as indices into `tokens`.
        starts: Per peptide, where it begins in `residues`.
        lengths: Per peptide, its number of residues.
        first: Per row, the longer peptide, so that the file's order does not matter.
        second: Per row, the shorter peptide; 0 where there is none.
        charge: Per row; 0 where it is unknown.
    """

    tokens: tuple[str, ...]
    residues: np.ndarray
    starts: np.ndarray
    lengths: np.ndarray
    first: np.ndarray
    second: np.ndarray
    charge: np.ndarray

    def __len__(self) -> int:
        return len(self.first)

    @property
    def has_peptide(self) -> np.ndarray:
        """Per row, whether there is anything to predict."""
        return self.lengths[self.first] > 0

    def take(self, rows: np.ndarray) -> "Pairs":
        """Select rows. The peptides are shared, not copied."""
        return replace(
            self,
            first=self.first[rows],
            second=self.second[rows],
            charge=self.charge[rows],
        )

    def alone(self, side: int) -> "Pairs":
        """Each row's longer (1) or shorter (2) peptide, with an empty second input."""
        peptide = self.first if side == 1 else self.second
        return replace(self, first=peptide, second=np.zeros_like(peptide))

    def peptides(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows' distinct peptides, longest first, and each row's two places there."""
        both = np.concatenate([self.first, self.second])
        peptides = np.unique(both)
        peptides = peptides[np.argsort(-self.lengths[peptides], kind="stable")]
        first, second = np.split(pd.Index(peptides).get_indexer(both), 2)
        return peptides, first, second

    def spell(self, peptides: np.ndarray) -> np.ndarray:
        """Write peptides end to end, as indices into `tokens`."""
        lengths = self.lengths[peptides]
        new_starts = np.cumsum(lengths) - lengths
        shifts = np.repeat(self.starts[peptides] - new_starts, lengths)
        places = np.arange(len(shifts)) + shifts
        return self.residues[places]

    def peptide_token_counts(self, peptides: np.ndarray) -> np.ndarray:
        """Count each token in each peptide, shape (peptides, tokens), float32."""
        rows = len(peptides)
        columns = len(self.tokens)
        owner = np.repeat(np.arange(rows), self.lengths[peptides])
        cells = owner * columns + self.spell(peptides)
        counts = np.bincount(cells, minlength=rows * columns)
        return counts.reshape(rows, columns).astype(np.float32)

    def token_counts(self) -> np.ndarray:
        """Count each token in each row, shape (rows, tokens), float32."""
        counts = self.peptide_token_counts(self.first)
        counts += self.peptide_token_counts(self.second)
        return counts

    def distinct(self, by_charge: bool) -> tuple[np.ndarray, np.ndarray]:
        """One row for each distinct input, and for every row its place among those."""
        key = self.first.astype(np.int64) * len(self.lengths) + self.second
        if by_charge:
            charge = np.clip(self.charge, 0, _CHARGE_RANGE - 1)
            key = key * _CHARGE_RANGE + charge.astype(np.int64)
        _, rows, place = np.unique(key, return_index=True, return_inverse=True)
        return rows, place


def encode_pairs(table: pd.DataFrame, concatenate: bool = False) -> Pairs:
    """Encode the peptides and, where the table has them, link sites and charges.

    `concatenate` joins each pair into one sequence, the longer peptide first.
    """
    # The empty peptide leads, and sorts first, so that it is number 0.
    columns = [pd.Series([""]), table["PepSeq1"], table["PepSeq2"]]
    sequences = pd.concat(columns, ignore_index=True)
    sequence_of, distinct_sequences = pd.factorize(sequences, sort=True)
    first_sites = _numbers(table, "LinkPos1")
    second_sites = _numbers(table, "LinkPos2")
    sites = np.concatenate([[0], first_sites, second_sites]).astype(np.int64)
    sites[sequence_of == 0] = 0

    # A peptide is a sequence with its link site.
    keys = sequence_of.astype(np.int64) * _SITE_RANGE + sites
    peptide_of, distinct_keys = pd.factorize(keys, sort=True)
    peptide_sequence, peptide_site = np.divmod(distinct_keys, _SITE_RANGE)
    spelled: list[str] = []
    lengths = np.zeros(len(distinct_keys), np.int64)
    texts = distinct_sequences[peptide_sequence].tolist()
    for peptide, site in enumerate(peptide_site.tolist()):
        own = _tokens(texts[peptide], site)
        lengths[peptide] = len(own)
        spelled += own
    residues, tokens = pd.factorize(np.array(spelled, object), sort=True)

    one, other = np.split(peptide_of[1:], 2)
    is_shorter = lengths[one] < lengths[other]
    same_length = lengths[one] == lengths[other]
    swap = np.where(same_length, one < other, is_shorter)
    pairs = Pairs(
        tokens=tuple(tokens),
        residues=residues.astype(np.int32),
        starts=np.cumsum(lengths) - lengths,
        lengths=lengths,
        first=np.where(swap, other, one),
        second=np.where(swap, one, other),
        charge=_numbers(table, "Charge"),
    )
    if concatenate:
        return _pseudo_linear(pairs)
    return pairs


def _numbers(table: pd.DataFrame, column: str) -> np.ndarray:
    """A column as float32, with 0 for what is missing."""
    if column not in table:
        return np.zeros(len(table), np.float32)
    return table[column].to_numpy(np.float32, na_value=0)


def _tokens(sequence: str, site: int) -> list[str]:
    """One for each residue. A terminal modification goes with the outer residue."""
    tokens = _RESIDUE.findall(_N_TERMINAL.sub(r"\2\1-", sequence))
    if 0 < site <= len(tokens):
        tokens[site - 1] += LINKED
    return tokens


def _pseudo_linear(pairs: Pairs) -> Pairs:
    """Make each distinct pair one peptide."""
    peptide_count = len(pairs.lengths)
    key_of_row = pairs.first.astype(np.int64) * peptide_count + pairs.second
    joined_of, keys = pd.factorize(key_of_row)
    with_empty = np.append(0, keys)
    parts = np.column_stack(np.divmod(with_empty, peptide_count))
    lengths = pairs.lengths[parts].sum(axis=1)
    return replace(
        pairs,
        residues=pairs.spell(parts.ravel()),
        starts=np.cumsum(lengths) - lengths,
        lengths=lengths,
        first=joined_of + 1,
        second=np.zeros_like(joined_of),
    )


def text_hashes(texts: Iterable[str]) -> np.ndarray:
    """64 bits for each text. Stored models hold them, so they never change."""
    digests = [hashlib.blake2b(text.encode(), digest_size=8).digest() for text in texts]
    return np.frombuffer(b"".join(digests), "<u8")


def token_traits(tokens: Sequence[str], own_tokens: Sequence[str]) -> np.ndarray:
    """One row per token: `TRAITS`, then a 1 for each of `own_tokens` that it is."""
    width = len(TRAITS) + len(own_tokens)
    traits = np.zeros((len(tokens), width), np.float32)
    for row, token in zip(traits, tokens, strict=True):
        amino_acids = _STAND_INS.get(token[0], token[0])
        for amino_acid in amino_acids:
            row[TRAITS.index(amino_acid)] = 1 / len(amino_acids)
        row[TRAITS.index("linked")] = token.endswith(LINKED)
        for bracketed, plain in _MODIFICATION.findall(token[1:]):
            _add_modification(row, bracketed or plain)
        for name in (token, token.removesuffix(LINKED)):
            if name in own_tokens:
                column = len(TRAITS) + own_tokens.index(name)
                row[column] = 1
    return traits


def _add_modification(traits: np.ndarray, modification: str) -> None:
    """Add a modification's mass, and its atoms if known, to one token's traits."""
    mass = modification_mass(modification) or 0
    traits[TRAITS.index("modified")] = 1
    traits[TRAITS.index("mass")] += np.tanh(mass / _TYPICAL_MASS)
    if modification not in MODIFICATIONS:
        return
    formula = MODIFICATIONS[modification].formula
    for atom, count in atom_counts(formula).items():
        element = atom.lstrip("0123456789")  # an isotope counts as its element
        if element in _TYPICAL_ATOM_COUNTS:
            column = TRAITS.index(f"atom {element}")
            traits[column] += count / _TYPICAL_ATOM_COUNTS[element]
