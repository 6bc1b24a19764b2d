"""The statistics of `adaptation`: a linear model with one variance per block.

Beside the blocks, each pair has an offset and each run a shift and a stretch. The data
decide how much each part may explain. Matches, whole pairs and runs may be outliers.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xirtlike.retention.adaptation.gaussian_process import (
    NOISE,
    Posterior,
    condition,
    update_variances,
    weighted_sum,
)
from xirtlike.retention.adaptation.run_effects import RunEffects
from xirtlike.retention.alignment import Drift
from xirtlike.retention.prediction.regressors import (
    GRADIENT_BLOCKS,
    gradient_slope,
)

# The variance that each block is expected to explain, of a standardised dimension.
BLOCK_PRIOR = {
    "latent": 1.0,
    "gradient_shape": 0.05,
    "single_peptide": 0.05,
    "residues": 0.01,
    "residues_by_length": 0.002,
    "length": 0.002,
    "modifications": 0.01,
    "linked_amine": 0.05,
    "encoder": 0.01,
    "sequences": 0.005,
    "forms": 0.004,
    "charge": 0.1,
}
_PRIOR = BLOCK_PRIOR | {
    "linker": 0.3,
    "pair": 0.003,
    "single_offset": 0.01,
    "single_pattern": 0.01,
    "shift": 0.0003,
    "step": 0.003,
    "stretch": 0.001,
    NOISE: 0.005,
}
_SINGLE_PATTERN = ("modifications", "encoder")

_MOST_FOR_VARIANCES = 500  # observations; time grows with the cube
_VARIANCE_STEPS = 8
_FINAL_STEPS = 4
# At first, so that the fit does not bend towards outliers before they are known.
_FIRST_WEIGHT = 0.1


@dataclass(frozen=True)
class Design:
    """What the regression is fitted to. Each array has one row per observation.

    The pairs come whole and in random order, so any first part is a fair sample.

    Attributes:
        blocks: The centred and scaled regressors, whose products are the kernels.
        level: The median of the standardised measurements.
        deviation: Each standardised measurement less that median.
        pair: The peptide pair, numbered from 0.
        is_single: Whether it is a single peptide beside crosslinks.
        runs: The regressors of the runs' shifts; None if runs are not aligned.
    """

    blocks: dict[str, np.ndarray]
    level: float
    deviation: np.ndarray
    pair: np.ndarray
    is_single: np.ndarray
    runs: RunEffects | None

    @cached_property
    def single_pattern(self) -> np.ndarray:
        """The covariance of what holds for single peptides, and not for crosslinks."""
        values = np.hstack([self.blocks[name] for name in _SINGLE_PATTERN])
        values = values[self.is_single]
        kernel = np.zeros((len(self.pair), len(self.pair)))
        kernel[np.ix_(self.is_single, self.is_single)] = values @ values.T
        return kernel

    def head(self, count: int) -> "Design":
        """Keep the first observations."""
        return replace(
            self,
            blocks={name: values[:count] for name, values in self.blocks.items()},
            deviation=self.deviation[:count],
            pair=self.pair[:count],
            is_single=self.is_single[:count],
            runs=self.runs.head(count) if self.runs else None,
        )


@dataclass(frozen=True)
class _Estimate:
    """What one fit hands to the next. Arrays have a row per observation, or say so.

    Attributes:
        times: The standardised times that the runs stretch. Only `GRADIENT_BLOCKS` give
            them: the whole fit holds the observed times, which a stretch would then
            explain by themselves.
        curve: The gradient as `gradient_slope` takes it, by knot; empty at first.
        slope: Its slope.
        weight: Low for an observation far from the others of its pair.
        pair_weight: Low for a pair far from its prediction, such as a wrong match.
        run_weights: For each column of `RunEffects`, low if its effect is large.
    """

    times: np.ndarray
    curve: np.ndarray
    slope: np.ndarray
    weight: np.ndarray
    pair_weight: np.ndarray
    run_weights: dict[str, np.ndarray]

    @classmethod
    def first(cls, design: Design) -> "_Estimate":
        """Take the latent scale as it is, and trust no observation yet."""
        ones = np.ones(len(design.deviation))
        return cls(
            times=design.level + design.blocks["latent"][:, 0],
            curve=np.zeros(0),
            slope=ones,
            weight=_FIRST_WEIGHT * ones,
            pair_weight=_FIRST_WEIGHT * ones,
            run_weights={"shift": np.ones(1), "step": np.ones(1)},
        )


@dataclass(frozen=True)
class MixedFit:
    """A fitted model.

    Attributes:
        slopes: The coefficients of the design's blocks.
        intercept: Added to every row.
        curve: What the blocks' `gradient_slope` was taken from. That is the fit
            before the last, since the last one rests on it.
        left_out_errors: Per observation, its error in a fit without its pair.
        drift: The runs' drift against the rest of the model, if they are aligned.
    """

    slopes: dict[str, np.ndarray]
    intercept: float
    curve: np.ndarray
    left_out_errors: np.ndarray
    drift: Drift | None


def fit_mixed_model(design: Design) -> MixedFit:
    """Learn each part's variance on the first observations, and then fit all."""
    variances, _ = learn_variances(design)
    posterior, estimate = _fit(design, variances)
    return MixedFit(
        slopes=_slopes(design, variances, posterior, estimate),
        intercept=design.level + posterior.dual.sum(),
        curve=estimate.curve,
        left_out_errors=posterior.left_out_errors(design.pair),
        drift=_drift(design, variances, posterior, estimate),
    )


def learn_variances(design: Design) -> tuple[dict[str, float], dict[str, np.ndarray]]:
    """From the first observations: what each part explains, and the blocks' slopes."""
    design = design.head(_MOST_FOR_VARIANCES)
    plain_kernels = {name: values @ values.T for name, values in design.blocks.items()}
    variances = dict(_PRIOR)
    estimate = _Estimate.first(design)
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
        slopes = _slopes(design, variances, posterior, estimate)
        estimate = _next_estimate(design, variances, posterior, estimate)
        # A part that these observations lack keeps its prior.
        variances |= update_variances(kernels, variances, _PRIOR, posterior)
    return variances, slopes


def _fit(design: Design, variances: Mapping[str, float]) -> tuple[Posterior, _Estimate]:
    """Condition on all observations. Also return the estimate that the fit rests on."""
    gradient_blocks: list[np.ndarray] = []
    other_blocks: list[np.ndarray] = []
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

    estimate = _Estimate.first(design)
    posterior = conditioned(estimate)
    for _ in range(_FINAL_STEPS):
        estimate = _next_estimate(design, variances, posterior, estimate)
        posterior = conditioned(estimate)
    return posterior, estimate


def _group_kernels(design: Design, estimate: _Estimate) -> dict[str, np.ndarray]:
    """The parts that predictions leave out, or that go into the drift."""
    same_pair = np.equal.outer(design.pair, design.pair)
    kernels = {"pair": same_pair / estimate.pair_weight}
    if design.is_single.any():
        # Single peptides teach crosslinks only what the two kinds agree on.
        kernels["single_offset"] = kernels["pair"] * design.is_single
        kernels["single_pattern"] = design.single_pattern
    if design.runs:
        kernels |= design.runs.kernels(estimate.run_weights)
        same_run = np.equal.outer(design.runs.run, design.runs.run)
        kernels["stretch"] = same_run * np.outer(estimate.times, estimate.times)
    return kernels


def _slopes(
    design: Design,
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
    design: Design,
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
    run_weights = {}
    if design.runs:
        for name, columns in design.runs.columns.items():
            weight = estimate.run_weights[name]
            run_weights[name] = posterior.column_weights(
                columns, variances[name], weight
            )
    curve = np.append(slopes["latent"], slopes["gradient_shape"])
    return _Estimate(
        times=times,
        curve=curve,
        slope=gradient_slope(design.blocks["latent"], curve),
        weight=posterior.robust_weights(variances[NOISE]),
        pair_weight=pair_weight,
        run_weights=run_weights,
    )


def _drift(
    design: Design,
    variances: Mapping[str, float],
    posterior: Posterior,
    estimate: _Estimate,
) -> Drift | None:
    runs = design.runs
    if runs is None:
        return None
    effects = {}
    for name, columns in runs.columns.items():
        own_variances = variances[name] / estimate.run_weights[name]
        effects[name] = own_variances * (posterior.dual @ columns)
    stretch = np.bincount(runs.run, posterior.dual * estimate.times, len(runs.place))
    return Drift(
        shift=runs.shifts(effects),
        stretch=variances["stretch"] * stretch,
    )
