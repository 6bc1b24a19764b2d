"""Adapting pretrained weights to a small sample without changing them.

A few hundred pairs cannot steer 50,000 weights, but they can steer a Bayesian
regression on what the network computes. Its parts are the gradient's shape, the linear
model, likeness to training pairs and peptides, each peptide's own offset, and each
run's shift and stretch. The data decide how much each part may explain.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from xirtlike.retention.alignment import Drift
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.encode import Pairs
from xirtlike.retention.examples import TrainingExamples
from xirtlike.retention.gaussian_process import (
    NOISE,
    Posterior,
    condition,
    update_variances,
    weighted_sum,
)
from xirtlike.retention.inference import Activations, run_network
from xirtlike.retention.linear_model import error_model
from xirtlike.retention.network import Network, Weights
from xirtlike.retention.regression import Regression, latent_scale
from xirtlike.retention.regressors import Basis, Regressors, likeness, peptide_hashes

# The variance that each block is expected to explain, of a standardised dimension.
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
    "charge": 0.1,
}
_PRIOR = _BLOCK_PRIOR | {
    "pair": 0.005,
    "shift": 0.003,
    "stretch": 0.001,
    NOISE: 0.01,
}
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
# At first, so that the fit does not bend towards outliers before they are known.
_FIRST_WEIGHT = 0.1


@dataclass(frozen=True)
class _Design:
    """What the regression is fitted to. Each array has one row per observation.

    Attributes:
        blocks: The centred and scaled regressors, whose products are the kernels.
        level: The median of the standardised measurements.
        deviation: Each standardised measurement less that median.
        pair: The peptide pair.
        run: The run; None if runs are not aligned.
    """

    blocks: dict[str, np.ndarray]
    level: float
    deviation: np.ndarray
    pair: np.ndarray
    run: np.ndarray | None

    def head(self, count: int) -> "_Design":
        """The first `count` observations."""
        blocks = {}
        for name, values in self.blocks.items():
            blocks[name] = values[:count]
        return _Design(
            blocks=blocks,
            level=self.level,
            deviation=self.deviation[:count],
            pair=self.pair[:count],
            run=None if self.run is None else self.run[:count],
        )

    def group_kernels(self, times: np.ndarray) -> dict[str, np.ndarray]:
        """The parts that no new row can use, or that go into the drift.

        Args:
            times: Per observation, the standardised time that its run stretches.
        """
        same_pair = np.equal.outer(self.pair, self.pair)
        kernels = {"pair": same_pair.astype(float)}
        if self.run is not None:
            same_run = np.equal.outer(self.run, self.run)
            kernels["shift"] = same_run.astype(float)
            kernels["stretch"] = same_run * np.outer(times, times)
        return kernels

    @property
    def first_times(self) -> np.ndarray:
        """What stands in for `gradient_times` before there is a fit."""
        return self.level + self.blocks["latent"][:, 0]

    def gradient_times(
        self, variances: Mapping[str, float], posterior: Posterior
    ) -> np.ndarray:
        """The part of the fit that the intercept and `_GRADIENT_BLOCKS` make."""
        times = self.level + posterior.dual.sum()
        for name in _GRADIENT_BLOCKS:
            values = self.blocks[name]
            slopes = variances[name] * (posterior.dual @ values)
            times = times + values @ slopes
        return times


def adapt(
    network: Network,
    weights: Weights,
    dimension: Dimension,
    examples: TrainingExamples,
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
        rows: The indices of the examples to fit. At least one has a value.
        runs: How many runs to align; 1 for no alignment.
        parent: The pretrained model's own regression of this dimension, if any.
        rng: Draws the landmarks and, of too many observations, those to use.

    Returns:
        The regression, and the runs' drift against it.
    """
    observations = _choose_observations(examples, dimension.name, rows, rng)
    pairs = examples.pairs.take(observations["example"].to_numpy())
    activations = run_network(network, weights, pairs)
    latent = latent_scale(parent, pairs, activations, dimension.name)
    basis = _choose_basis(pairs, activations, latent, rng)
    regressors = Regressors(basis, pairs, activations, latent, dimension.name)
    blocks, scalers = _standardised_blocks(regressors)

    observed = observations["position"].to_numpy()
    level = float(np.median(observed))
    design = _Design(
        blocks=blocks,
        level=level,
        deviation=observed - level,
        pair=observations["pair"].to_numpy(),
        run=observations["run"].to_numpy() if runs > 1 else None,
    )
    variances = _learn_variances(design.head(_MOST_FOR_VARIANCES))
    posterior, times = _fit(design, variances)
    coefficients, intercept = _coefficients(design, scalers, variances, posterior)

    # Where there are crosslinks, it is their errors that the forecast must describe.
    judged = pairs.second > 0
    if not judged.any():
        judged = ~judged
    left_out = observed - posterior.left_out_errors(design.pair)
    spread, thresholds = error_model(dimension, observed[judged], left_out[judged])
    regression = Regression(
        basis, coefficients, intercept, spread, thresholds, parent=parent
    )
    return regression, _drift(design, variances, posterior, times, runs)


def _choose_observations(
    examples: TrainingExamples,
    name: str,
    rows: np.ndarray,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Select from `TrainingExamples.by_run`, and add each observation's `pair`.

    The pairs come whole and in random order, so that any first part is a fair sample.
    """
    table = examples.by_run(name)
    table = table[table["example"].isin(rows)]
    table = table.sample(frac=1, random_state=rng)
    example = table["example"].to_numpy()
    table["pair"] = examples.pair[example]
    table["is_single"] = examples.pairs.second[example] == 0

    # Of too many, keep each pair once before any twice, and crosslinks first.
    table["repeat"] = table.groupby("pair").cumcount()
    table = table.sort_values(["repeat", "is_single"], kind="stable")
    is_single = table["is_single"]
    if not is_single.all():
        is_surplus = is_single & (is_single.cumsum() > _MOST_SINGLE_PEPTIDES)
        table = table[~is_surplus]
    table = table.head(_MOST_OBSERVATIONS)

    order_of_pair, _ = pd.factorize(table["pair"])
    return table.iloc[np.argsort(order_of_pair, kind="stable")]


def _choose_basis(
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
    sequences = peptide_hashes(pairs, peptides, modified=False)
    forms = peptide_hashes(pairs, peptides, modified=True)
    return Basis(
        tokens=activations.network.own_tokens,
        latent_center=float(latent.mean()),
        latent_scale=float(latent.std()) + 1e-6,
        pair_landmarks=rng.permutation(merged)[:_LANDMARKS],
        pair_radius=_total_deviation(merged),
        peptide_landmarks=rng.permutation(encoded)[:_LANDMARKS],
        peptide_radius=_total_deviation(encoded) / 2,
        sequences=np.unique(sequences),
        forms=np.unique(forms),
    )


def _total_deviation(values: np.ndarray) -> float:
    """The root of the summed variances of the columns, kept away from 0."""
    variance = values.var(axis=0).sum()
    return float(np.sqrt(variance + 1e-4))


@dataclass(frozen=True)
class _Scaler:
    """A block enters the fit as (values - `mean`) @ `matrix`."""

    mean: np.ndarray
    matrix: np.ndarray | sparse.dia_array


def _standardised_blocks(
    regressors: Regressors,
) -> tuple[dict[str, np.ndarray], dict[str, _Scaler]]:
    """Centre and scale each block, so that its prior variance means what it says."""
    basis = regressors.basis
    blocks = {}
    scalers = {}
    for name in _BLOCK_PRIOR:
        if name == "charge" and not regressors.network_output.network.uses_charge:
            continue
        values = regressors.block(name)
        if isinstance(values, sparse.csr_array):
            values = values.toarray()
        values = values.astype(float)

        matrix = sparse.eye_array(values.shape[1])
        if name == "similar_pairs":
            matrix = _whitening(basis.pair_landmarks, basis.pair_radius)
        elif name == "similar_peptides":
            matrix = _whitening(basis.peptide_landmarks, basis.peptide_radius)
        elif name in _SCALED_BLOCKS:
            matrix = matrix / _total_deviation(values)
        mean = values.mean(axis=0)
        blocks[name] = (values - mean) @ matrix
        scalers[name] = _Scaler(mean, matrix)
    return blocks, scalers


def _whitening(landmarks: np.ndarray, radius: float) -> np.ndarray:
    """Make products of likenesses to landmarks approximate the likeness (Nyström)."""
    landmarks = landmarks.astype(float)
    kernel = likeness(landmarks, landmarks, radius)
    eigenvalues, eigenvectors = np.linalg.eigh(kernel)
    return eigenvectors / np.sqrt(eigenvalues + 1e-3)


def _learn_variances(design: _Design) -> dict[str, float]:
    """Find how much each part, and the noise, explains."""
    kernels = {}
    for name, values in design.blocks.items():
        kernels[name] = values @ values.T
    variances = dict(_PRIOR)
    weight = np.ones(len(design.deviation))
    times = design.first_times
    for _ in range(_VARIANCE_STEPS):
        kernels |= design.group_kernels(times)
        covariance = 1 + weighted_sum(kernels, variances)  # the 1 is the intercept
        noise = variances[NOISE] / weight
        posterior = condition(covariance, design.deviation, noise)
        times = design.gradient_times(variances, posterior)
        variances = update_variances(kernels, variances, _PRIOR, posterior)
        weight = posterior.robust_weights(variances[NOISE])
    return variances


def _fit(
    design: _Design, variances: Mapping[str, float]
) -> tuple[Posterior, np.ndarray]:
    """Condition on all observations. Also return the times that the runs stretch."""
    scaled_blocks = []
    for name, values in design.blocks.items():
        scaled_blocks.append(np.sqrt(variances[name]) * values)
    scaled = np.hstack(scaled_blocks)
    block_covariance = 1 + scaled @ scaled.T  # the 1 is the intercept

    def conditioned(times: np.ndarray, weight: np.ndarray) -> Posterior:
        kernels = design.group_kernels(times)
        covariance = block_covariance + weighted_sum(kernels, variances)
        noise = variances[NOISE] / weight
        return condition(covariance, design.deviation, noise)

    times = design.first_times
    weight = np.full(len(times), _FIRST_WEIGHT)
    posterior = conditioned(times, weight)
    for _ in range(_FINAL_STEPS):
        times = design.gradient_times(variances, posterior)
        weight = posterior.robust_weights(variances[NOISE])
        posterior = conditioned(times, weight)
    return posterior, times


def _coefficients(
    design: _Design,
    scalers: Mapping[str, _Scaler],
    variances: Mapping[str, float],
    posterior: Posterior,
) -> tuple[dict[str, np.ndarray], float]:
    """Write the fit as coefficients of the unscaled blocks, and an intercept."""
    coefficients = {}
    intercept = design.level + posterior.dual.sum()
    for name, values in design.blocks.items():
        scaler = scalers[name]
        slopes = variances[name] * (posterior.dual @ values)
        coefficients[name] = scaler.matrix @ slopes
        intercept -= scaler.mean @ coefficients[name]
    return coefficients, float(intercept)


def _drift(
    design: _Design,
    variances: Mapping[str, float],
    posterior: Posterior,
    times: np.ndarray,
    runs: int,
) -> Drift:
    if design.run is None:
        return Drift.none(runs)
    shift = np.bincount(design.run, posterior.dual, runs)
    stretch = np.bincount(design.run, posterior.dual * times, runs)
    return Drift(
        shift=variances["shift"] * shift,
        stretch=variances["stretch"] * stretch,
    )
