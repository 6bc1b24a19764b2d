"""What a regression on top of the network can read, in named blocks."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from xirtlike.retention.encode import LINKED, TRAITS, Pairs, text_hashes, token_traits
from xirtlike.retention.prediction.inference import Activations
from xirtlike.runtime.arrays import sigmoid

RegressorBlock: TypeAlias = np.ndarray | sparse.csr_array  # one row per pair

# These blocks carry the latent scale over to the measured one.
GRADIENT_BLOCKS = ("latent", "gradient_shape", "single_peptide")
# These are computed per distinct peptide, and a pair has the weighted sum of its two.
_PEPTIDE_BLOCKS = ("similar_peptides", "sequences", "forms")

# The gradient's shape is a sum of bell curves at these places of the latent scale.
_KNOTS = np.linspace(-3, 3, 9)
_KNOT_WIDTH = 0.85
_SLOPE_STEP = 0.15  # to each side, on the standardised latent scale
_LEAST_SLOPE = 0.35
_USUAL_POSITIONS = np.linspace(-1.5, 1.5, 7)[:, None]
_TYPICAL_LENGTH = 24  # residues in a pair
_CHARGED = [TRAITS.index(residue) for residue in "KRHDE"]
_HASH_BASE = 0x9E3779B97F4A7C15  # odd, so that its powers never vanish


def _empty() -> np.ndarray:
    return np.zeros(0)


@dataclass(frozen=True)
class Basis:
    """What the regressors are measured against. The training rows fix it.

    Only models of formats 2 and 3 have landmarks or an axis.

    Attributes:
        tokens: The modified or linked residues that are counted on their own.
        latent_center: The middle of the network's latent scale.
        latent_scale: Its standard deviation.
        pair_landmarks: Merged vectors of some training pairs, shape (landmarks, width).
        pair_radius: The distance over which the likeness to one of them fades.
        peptide_landmarks: The same for single peptides.
        peptide_radius: The same for single peptides.
        sequences: The sorted `peptide_hashes` of the bare training peptides.
        forms: The same with their modifications and link sites.
        peptide_axis: A peptide's vector times this is near its own latent value, but
            for a constant. Where it is empty, the network's head gives that value.
    """

    tokens: tuple[str, ...] = ()
    latent_center: float = 0.0
    latent_scale: float = 1.0
    pair_landmarks: np.ndarray = field(default_factory=_empty)
    pair_radius: float = 1.0
    peptide_landmarks: np.ndarray = field(default_factory=_empty)
    peptide_radius: float = 1.0
    sequences: np.ndarray = field(default_factory=_empty)
    forms: np.ndarray = field(default_factory=_empty)
    peptide_axis: np.ndarray = field(default_factory=_empty)


@dataclass(frozen=True)
class Regressors:
    """Those of some pairs for one dimension. Each is computed when first asked for.

    Attributes:
        basis: What they are measured against.
        pairs: The rows.
        activations: The network's, for these rows; None if only the sequence is read.
        latent: Per row, the network's position in this dimension, or an earlier
            regression's.
        name: The dimension.
    """

    basis: Basis
    pairs: Pairs
    activations: Activations | None = None
    latent: np.ndarray = field(default_factory=_empty)
    name: str = ""

    def block(self, name: str) -> RegressorBlock:
        """Compute one block, shape (rows, regressors)."""
        values = BLOCKS[name](self)
        return self.membership @ values if name in _PEPTIDE_BLOCKS else values

    @property
    def network_output(self) -> Activations:
        assert self.activations is not None
        return self.activations

    @cached_property
    def position(self) -> np.ndarray:
        """The standardised latent scale, shape (rows, 1)."""
        centred = self.latent[:, None] - self.basis.latent_center
        return centred / self.basis.latent_scale

    @cached_property
    def counts(self) -> np.ndarray:
        """The `token_traits` summed over each row's residues."""
        traits = token_traits(self.pairs.tokens, self.basis.tokens)
        return self.pairs.token_counts() @ traits

    @cached_property
    def log_length(self) -> np.ndarray:
        """The logarithm of each row's length over a typical one, shape (rows, 1)."""
        pairs = self.pairs
        length = pairs.lengths[pairs.first] + pairs.lengths[pairs.second]
        relative = length[:, None] / _TYPICAL_LENGTH
        return np.log(relative).astype(np.float32)

    @cached_property
    def membership(self) -> sparse.csr_array:
        """How much each peptide counts in each row, shape (rows, distinct peptides).

        The one that is retained more strongly decides more of the pair's retention.
        """
        output = self.network_output
        if len(self.basis.peptide_axis):
            alone = output.encoded @ self.basis.peptide_axis
        else:
            alone = output.alone[self.name][:, 0]
        difference = alone[output.first] - alone[output.second]
        lead = sigmoid(1.5 * difference)
        is_single = self.pairs.second == 0
        first_weight = np.where(is_single, 1, 0.3 + 0.7 * lead)
        second_weight = np.where(is_single, 0, 1 - 0.7 * lead)

        weights = np.column_stack([first_weight, second_weight])
        weights = weights.astype(np.float32).ravel()
        columns = np.column_stack([output.first, output.second]).ravel()
        row_starts = np.arange(0, len(weights) + 1, 2)
        shape = (len(self.pairs), len(output.peptides))
        return sparse.csr_array((weights, columns, row_starts), shape=shape)


def _bells(position: np.ndarray) -> np.ndarray:
    distance = (position - _KNOTS) / _KNOT_WIDTH
    return np.exp(-0.5 * distance**2) / 2**0.5  # about unit length


def gradient_slope(position: np.ndarray, curve: np.ndarray) -> np.ndarray:
    """How fast the fitted value rises with the latent scale: about 1, shape (rows,).

    Where a gradient is steep, all pairs elute together and no residue matters much. So
    a regression multiplies every block but `GRADIENT_BLOCKS` by this. `curve` has the
    coefficients of "latent" and "gradient_shape", end to end.
    """

    return _slope_at(position, curve) / usual_slope(curve)


def usual_slope(curve: np.ndarray) -> float:
    """The mean rise of the fitted value per unit of `Regressors.position`."""
    return float(_slope_at(_USUAL_POSITIONS, curve).mean())


def _slope_at(position: np.ndarray, curve: np.ndarray) -> np.ndarray:
    rise = _bells(position + _SLOPE_STEP) - _bells(position - _SLOPE_STEP)
    bend = rise @ curve[1:] / (2 * _SLOPE_STEP)
    return np.maximum(curve[0] + bend, _LEAST_SLOPE)


def _single_peptide(rows: Regressors) -> np.ndarray:
    """Single peptides follow the gradient, but for an offset, a slope and a bend."""
    is_single = rows.pairs.second[:, None] == 0
    offset = np.ones_like(rows.position)
    slope = rows.position / 2
    bend = _bells(rows.position) / 2
    return is_single * np.hstack([offset, slope, bend])


def _residues(rows: Regressors) -> np.ndarray:
    """The counts of `TRAITS`, which leave out the tokens' own columns."""
    return rows.counts[:, : len(TRAITS)]


def _linked_amines(rows: Regressors) -> np.ndarray:
    """Count the peptides that are linked by a first residue other than lysine.

    The link has then taken the charge of the N-terminus, and the pair elutes later.
    """
    pairs = rows.pairs
    is_amine = np.array(
        [token.endswith(LINKED) and token[0] != "K" for token in pairs.tokens]
    )
    count = np.zeros((len(pairs), 1))
    for peptide in (pairs.first, pairs.second):
        first_token = pairs.residues.take(pairs.starts[peptide], mode="clip")
        count[:, 0] += is_amine[first_token] & (peptide > 0)
    return count


def _similar_peptides(rows: Regressors) -> np.ndarray:
    basis = rows.basis
    vectors = rows.network_output.encoded
    return _likeness(vectors, basis.peptide_landmarks, basis.peptide_radius)


def _similar_pairs(rows: Regressors) -> np.ndarray:
    basis = rows.basis
    vectors = rows.network_output.merged
    return _likeness(vectors, basis.pair_landmarks, basis.pair_radius)


def _known_peptides(rows: Regressors, modified: bool) -> sparse.csr_array:
    """Shape (distinct peptides, training peptides): 1 where they are the same."""
    known = rows.basis.forms if modified else rows.basis.sequences
    hashes = peptide_hashes(rows.pairs, rows.network_output.peptides, modified)
    column = pd.Index(known).get_indexer(hashes)
    found = np.flatnonzero(column >= 0)
    shape = (len(hashes), len(known))
    return sparse.csr_array((np.ones(len(found)), (found, column[found])), shape=shape)


# Stored models name these, so a block never changes: a new idea gets a new name.
BLOCKS: dict[str, Callable[[Regressors], RegressorBlock]] = {
    "latent": lambda rows: rows.position,
    "gradient_shape": lambda rows: _bells(rows.position),
    "single_peptide": _single_peptide,
    "constant": lambda rows: np.ones((len(rows.pairs), 1)),
    "residues": _residues,
    "residues_by_length": lambda rows: _residues(rows) * rows.log_length,
    "length": lambda rows: rows.log_length,
    "charge": lambda rows: rows.pairs.charge[:, None],
    "modifications": lambda rows: rows.counts[:, len(TRAITS) :],
    "linked_amine": _linked_amines,
    "encoder": lambda rows: rows.network_output.merged,
    "sequences": lambda rows: _known_peptides(rows, modified=False),
    "forms": lambda rows: _known_peptides(rows, modified=True),
    # Only models of formats 2 and 3 have these.
    "charged_residues": lambda rows: rows.counts[:, _CHARGED],
    "similar_pairs": _similar_pairs,
    "similar_peptides": _similar_peptides,
}


def _likeness(vectors: np.ndarray, landmarks: np.ndarray, radius: float) -> np.ndarray:
    """A Gaussian of the distance to each landmark, shape (vectors, landmarks)."""
    squares = np.sum(vectors**2, axis=1)[:, None] + np.sum(landmarks**2, axis=1)
    squared_distance = squares - 2 * vectors @ landmarks.T
    return np.exp(-0.5 * squared_distance / radius**2)


def peptide_hashes(pairs: Pairs, peptides: np.ndarray, modified: bool) -> np.ndarray:
    """Give each peptide 64 bits that are the same in every table. I is always L.

    With `modified`, modifications and link sites count.
    """
    names = [token if modified else token[0] for token in pairs.tokens]
    token_hashes = text_hashes(name.replace("I", "L") for name in names)

    # A polynomial in the residues' hashes, in arithmetic that wraps around.
    lengths = pairs.lengths[peptides]
    ends = np.cumsum(lengths)
    starts = ends - lengths
    place_in_peptide = np.arange(ends[-1]) - np.repeat(starts, lengths)
    bases = np.full(lengths.max(), _HASH_BASE, np.uint64)
    powers = np.cumprod(bases)
    terms = token_hashes[pairs.spell(peptides)] * powers[place_in_peptide]
    running = np.cumsum(np.append(np.uint64(0), terms))
    return running[ends] - running[starts]
