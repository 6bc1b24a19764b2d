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
from xirtlike.retention.regressors import (
    GRADIENT_BLOCKS,
    Basis,
    Regressors,
    gradient_slope,
    likeness,
    peptide_hashes,
)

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
_USUALLY_EXPLAINED = 0.8  # by the latent scale alone, if the weights suit the data
# These are scaled to a total variance of 1.
_SCALED_BLOCKS = {"residues", "residues_by_length", "length", "encoder"}

# Time grows with the cube of these. An observation is one form of a pair in one run.
_MOST_OBSERVATIONS = 1500
_MOST_SINGLE_PEPTIDES = 500
_MOST_FOR_VARIANCES = 500

_VARIANCE_STEPS = 8
_FINAL_STEPS = 4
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
        pair: The peptide pair, numbered from 0.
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


@dataclass(frozen=True)
class _Estimate:
    """What one fit hands to the next. Each array has one row per observation.

    Attributes:
        times: The standardised times that the runs stretch. Only `GRADIENT_BLOCKS` give
            them: the whole fit holds the observed times, which a stretch would then
            explain by themselves.
        slope: The `gradient_slope`.
        weight: Low for an observation far from the others of its pair.
        pair_weight: Low for a pair far from its prediction, such as a wrong match.
    """

    times: np.ndarray
    slope: np.ndarray
    weight: np.ndarray
    pair_weight: np.ndarray

    @classmethod
    def first(cls, design: _Design, weight: float) -> "_Estimate":
        """Take the latent scale as it is, and give all observations this weight."""
        ones = np.ones(len(design.deviation))
        return cls(
            times=design.level + design.blocks["latent"][:, 0],
            slope=ones,
            weight=weight * ones,
            pair_weight=weight * ones,
        )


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
        pair=pd.factorize(observations["pair"])[0],
        run=observations["run"].to_numpy() if runs > 1 else None,
    )
    variances = _learn_variances(design.head(_MOST_FOR_VARIANCES))
    posterior, estimate = _fit(design, variances)
    slopes = _slopes(design, variances, posterior, estimate)
    intercept = level + posterior.dual.sum()
    coefficients, intercept = _unscaled(slopes, intercept, scalers)

    # Where there are crosslinks, it is their errors that the forecast must describe.
    judged = pairs.second > 0
    if not judged.any():
        judged = ~judged
    left_out = observed - posterior.left_out_errors(design.pair)
    spread, thresholds = error_model(dimension, observed[judged], left_out[judged])
    regression = Regression(
        basis, coefficients, intercept, spread, thresholds, parent=parent
    )
    return regression, _drift(design, variances, posterior, estimate.times, runs)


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


def _prior(design: _Design) -> dict[str, float]:
    """Expect of the linear model what the network misses beyond the usual."""
    latent = pd.Series(design.blocks["latent"][:, 0])
    observed = pd.Series(design.deviation)
    explained = 0.0
    if latent.nunique() > 1 and observed.nunique() > 1:
        explained = latent.rank().corr(observed.rank()) ** 2
    shortfall = _USUALLY_EXPLAINED - explained
    return _PRIOR | {"residues": max(shortfall, _PRIOR["residues"])}


def _learn_variances(design: _Design) -> dict[str, float]:
    """Find how much each part, and the noise, explains."""
    plain_kernels = {}
    for name, values in design.blocks.items():
        plain_kernels[name] = values @ values.T
    prior = _prior(design)
    variances = dict(prior)
    estimate = _Estimate.first(design, weight=1)
    for _ in range(_VARIANCE_STEPS):
        kernels = _group_kernels(design, estimate)
        slope_products = np.outer(estimate.slope, estimate.slope)
        for name, kernel in plain_kernels.items():
            kernels[name] = (
                kernel if name in GRADIENT_BLOCKS else kernel * slope_products
            )
        covariance = 1 + weighted_sum(kernels, variances)  # the 1 is the intercept
        noise = variances[NOISE] / estimate.weight
        posterior = condition(covariance, design.deviation, noise)
        estimate = _next_estimate(design, variances, posterior, estimate)
        variances = update_variances(kernels, variances, prior, posterior)
    return variances


def _fit(
    design: _Design, variances: Mapping[str, float]
) -> tuple[Posterior, _Estimate]:
    """Condition on all observations. Also return the estimate that the fit rests on."""
    gradient_blocks = []
    other_blocks = []
    for name, values in design.blocks.items():
        blocks = gradient_blocks if name in GRADIENT_BLOCKS else other_blocks
        blocks.append(np.sqrt(variances[name]) * values)
    gradient = np.hstack(gradient_blocks)
    others = np.hstack(other_blocks)
    gradient_covariance = 1 + gradient @ gradient.T  # the 1 is the intercept
    other_covariance = others @ others.T

    def conditioned(estimate: _Estimate) -> Posterior:
        covariance = weighted_sum(_group_kernels(design, estimate), variances)
        covariance += gradient_covariance
        covariance += other_covariance * np.outer(estimate.slope, estimate.slope)
        noise = variances[NOISE] / estimate.weight
        return condition(covariance, design.deviation, noise)

    estimate = _Estimate.first(design, _FIRST_WEIGHT)
    posterior = conditioned(estimate)
    for _ in range(_FINAL_STEPS):
        estimate = _next_estimate(design, variances, posterior, estimate)
        posterior = conditioned(estimate)
    return posterior, estimate


def _group_kernels(design: _Design, estimate: _Estimate) -> dict[str, np.ndarray]:
    """The parts that no new row can use, or that go into the drift."""
    same_pair = np.equal.outer(design.pair, design.pair)
    kernels = {"pair": same_pair / estimate.pair_weight}
    if design.run is not None:
        same_run = np.equal.outer(design.run, design.run)
        kernels["shift"] = same_run.astype(float)
        kernels["stretch"] = same_run * np.outer(estimate.times, estimate.times)
    return kernels


def _slopes(
    design: _Design,
    variances: Mapping[str, float],
    posterior: Posterior,
    estimate: _Estimate,
) -> dict[str, np.ndarray]:
    """Write a fit as coefficients of the design's blocks."""
    slopes = {}
    for name, values in design.blocks.items():
        dual = posterior.dual
        if name not in GRADIENT_BLOCKS:
            dual = dual * estimate.slope
        slopes[name] = variances[name] * (dual @ values)
    return slopes


def _next_estimate(
    design: _Design,
    variances: Mapping[str, float],
    posterior: Posterior,
    estimate: _Estimate,
) -> _Estimate:
    slopes = _slopes(design, variances, posterior, estimate)
    times = design.level + posterior.dual.sum()
    for name in GRADIENT_BLOCKS:
        times = times + design.blocks[name] @ slopes[name]
    pair_weight = posterior.group_weights(
        design.pair, variances["pair"], estimate.pair_weight
    )
    return _Estimate(
        times=times,
        slope=gradient_slope(design.blocks["latent"], slopes),
        weight=posterior.robust_weights(variances[NOISE]),
        pair_weight=pair_weight,
    )


def _unscaled(
    slopes: Mapping[str, np.ndarray],
    intercept: float,
    scalers: Mapping[str, _Scaler],
) -> tuple[dict[str, np.ndarray], float]:
    """Turn coefficients of the design's blocks into those of the plain blocks."""
    constant = np.zeros(1)
    coefficients = {"constant": constant}
    for name, scaler in scalers.items():
        coefficients[name] = scaler.matrix @ slopes[name]
        at_mean = scaler.mean @ coefficients[name]
        if name in GRADIENT_BLOCKS:
            intercept -= at_mean
        else:
            constant -= at_mean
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
