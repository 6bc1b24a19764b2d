"""Adapting pretrained weights to a small sample without changing them.

A few hundred pairs cannot steer 50,000 weights, but they can steer a Bayesian regression on what the network
computes. Its parts are the gradient's shape, the linear model, likeness to training pairs and peptides, each
peptide's own offset, and each run's shift and stretch. The data decide how much each part may explain.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from xirtlike.retention.alignment import Drift
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.encode import Pairs
from xirtlike.retention.examples import Examples
from xirtlike.retention.gaussian_process import (
    NOISE,
    Posterior,
    condition,
    update_variances,
)
from xirtlike.retention.inference import Activations, run_network
from xirtlike.retention.linear_model import error_model
from xirtlike.retention.network import Network, Weights
from xirtlike.retention.regression import (
    Basis,
    Features,
    Regression,
    latent_scale,
    likeness,
    peptide_hashes,
)

# The variance that each block of features is expected to explain, of a standardised dimension.
_BLOCK_PRIOR = {
    "latent": 1.0,
    "gradient_shape": 0.05,
    "single_peptide": 0.05,
    "residues": 0.01,
    "residues_by_length": 0.002,
    "length": 0.002,
    "modifications": 0.01,
    "encoder": 0.01,
    "similar_pairs": 0.02,
    "similar_peptides": 0.005,
    "sequences": 0.005,
    "forms": 0.002,
}
_PRIOR = _BLOCK_PRIOR | {"pair": 0.005, "shift": 0.003, "stretch": 0.001, NOISE: 0.01}
# These are scaled to a total variance of 1.
_SCALED_BLOCKS = {"residues", "residues_by_length", "length", "encoder"}
# A run stretches the times that these alone give. The whole fit would hold the observed
# times, which a stretch would then explain by themselves.
_GRADIENT_BLOCKS = ("latent", "gradient_shape", "single_peptide")

# Time grows with the cube of these. An observation is one form of a pair in one run.
_MOST_OBSERVATIONS = 1500
_MOST_SINGLE_PEPTIDES = 500
_MOST_FOR_VARIANCES = 500
_VARIANCE_STEPS = 8
_FINAL_STEPS = 3
_LANDMARKS = 128


@dataclass(frozen=True)
class _Observations:
    """Each array has one row per observation.

    Attributes:
        blocks: The centred and scaled features, whose products are the kernels.
        position: The measured value, standardised.
        pair: The peptide pair.
        run: The run; None if runs are not aligned.
    """

    blocks: dict[str, np.ndarray]
    position: np.ndarray
    pair: np.ndarray
    run: np.ndarray | None

    def take(self, rows: np.ndarray) -> "_Observations":
        return _Observations(
            blocks={name: values[rows] for name, values in self.blocks.items()},
            position=self.position[rows],
            pair=self.pair[rows],
            run=None if self.run is None else self.run[rows],
        )

    def group_kernels(self, aligned: np.ndarray) -> dict[str, np.ndarray]:
        """The parts that no new row can use, or that go into the drift. `aligned` is the fit so far."""
        kernels = {"pair": np.equal.outer(self.pair, self.pair).astype(float)}
        if self.run is not None:
            kernels["shift"] = np.equal.outer(self.run, self.run).astype(float)
            kernels["stretch"] = kernels["shift"] * np.outer(aligned, aligned)
        return kernels

    def gradient_times(
        self, variances: Mapping[str, float], posterior: Posterior
    ) -> np.ndarray:
        """The part of the fit that the intercept and `_GRADIENT_BLOCKS` make."""
        times = np.full(len(self.position), posterior.dual.sum())
        for name in _GRADIENT_BLOCKS:
            values = self.blocks[name]
            times += variances[name] * values @ (posterior.dual @ values)
        return times


def adapt(
    network: Network,
    weights: Weights,
    dimension: Dimension,
    examples: Examples,
    rows: np.ndarray,
    runs: int,
    parent: Regression | None,
    rng: np.random.Generator,
) -> tuple[Regression, Drift]:
    """Fit the regression of one dimension.

    Args:
        network: The shape.
        weights: The pretrained weights.
        dimension: What to predict.
        examples: What to learn from.
        rows: The indices of the examples to fit. At least one has a value in this dimension.
        runs: How many runs to align; 1 for no alignment.
        parent: The pretrained model's own regression of this dimension, if it has one.
        rng: Draws the landmarks and, of too many observations, those to use.

    Returns:
        The regression, and the runs' drift against it.
    """
    cells = _choose_observations(examples, dimension.name, rows, rng)
    pairs = examples.pairs.take(cells["example"].to_numpy())
    activations = run_network(network, weights, pairs)
    latent = latent_scale(parent, pairs, activations, dimension.name)
    basis = _choose_basis(network, pairs, activations, latent, rng)
    features = Features(basis, pairs, activations, latent, dimension.name)

    raw = {name: _dense(features.block(name)) for name in _BLOCK_PRIOR}
    means = {name: values.mean(axis=0) for name, values in raw.items()}
    scalings = {name: _scaling(name, values, basis) for name, values in raw.items()}
    level = float(cells["position"].median())
    observations = _Observations(
        blocks={name: (raw[name] - means[name]) @ scalings[name] for name in raw},
        position=cells["position"].to_numpy() - level,
        pair=cells["pair"].to_numpy(),
        run=cells["run"].to_numpy() if runs > 1 else None,
    )
    variances = _learn_variances(
        observations.take(np.arange(min(len(cells), _MOST_FOR_VARIANCES))), level
    )
    posterior, aligned = _fit(observations, variances, level)

    coefficients = {}
    intercept = level + posterior.dual.sum()
    for name, values in observations.blocks.items():
        coefficients[name] = scalings[name] @ (
            variances[name] * (posterior.dual @ values)
        )
        intercept -= means[name] @ coefficients[name]

    # Where there are crosslinks, it is their errors that the forecast must describe.
    judged = (pairs.second > 0) | (pairs.second == 0).all()
    observed = cells["position"].to_numpy()
    left_out = observed - posterior.left_out_errors(observations.pair)
    spread, thresholds = error_model(dimension, observed[judged], left_out[judged])
    regression = Regression(
        basis, coefficients, float(intercept), spread, thresholds, parent=parent
    )
    return regression, _drift(observations, variances, posterior, aligned, runs)


def _choose_observations(
    examples: Examples, name: str, rows: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    """Return `Examples.by_run` for `rows`, with each `pair`. The pairs come whole, in random order."""
    cells = examples.by_run(name)
    cells = cells[cells["example"].isin(rows)].sample(frac=1, random_state=rng)
    cells["pair"] = examples.pair[cells["example"]]
    cells["is_single"] = examples.pairs.second[cells["example"]] == 0

    # Of too many, keep every pair once before any twice, and crosslinks before single peptides.
    cells["repeat"] = cells.groupby("pair").cumcount()
    cells = cells.sort_values(["repeat", "is_single"], kind="stable")
    if not cells["is_single"].all():
        is_surplus = cells["is_single"] & (
            cells["is_single"].cumsum() > _MOST_SINGLE_PEPTIDES
        )
        cells = cells[~is_surplus]
    cells = cells.head(_MOST_OBSERVATIONS)

    order_of_pair, _ = pd.factorize(cells["pair"])
    return cells.iloc[np.argsort(order_of_pair, kind="stable")]


def _choose_basis(
    network: Network,
    pairs: Pairs,
    activations: Activations,
    latent: np.ndarray,
    rng: np.random.Generator,
) -> Basis:
    is_peptide = activations.peptides > 0
    peptides = activations.peptides[is_peptide]
    encoded = activations.encoded[is_peptide]
    distinct_rows, _ = pairs.distinct(by_charge=False)
    merged = activations.merged[distinct_rows]
    return Basis(
        tokens=network.own_tokens,
        latent_center=float(latent.mean()),
        latent_scale=float(latent.std()) + 1e-6,
        pair_landmarks=rng.permutation(merged)[:_LANDMARKS],
        pair_radius=_total_deviation(merged),
        peptide_landmarks=rng.permutation(encoded)[:_LANDMARKS],
        peptide_radius=_total_deviation(encoded) / 2,
        sequences=np.unique(peptide_hashes(pairs, peptides, modified=False)),
        forms=np.unique(peptide_hashes(pairs, peptides, modified=True)),
    )


def _total_deviation(values: np.ndarray) -> float:
    """The root of the summed variances of the columns, kept away from 0."""
    return float(np.sqrt(values.var(axis=0).sum() + 1e-4))


def _dense(block: np.ndarray | sparse.csr_array) -> np.ndarray:
    values = block.toarray() if isinstance(block, sparse.csr_array) else block
    return values.astype(float)


def _scaling(
    name: str, values: np.ndarray, basis: Basis
) -> np.ndarray | sparse.dia_array:
    """The square matrix that a block is multiplied by, so that its prior variance means what it says."""
    if name == "similar_pairs":
        return _whitening(basis.pair_landmarks, basis.pair_radius)
    if name == "similar_peptides":
        return _whitening(basis.peptide_landmarks, basis.peptide_radius)
    identity = sparse.eye_array(values.shape[1])
    return identity / _total_deviation(values) if name in _SCALED_BLOCKS else identity


def _whitening(landmarks: np.ndarray, radius: float) -> np.ndarray:
    """Make products of likenesses to landmarks approximate the likeness itself (Nyström's method)."""
    landmarks = landmarks.astype(float)
    strengths, directions = np.linalg.eigh(likeness(landmarks, landmarks, radius))
    return directions / np.sqrt(strengths + 1e-3)


def _learn_variances(observations: _Observations, level: float) -> dict[str, float]:
    """Find how much each part, and the noise, explains."""
    block_kernels = {
        name: values @ values.T for name, values in observations.blocks.items()
    }
    variances = dict(_PRIOR)
    trust = np.ones(len(observations.position))
    aligned = level + observations.blocks["latent"][:, 0]
    for _ in range(_VARIANCE_STEPS):
        group_kernels = observations.group_kernels(aligned)
        shared = 1 + _weighted_sum(block_kernels, variances)
        covariance = shared + _weighted_sum(group_kernels, variances)
        posterior = condition(
            covariance, observations.position, variances[NOISE] / trust
        )
        aligned = level + observations.gradient_times(variances, posterior)
        variances = update_variances(
            block_kernels | group_kernels, variances, _PRIOR, posterior
        )
        trust = posterior.trust(variances[NOISE])
    return variances


def _fit(
    observations: _Observations, variances: Mapping[str, float], level: float
) -> tuple[Posterior, np.ndarray]:
    """Condition on all observations. Also returns the times that the runs' stretch was measured against."""
    scaled = np.hstack(
        [
            np.sqrt(variances[name]) * values
            for name, values in observations.blocks.items()
        ]
    )
    shared = 1 + scaled @ scaled.T  # the 1 is the intercept

    def conditioned(aligned: np.ndarray, trust: np.ndarray) -> Posterior:
        covariance = shared + _weighted_sum(
            observations.group_kernels(aligned), variances
        )
        return condition(covariance, observations.position, variances[NOISE] / trust)

    # Little trust at first, so that the fit does not bend towards outliers before they are known.
    aligned = level + observations.blocks["latent"][:, 0]
    posterior = conditioned(aligned, np.full(len(aligned), 0.1))
    for _ in range(_FINAL_STEPS):
        aligned = level + observations.gradient_times(variances, posterior)
        posterior = conditioned(aligned, posterior.trust(variances[NOISE]))
    return posterior, aligned


def _weighted_sum(
    kernels: Mapping[str, np.ndarray], variances: Mapping[str, float]
) -> np.ndarray:
    total = np.zeros_like(next(iter(kernels.values())))
    for name, kernel in kernels.items():
        total += variances[name] * kernel
    return total


def _drift(
    observations: _Observations,
    variances: Mapping[str, float],
    posterior: Posterior,
    aligned: np.ndarray,
    runs: int,
) -> Drift:
    if observations.run is None:
        return Drift.none(runs)
    return Drift(
        shift=variances["shift"] * np.bincount(observations.run, posterior.dual, runs),
        stretch=variances["stretch"]
        * np.bincount(observations.run, posterior.dual * aligned, runs),
    )
