"""Peptide pairs as arrays. Each distinct peptide is held, and later encoded, once."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xirtlike.chemistry.modifications import MODIFICATIONS, modification_mass
from xirtlike.chemistry.residues import AMINO_ACIDS, atom_counts

LINKED = "*"
_STAND_INS = {"B": "DN", "J": "IL", "O": "K", "U": "C", "X": AMINO_ACIDS, "Z": "EQ"}
_ATOMS = {
    "C": 4.0,
    "H": 8.0,
    "N": 2.0,
    "O": 2.0,
    "S": 1.0,
    "P": 1.0,
}  # a typical count of each

# Traits that any residue has, seen in training or not: amino acid, link, and its modifications' make-up.
TRAITS = (
    *AMINO_ACIDS,
    "linked",
    "modified",
    "mass",
    *(f"atom {atom}" for atom in _ATOMS),
)

_SUFFIXED = re.compile(r"([A-Z])([^A-Z]+)")
_N_TERMINAL = re.compile(r"^([^A-Z]+)-([A-Z])")
_MODIFICATION = re.compile(r"\(([^()]+)\)|([a-z][a-z0-9_]*)")
_FIRST_MODIFIED = 128  # modified residues are numbered after ASCII


@dataclass(frozen=True)
class Pairs:
    """Rows of a table as indices into distinct peptides, whose residues index `tokens`."""

    tokens: tuple[str, ...]  # such as "A", "Mox", "K*"
    residues: np.ndarray
    starts: np.ndarray
    lengths: np.ndarray
    first: (
        np.ndarray
    )  # the longer peptide, so that nothing depends on the order in the file
    second: np.ndarray  # peptide 0, which is empty, where there is none
    charge: np.ndarray

    def __len__(self) -> int:
        return len(self.first)

    def take(self, rows: np.ndarray) -> "Pairs":
        return replace(
            self,
            first=self.first[rows],
            second=self.second[rows],
            charge=self.charge[rows],
        )

    def alone(self, side: int) -> "Pairs":
        """Peptide 1 or 2 of each row, with an empty second input."""
        return replace(
            self,
            first=self.first if side == 1 else self.second,
            second=np.zeros_like(self.first),
        )

    def spell(self, peptides: np.ndarray) -> np.ndarray:
        """The residues of these peptides, end to end."""
        lengths = self.lengths[peptides]
        shifts = np.repeat(
            self.starts[peptides] - np.cumsum(lengths) + lengths, lengths
        )
        return self.residues[np.arange(len(shifts)) + shifts]

    def token_counts(self) -> np.ndarray:
        """How often each token occurs in each row."""
        peptides = np.concatenate([self.first, self.second])
        row = np.repeat(np.tile(np.arange(len(self)), 2), self.lengths[peptides])
        cells = row * len(self.tokens) + self.spell(peptides)
        return np.bincount(cells, minlength=len(self) * len(self.tokens)).reshape(
            len(self), -1
        )

    def distinct(self, by_charge: bool) -> tuple[np.ndarray, np.ndarray]:
        """One row for each distinct input to the network, and for each row its place among those."""
        key = self.first.astype(np.int64) * len(self.lengths) + self.second
        if by_charge:
            key = key * 128 + np.clip(self.charge, 0, 127).astype(np.int64)
        return np.unique(key, return_index=True, return_inverse=True)[1:]


def encode_pairs(table: pd.DataFrame, concatenate: bool = False) -> Pairs:
    """With `concatenate`, the two peptides become one pseudo-linear sequence, the longer one first."""
    rows = len(table)
    texts = pd.concat(
        [pd.Series([""]), table["PepSeq1"], table["PepSeq2"]], ignore_index=True
    )
    text_of, distinct = pd.factorize(texts, sort=True)
    sites = np.concatenate(
        [[0], *(_numbers(table, f"LinkPos{side}") for side in (1, 2))]
    ).astype(np.int64)
    sites[text_of == 0] = 0
    peptide_of, keys = pd.factorize(text_of.astype(np.int64) << 16 | sites, sort=True)
    spelled, names = _one_character_per_residue(distinct.tolist())
    peptides = [spelled[text] for text in (keys >> 16).tolist()]
    lengths = np.fromiter(map(len, peptides), np.int64, len(peptides))
    starts = np.cumsum(lengths) - lengths
    codes = (
        np.frombuffer("".join(peptides).encode("utf-32-le", "surrogatepass"), np.int32)
        * 2
    )
    site = keys & 0xFFFF
    codes[(starts + site - 1)[(site > 0) & (site <= lengths)]] += 1
    used = np.flatnonzero(np.bincount(codes))
    tokens = tuple(
        names.get(code // 2, chr(code // 2)) + LINKED * (code % 2)
        for code in used.tolist()
    )
    residues = np.searchsorted(used, codes).astype(np.int32)
    first, second = peptide_of[1 : rows + 1], peptide_of[rows + 1 :]
    swap = (lengths[first] < lengths[second]) | (
        (lengths[first] == lengths[second]) & (first < second)
    )
    first, second = np.where(swap, second, first), np.where(swap, first, second)
    pairs = Pairs(
        tokens, residues, starts, lengths, first, second, _numbers(table, "Charge")
    )
    return _pseudo_linear(pairs) if concatenate else pairs


def _numbers(table: pd.DataFrame, column: str) -> np.ndarray:
    if column not in table:
        return np.zeros(len(table), np.float32)
    return table[column].to_numpy(np.float32, na_value=0)


def _one_character_per_residue(peptides: list[str]) -> tuple[list[str], dict[int, str]]:
    """A terminal modification counts as one of the outer residue."""
    characters: dict[str, str] = {}

    def character(residue: re.Match[str]) -> str:
        return characters.setdefault(residue[0], chr(_FIRST_MODIFIED + len(characters)))

    spelled = [
        text
        if text.isalpha() and text.isupper()
        else _SUFFIXED.sub(character, _N_TERMINAL.sub(r"\2\1-", text))
        for text in peptides
    ]
    return spelled, {ord(code): name for name, code in characters.items()}


def _pseudo_linear(pairs: Pairs) -> Pairs:
    row_of, keys = pd.factorize(pairs.first.astype(np.int64) << 32 | pairs.second)
    parts = np.column_stack(np.divmod(np.append(0, keys), 1 << 32))
    lengths = pairs.lengths[parts].sum(axis=1)
    residues = pairs.spell(parts.ravel())
    return Pairs(
        pairs.tokens,
        residues,
        np.cumsum(lengths) - lengths,
        lengths,
        row_of + 1,
        row_of * 0,
        pairs.charge,
    )


def token_traits(tokens: Sequence[str], own_tokens: Sequence[str]) -> np.ndarray:
    """One row per token: `TRAITS`, then a 1 for those of `own_tokens` that it is, linked or not."""
    traits = np.zeros((len(tokens), len(TRAITS) + len(own_tokens)), np.float32)
    for row, token in zip(traits, tokens, strict=True):
        residues = _STAND_INS.get(token[0], token[0])
        row[[TRAITS.index(residue) for residue in residues]] = 1 / len(residues)
        row[TRAITS.index("linked")] = token.endswith(LINKED)
        for modification in map("".join, _MODIFICATION.findall(token[1:])):
            row[TRAITS.index("modified")] = 1
            row[TRAITS.index("mass")] += np.tanh(
                (modification_mass(modification) or 0) / 200
            )
            atoms = (
                atom_counts(MODIFICATIONS[modification].formula)
                if modification in MODIFICATIONS
                else {}
            )
            for atom, count in atoms.items():
                if (element := atom.lstrip("0123456789")) in _ATOMS:
                    row[TRAITS.index(f"atom {element}")] += count / _ATOMS[element]
        for name in {token, token.removesuffix(LINKED)}.intersection(own_tokens):
            row[len(TRAITS) + own_tokens.index(name)] = 1
    return traits


def pack(pairs: Pairs, peptides: np.ndarray) -> dict[str, np.ndarray]:
    """Lay peptides out step by step without padding: step t holds those longer than t, longest first."""
    order = np.argsort(-pairs.lengths[peptides], kind="stable")
    lengths, starts = pairs.lengths[peptides[order]], pairs.starts[peptides[order]]
    present = np.arange(lengths[0])[:, None] < lengths
    step, rank = np.nonzero(present)
    sizes = present.sum(axis=1)
    ends = (np.cumsum(sizes) - sizes)[lengths - 1] + np.arange(len(lengths))
    forward, owner, ranks = (
        pairs.residues[starts[rank] + step],
        order[rank],
        np.argsort(order),
    )
    indices = {
        "sizes": sizes,
        "forward": forward,
        "backward": pairs.residues[starts[rank] + lengths[rank] - 1 - step],
        "owner": owner,
        "ranks": ranks,
        "ends": np.where(lengths > 0, ends, 0)[ranks],
        "lengths": lengths[ranks],
    }
    counts = np.bincount(
        owner * len(pairs.tokens) + forward, minlength=len(order) * len(pairs.tokens)
    )
    return {name: array.astype(np.int32) for name, array in indices.items()} | {
        "counts": counts.astype(np.float32)
    }
