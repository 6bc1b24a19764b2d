"""The ions whose intensities are predicted, and how two sets of intensities agree."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xirtlike.chemistry.fragments import SERIES_OFFSET
from xirtlike.evidence.intensity.fragment_network import crosslinks, shipped_weights
from xirtlike.evidence.intensity.inputs import PairInputs, pair_inputs
from xirtlike.evidence.pairs import LinkedPairs

# What an ion carries. The first stub is `STUB`, the second `STUB + 1`, and so on.
PLAIN, PARTNER, STUB = range(3)

_HIGHEST_STUB_CHARGE = 2


@dataclass(frozen=True)
class Ions:
    """The b and y ions of some crosslinks, at each charge and with each load.

    Attributes:
        pairs: The crosslinks.
        inputs: For the network, which knows no stubs.
        source: The row of `inputs` for each ion; this and the rest have shape (ions,).
        peptide: Its place in `pairs.peptides`.
        bond: The residues before the broken bond.
        direction: `FROM_START` for b, `FROM_END` for y.
        charge: Its own.
        form: `PLAIN`, `PARTNER` or a stub.
        mass: Neutral, in daltons.
    """

    pairs: LinkedPairs
    inputs: PairInputs
    source: np.ndarray
    peptide: np.ndarray
    bond: np.ndarray
    direction: np.ndarray
    charge: np.ndarray
    form: np.ndarray
    mass: np.ndarray

    @cached_property
    def match(self) -> np.ndarray:
        return self.peptide // 2

    @cached_property
    def number(self) -> np.ndarray:
        """The residues in each ion, as in y3."""
        length = self.pairs.peptides.length[self.peptide]
        return np.where(self.direction, length - self.bond, self.bond)

    def predict(self, shift: np.ndarray | float = 0.0) -> np.ndarray:
        """Linear intensities, comparable within a peptide and a kind of load.

        `shift` is added to the charge and the energy; shape (2,) or (peptides, 2).
        """
        shifts = np.full((len(self.pairs.peptides), 2), shift, np.float32)
        linked, alone = crosslinks(shipped_weights(), self.inputs, shifts)
        logs = np.where(self.form < STUB, linked[self.source], alone[self.source])
        return np.exp(logs, dtype=float)

    def by_peptide(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.peptide, values, len(self.pairs.peptides))

    def shares(self, intensity: np.ndarray) -> np.ndarray:
        """Each ion's share of its peptide's intensity."""
        total = self.by_peptide(intensity)[self.peptide]
        return intensity / np.where(total > 0, total, 1)

    def angles(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Each peptide's normalised spectral angle: 1 if alike, 0 with nothing in common."""
        norms = np.sqrt(self.by_peptide(first**2) * self.by_peptide(second**2))
        cosine = self.by_peptide(first * second) / np.where(norms > 0, norms, 1)
        return 1 - 2 / np.pi * np.arccos(cosine.clip(max=1))


def list_ions(pairs: LinkedPairs) -> Ions:
    """An ion that holds the link site comes with the partner, and with each stub."""
    inputs = pair_inputs(pairs)
    bonds = pairs.peptides.bonds
    peptide = bonds.peptide[inputs.bond]
    may_have_stub = inputs.holds_site & (inputs.charge <= _HIGHEST_STUB_CHARGE)
    stubs = pairs.stubs[peptide // 2]
    with_stub, stub = np.nonzero(may_have_stub[:, None] & np.isfinite(stubs))

    source = np.concatenate([np.arange(len(peptide)), with_stub])
    form = np.concatenate([inputs.holds_site * PARTNER, STUB + stub])
    partner = inputs.holds_site * pairs.load[peptide]
    load = np.concatenate([partner, stubs[with_stub, stub]])
    offset = np.where(inputs.direction, SERIES_OFFSET["y"], SERIES_OFFSET["b"])
    bare_mass = bonds.residue_mass[inputs.bond, inputs.direction] + offset
    return Ions(
        pairs=pairs,
        inputs=inputs,
        source=source,
        peptide=peptide[source],
        bond=bonds.number[inputs.bond[source]],
        direction=inputs.direction[source],
        charge=inputs.charge[source],
        form=form,
        mass=bare_mass[source] + load,
    )
