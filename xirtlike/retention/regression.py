"""A regression on top of the network: linear in blocks of features, which the network and the sequence give.

It adapts pretrained weights to a small sample without changing them (`adaptation`), or holds the
linear model that a trained network is blended with (`linear_model`).
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.encode import Pairs, token_traits
from xirtlike.retention.heads import between_thresholds, sigmoid
from xirtlike.retention.inference import Activations

Block = np.ndarray | sparse.csr_array  # one row per pair

# The gradient's shape is a sum of bell curves at these places of the standardised latent scale.
_KNOTS = np.linspace(-3, 3, 9)
_KNOT_WIDTH = 0.85
_TYPICAL_LENGTH = 24  # residues in a pair
_HASH_BASE = 0x9E3779B97F4A7C15  # odd, so that its powers never vanish


@dataclass(frozen=True)
class Basis:
    """What the features are measured against. The training rows fix it.

    Attributes:
        tokens: The modified or linked residues that are counted on their own.
        latent_center: The middle of the network's latent scale.
        latent_scale: Its standard deviation.
        pair_landmarks: Merged vectors of some training pairs, shape (landmarks, width).
        pair_radius: The distance over which the likeness to one of them fades.
        peptide_landmarks: The same for single peptides.
        peptide_radius: The same for single peptides.
        sequences: The sorted `peptide_hashes` of the training peptides, without modifications.
        forms: The same with their modifications and link sites.
    """

    tokens: tuple[str, ...] = ()
    latent_center: float = 0.0
    latent_scale: float = 1.0
    pair_landmarks: np.ndarray = field(default_factory=lambda: np.zeros(0))
    pair_radius: float = 1.0
    peptide_landmarks: np.ndarray = field(default_factory=lambda: np.zeros(0))
    peptide_radius: float = 1.0
    sequences: np.ndarray = field(default_factory=lambda: np.zeros(0))
    forms: np.ndarray = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Features:
    """The features of some pairs for one dimension. Each is computed when it is first asked for.

    Attributes:
        basis: What they are measured against.
        pairs: The rows.
        activations: The network's, for these rows; None if only the sequence's features are used.
        latent: Per row, the network's position in this dimension, or an earlier regression's.
        name: The dimension.
    """

    basis: Basis
    pairs: Pairs
    activations: Activations | None = None
    latent: np.ndarray = field(default_factory=lambda: np.zeros(0))
    name: str = ""

    def block(self, name: str) -> Block:
        """One of `BLOCKS`, shape (rows, features)."""
        return BLOCKS[name](self)

    @property
    def network(self) -> Activations:
        assert self.activations is not None
        return self.activations

    @cached_property
    def position(self) -> np.ndarray:
        """The standardised latent scale, shape (rows, 1)."""
        return (
            self.latent[:, None] - self.basis.latent_center
        ) / self.basis.latent_scale

    @cached_property
    def counts(self) -> np.ndarray:
        """The `token_traits` summed over each row's residues."""
        return self.pairs.token_counts() @ token_traits(
            self.pairs.tokens, self.basis.tokens
        )

    @cached_property
    def traits(self) -> np.ndarray:
        """`counts` without the tokens' own columns."""
        return self.counts[:, : self.counts.shape[1] - len(self.basis.tokens)]

    @cached_property
    def log_length(self) -> np.ndarray:
        """The logarithm of each row's length over a typical one, shape (rows, 1)."""
        lengths = self.pairs.lengths
        residues = lengths[self.pairs.first] + lengths[self.pairs.second]
        return np.log(residues[:, None] / _TYPICAL_LENGTH).astype(np.float32)

    @cached_property
    def membership(self) -> sparse.csr_array:
        """Shape (rows, distinct peptides): how much each peptide counts in each row.

        The one that is retained more strongly decides more of the pair's retention.
        """
        network = self.network
        alone = network.peptide_latent(self.name)
        lead = sigmoid(1.5 * (alone[network.first] - alone[network.second]))
        is_single = self.pairs.second == 0
        first_weight = np.where(is_single, 1, 0.3 + 0.7 * lead)
        second_weight = np.where(is_single, 0, 1 - 0.7 * lead)
        weights = np.column_stack([first_weight, second_weight]).astype(np.float32)
        columns = np.column_stack([network.first, network.second])
        row_starts = np.arange(0, weights.size + 1, 2)
        return sparse.csr_array(
            (weights.ravel(), columns.ravel(), row_starts),
            shape=(len(self.pairs), len(network.peptides)),
        )


def _gradient_shape(features: Features) -> np.ndarray:
    bells = np.exp(-0.5 * ((features.position - _KNOTS) / _KNOT_WIDTH) ** 2)
    return bells / np.sqrt(2)  # about unit length


def _single_peptide(features: Features) -> np.ndarray:
    """Single peptides follow the gradient as pairs do, but for an offset, a slope and a bend."""
    is_single = features.pairs.second[:, None] == 0
    constant = np.ones_like(features.position)
    return is_single * np.hstack(
        [constant, features.position / 2, _gradient_shape(features) / 2]
    )


def _similar_peptides(features: Features) -> np.ndarray:
    basis = features.basis
    alike = likeness(
        features.network.encoded, basis.peptide_landmarks, basis.peptide_radius
    )
    return features.membership @ alike


def _similar_pairs(features: Features) -> np.ndarray:
    basis = features.basis
    return likeness(features.network.merged, basis.pair_landmarks, basis.pair_radius)


def _known_peptides(
    features: Features, known: np.ndarray, modified: bool
) -> sparse.csr_array:
    """One column for each of the `known` hashes, with that peptide's weight in the rows that have it."""
    hashes = peptide_hashes(features.pairs, features.network.peptides, modified)
    place = np.searchsorted(known, hashes).clip(max=len(known) - 1)
    found = np.flatnonzero(known[place] == hashes)
    identity = sparse.csr_array(
        (np.ones(len(found)), (found, place[found])),
        shape=(len(hashes), len(known)),
    )
    return features.membership @ identity


# Stored models name these, so a block never changes: a new idea gets a new name.
BLOCKS: dict[str, Callable[[Features], Block]] = {
    "latent": lambda features: features.position,
    "gradient_shape": _gradient_shape,
    "single_peptide": _single_peptide,
    "residues": lambda features: features.traits,
    "residues_by_length": lambda features: features.traits * features.log_length,
    "length": lambda features: features.log_length,
    "charge": lambda features: features.pairs.charge[:, None],
    "modifications": lambda features: features.counts[:, features.traits.shape[1] :],
    "encoder": lambda features: features.network.merged,
    "similar_pairs": _similar_pairs,
    "similar_peptides": _similar_peptides,
    "sequences": lambda features: _known_peptides(
        features, features.basis.sequences, modified=False
    ),
    "forms": lambda features: _known_peptides(
        features, features.basis.forms, modified=True
    ),
}


@dataclass(frozen=True)
class Regression:
    """A fitted regression of one dimension, on the scale of `Dimension.standardised`.

    Attributes:
        basis: What its features are measured against.
        coefficients: For each of the `BLOCKS` that it uses, one per feature.
        intercept: Added to every row.
        spread: The typical size of an error. It is the same for every row, because a narrower forecast
            for peptides seen in training would favour wrong targets over decoys.
        thresholds: For a fraction dimension, where one fraction ends and the next begins.
        share: Its weight in the forecast. The network's own head has the rest.
        parent: The regression of the model that training started from. It gives the latent scale.
    """

    basis: Basis
    coefficients: dict[str, np.ndarray]
    intercept: float
    spread: float
    thresholds: np.ndarray
    share: float = 1.0
    parent: "Regression | None" = None

    def position(
        self, pairs: Pairs, activations: Activations | None = None, name: str = ""
    ) -> np.ndarray:
        """Predict each row's standardised value.

        Args:
            pairs: The rows.
            activations: The network's for these rows, if the regression reads them.
            name: The dimension, if it does.
        """
        features = Features(self.basis, pairs)
        if activations is not None:
            latent = latent_scale(self.parent, pairs, activations, name)
            features = Features(self.basis, pairs, activations, latent, name)
        total = np.full(len(pairs), self.intercept)
        for block, coefficients in self.coefficients.items():
            values = features.block(block)
            total += values @ coefficients.astype(values.dtype)
        return total

    def forecast(self, dimension: Dimension, position: np.ndarray) -> np.ndarray:
        """Turn the result of `position` into a forecast, as `Head.predict` gives one."""
        if dimension.is_fraction:
            return fraction_chances(position, self.thresholds, self.spread)
        value = position * dimension.scale + dimension.center
        spread = np.full(len(value), self.spread * dimension.scale)
        return np.column_stack([value, spread])


def latent_scale(
    parent: Regression | None, pairs: Pairs, activations: Activations, name: str
) -> np.ndarray:
    """Where the starting model puts each row in one dimension: its regression, or else its network."""
    if parent:
        return parent.position(pairs, activations, name)
    return activations.raw[name][:, 0].astype(float)


def fraction_chances(
    position: np.ndarray, thresholds: np.ndarray, spread: float
) -> np.ndarray:
    """The chance of each fraction, shape (rows, fractions), if errors are logistic with this scale."""
    later = sigmoid((position[:, None] - thresholds) / spread)
    return between_thresholds(later)


def likeness(vectors: np.ndarray, landmarks: np.ndarray, radius: float) -> np.ndarray:
    """A Gaussian of the distance from each vector to each landmark, shape (vectors, landmarks)."""
    exponent = vectors @ landmarks.T
    exponent -= 0.5 * np.einsum("ij,ij->i", vectors, vectors)[:, None]
    exponent -= 0.5 * np.einsum("ij,ij->i", landmarks, landmarks)
    exponent /= radius**2
    return np.exp(exponent, out=exponent)


def peptide_hashes(pairs: Pairs, peptides: np.ndarray, modified: bool) -> np.ndarray:
    """Give each peptide 64 bits that are the same in every table.

    Args:
        pairs: Holds the peptides' residues.
        peptides: Their numbers in `pairs`.
        modified: Whether modifications and link sites count. I is always L.
    """
    names = [token if modified else token[0] for token in pairs.tokens]
    digests = [
        hashlib.blake2b(name.replace("I", "L").encode(), digest_size=8).digest()
        for name in names
    ]
    token_hashes = np.frombuffer(b"".join(digests), "<u8")

    # A polynomial in the residues' hashes, in arithmetic that wraps around.
    lengths = pairs.lengths[peptides]
    ends = np.cumsum(lengths)
    place_in_peptide = np.arange(ends[-1]) - np.repeat(ends - lengths, lengths)
    powers = np.cumprod(np.full(lengths.max(), _HASH_BASE, np.uint64))
    terms = token_hashes[pairs.spell(peptides)] * powers[place_in_peptide]
    running = np.cumsum(np.append(np.uint64(0), terms))
    return running[ends] - running[ends - lengths]
