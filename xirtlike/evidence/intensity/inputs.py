"""What the network is told of each bond, peptide and ion."""

from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.residues import AMINO_ACIDS, RESIDUE_MASS
from xirtlike.evidence.pairs import LinkedPairs, PeptideRows, of_partner

# After the amino acids: a lysine that has lost its charge, and "beyond the peptide".
_BLOCKED_LYSINE = len(AMINO_ACIDS)
_OUTSIDE = _BLOCKED_LYSINE + 1
TOKENS = _OUTSIDE + 1
_HIGHEST_CHARGE = 6  # of a fragment
_HIGHEST_PLAIN_CHARGE = 3
_RESIDUES_PER_CHARGE = 3

_REACH = 4  # residues seen on each side of a bond
_STAND_INS = {"B": "D", "J": "L", "O": "K", "U": "C", "X": "A", "Z": "E"}
_ACYLATION = 40.0  # daltons; labels and methyl groups are lighter, and leave the charge
# How firmly each residue holds a proton, roughly.
_BASIC = {"R": 1.0, "K": 0.8, "H": 0.6}
_N_TERMINAL_BASICITY = 0.5
_BACKBONE_BASICITY = 0.03


def _token_table() -> np.ndarray:
    table = np.full(256, _OUTSIDE)
    for letter in [*AMINO_ACIDS, *_STAND_INS]:
        table[ord(letter)] = AMINO_ACIDS.index(_STAND_INS.get(letter, letter))
    return table


_TOKEN_OF_LETTER = _token_table()
_BASIC_TOKENS = [AMINO_ACIDS.index(letter) for letter in _BASIC]
_BASICITY = np.array(list(_BASIC.values()))


class BondInputs(NamedTuple):
    """All that the part for single peptides sees, charge and energy aside."""

    peptide: np.ndarray  # (bonds,)
    residues: np.ndarray  # tokens around the bond and at the termini
    composition: np.ndarray  # the count of each token in either fragment


class PairInputs(NamedTuple):
    """A row of `ions` is an ion at one charge, with the partner if it holds the site."""

    bonds: BondInputs
    peptides: np.ndarray  # (peptides, features)
    ions: np.ndarray  # (ions, features)
    bond: np.ndarray  # this and the rest: (ions,)
    direction: np.ndarray
    charge: np.ndarray
    holds_site: np.ndarray


def _tokens(peptides: PeptideRows) -> np.ndarray:
    tokens = _TOKEN_OF_LETTER[peptides.letters]
    is_site = np.arange(1, tokens.shape[1] + 1) == peptides.site[:, None]
    is_acylated = peptides.residue_mass > RESIDUE_MASS["K"] + _ACYLATION
    tokens[(peptides.letters == ord("K")) & (is_site | is_acylated)] = _BLOCKED_LYSINE
    return tokens


def bond_inputs(peptides: PeptideRows) -> BondInputs:
    """Describe each bond as if its peptide were alone."""
    bonds = peptides.bonds
    tokens = _tokens(peptides)
    padded = np.pad(tokens, [(0, 0), (_REACH, _REACH)], constant_values=_OUTSIDE)
    window = bonds.number[:, None] + np.arange(2 * _REACH)
    around = padded[bonds.peptide[:, None], window]
    first = tokens[bonds.peptide, 0]
    last = tokens[bonds.peptide, peptides.length[bonds.peptide] - 1]
    is_token = (tokens[..., None] == np.arange(_OUTSIDE)).astype(np.uint8)
    composition = peptides.by_fragment(is_token).reshape(len(first), 2 * _OUTSIDE)
    return BondInputs(
        peptide=bonds.peptide.astype(np.int32),
        residues=np.column_stack([around, first, last]).astype(np.int32),
        composition=composition.astype(np.float32),
    )


def pair_inputs(pairs: LinkedPairs) -> PairInputs:
    """Describe the b and y ions of crosslinks, at each charge that they may have."""
    peptides = pairs.peptides
    bonds = peptides.bonds
    is_basic = (_tokens(peptides)[..., None] == _BASIC_TOKENS).astype(np.uint8)
    # Protons go to basic residues and N-termini, and spread over the length.
    affinity = is_basic @ _BASICITY + _BACKBONE_BASICITY * (peptides.letters > 0)
    affinity[:, 0] += _N_TERMINAL_BASICITY
    own_affinity = affinity.sum(axis=1)
    by_peptide = _peptide_features(pairs, own_affinity, is_basic.sum(axis=1))

    # By fragment.
    peptide = bonds.peptide[:, None]
    precursor_charge = pairs.charge[peptide // 2]
    mass = bonds.residue_mass + bonds.holds_site * pairs.load[peptide]
    partner_affinity = of_partner(own_affinity)[peptide]
    held = peptides.by_fragment(affinity) + bonds.holds_site * partner_affinity
    fair_charge = precursor_charge * held / (own_affinity[peptide] + partner_affinity)
    size = np.column_stack(
        [bonds.number, peptides.length[bonds.peptide] - bonds.number]
    )
    from_site = np.abs(bonds.number + 0.5 - peptides.site[bonds.peptide])

    bond, direction, charge = _charge_states(bonds.holds_site, size, precursor_charge)
    fragment = 2 * bond + direction
    holds_site = bonds.holds_site.take(fragment)
    charge_excess = (charge - fair_charge.take(fragment)).clip(-3, 3)
    charge_lost = precursor_charge.take(bond) - charge
    by_ion = [
        direction,
        holds_site,
        direction * holds_site,
        charge == 1,
        charge == 2,
        charge_lost == 0,
        charge_lost == 1,
        charge_excess,
        np.abs(charge_excess),
        np.log(mass.take(fragment).clip(50) / charge / 600),
        0.5 / from_site[bond],
        size.take(fragment) == 1,
        size.take(fragment) == 2,
        *by_peptide[bonds.peptide[bond], :4].T,
    ]
    return PairInputs(
        bonds=bond_inputs(peptides),
        peptides=by_peptide,
        ions=np.array(by_ion, np.float32).T,
        bond=bond.astype(np.int32),
        direction=direction.astype(np.int32),
        charge=charge.astype(np.int32),
        holds_site=holds_site,
    )


def _peptide_features(
    pairs: LinkedPairs, affinity: np.ndarray, basic_counts: np.ndarray
) -> np.ndarray:
    """Each lies around 0, and is cut off where the training spectra end."""
    peptides = pairs.peptides
    charge = pairs.charge.repeat(2)
    both_affinities = affinity + of_partner(affinity)
    mobile_protons = charge - both_affinities
    precursor_mz = (peptides.mass + pairs.load) / charge
    features = [
        charge * affinity / both_affinities - 2,
        charge.clip(max=_HIGHEST_CHARGE) / 2 - 2,
        mobile_protons.clip(-3, 3) / 2,
        precursor_mz.clip(max=1600) / 400 - 2,
        np.log(peptides.length / 11),
        np.log(of_partner(peptides.length) / 11),
        basic_counts.clip(max=3) / 2,
        of_partner(basic_counts).clip(max=3) / 2,
    ]
    return np.column_stack(features).astype(np.float32)


def _charge_states(
    holds_site: np.ndarray, size: np.ndarray, precursor_charge: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The bond, direction and charge of each ion."""
    # A plain ion leaves a charge to the rest, which holds the partner.
    of_plain = np.minimum(1 + size // _RESIDUES_PER_CHARGE, precursor_charge - 1)
    of_linked = precursor_charge.clip(max=_HIGHEST_CHARGE)
    highest = np.where(holds_site, of_linked, of_plain.clip(1, _HIGHEST_PLAIN_CHARGE))
    charges = np.arange(1, _HIGHEST_CHARGE + 1)
    bond, direction, charge = np.nonzero(charges <= highest[..., None])
    return bond, direction, charges[charge]
