"""Adapting pretrained weights to a small sample.

A few hundred pairs cannot steer 50,000 weights, but they can steer a Bayesian
regression on what the network computes. Its parts are the gradient's shape, the linear
model, likeness to training pairs and peptides, each peptide's own offset, and each
run's shift and stretch. `mixed_model` fits it. Of the weights, only the embedding of a
link is fitted.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from xirtlike.chemistry.residues import AMINO_ACIDS
from xirtlike.retention.alignment import ALIGNED, Drift
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.encode import TRAITS, Pairs
from xirtlike.retention.examples import TrainingExamples
from xirtlike.retention.inference import Activations, run_network
from xirtlike.retention.linear_model import error_model
from xirtlike.retention.mixed_model import (
    BLOCK_PRIOR,
    Design,
    fit_mixed_model,
    rough_slopes,
)
from xirtlike.retention.network import Network, Weights
from xirtlike.retention.regression import Regression, latent_scale
from xirtlike.retention.regressors import (
    GRADIENT_BLOCKS,
    Basis,
    Regressors,
    likeness,
    peptide_hashes,
    usual_slope,
)
from xirtlike.retention.run_effects import RunEffects

# These are scaled to a total variance of 1.
_SCALED_BLOCKS = {"residues", "residues_by_length", "length", "encoder"}

# Time grows with the cube of these. An observation is one form of a pair in one run.
_MOST_OBSERVATIONS = 1500
_MOST_SINGLE_PEPTIDES = 500
_LANDMARKS = 128

_LINKER_DIRECTIONS = 4
_NUDGE = 0.1  # of a direction, to measure the network's response


def adapt(
    network: Network,
    weights: Weights,
    dimension: Dimension,
    examples: TrainingExamples,
    rows: np.ndarray,
    run_names: pd.Index | None,
    parent: Regression | None,
    rng: np.random.Generator,
) -> tuple[Regression, Drift | None]:
    """Fit the regression of one dimension.

    Args:
        network: The shape.
        weights: The pretrained weights.
        dimension: What to predict.
        examples: What to learn from.
        rows: The indices of the examples to fit. At least one has a value.
        run_names: Those of the examples' runs, to align them; else None.
        parent: The pretrained model's own regression of this dimension, if any.
        rng: Draws the landmarks and, of too many observations, those to use.

    Returns:
        The regression, and the runs' drift against it if they are aligned.
    """
    observations = _choose_observations(examples, dimension, rows, rng)
    pairs = examples.pairs.take(observations["example"].to_numpy())
    activations = run_network(network, weights, pairs)
    latent = latent_scale(parent, pairs, activations, dimension.name)
    basis = _choose_basis(pairs, activations, latent, rng)
    regressors = Regressors(basis, pairs, activations, latent, dimension.name)
    blocks, scalers = _standardised_blocks(regressors)

    fit = fit_mixed_model(_make_design(observations, blocks, run_names))
    coefficients, intercept = _unscaled(fit.slopes, fit.intercept, scalers)

    # Where there are crosslinks, it is their errors that the forecast must describe.
    judged = pairs.second > 0
    if not judged.any():
        judged = ~judged
    observed = observations["position"].to_numpy()
    left_out = observed - fit.left_out_errors
    spread, thresholds = error_model(dimension, observed[judged], left_out[judged])
    regression = Regression(
        basis,
        coefficients,
        intercept,
        spread,
        thresholds,
        curve=fit.curve,
        parent=parent,
    )
    return regression, fit.drift


def adapt_linker(
    network: Network,
    weights: Weights,
    dimension: Dimension,
    examples: TrainingExamples,
    rows: np.ndarray,
    run_names: pd.Index | None,
    rng: np.random.Generator,
) -> Weights:
    """Fit the embedding of a link, by one Gauss-Newton step beside the regression.

    Linkers differ, above all in how hydrophobic they are. What that adds depends on the
    residues around the link, which the network knows and no sum of residues does.

    Args:
        network: The shape.
        weights: The pretrained weights.
        dimension: What to predict. The weights have a head for it.
        examples: What to learn from.
        rows: The indices of the examples to fit. At least one has a value.
        run_names: Those of the examples' runs, to align them; else None.
        rng: Draws the landmarks and, of too many observations, those to use.

    Returns:
        The weights with the new embedding.
    """
    name = dimension.name
    observations = _choose_observations(examples, dimension, rows, rng)
    pairs = examples.pairs.take(observations["example"].to_numpy())
    activations = run_network(network, weights, pairs)
    latent = latent_scale(None, pairs, activations, name)
    basis = _choose_basis(pairs, activations, latent, rng)
    blocks, _ = _standardised_blocks(
        Regressors(basis, pairs, activations, latent, name)
    )

    directions = _residue_directions(weights)
    responses = []
    for direction in directions:
        nudged = _with_link_moved(weights, _NUDGE * direction)
        moved = latent_scale(None, pairs, run_network(network, nudged, pairs), name)
        response = (moved - latent) / (_NUDGE * basis.latent_scale)
        responses.append(response - response.mean())
    blocks["linker"] = np.column_stack(responses)

    slopes = rough_slopes(_make_design(observations, blocks, run_names))
    curve = np.append(slopes["latent"], slopes["gradient_shape"])
    steps = slopes["linker"] / usual_slope(curve)
    return _with_link_moved(weights, steps @ directions)


def _residue_directions(weights: Weights) -> np.ndarray:
    """The main axes of the amino acids' embeddings, each one deviation long."""
    amino_acids = weights["embedding"][: len(AMINO_ACIDS)].astype(float)
    centred = amino_acids - amino_acids.mean(axis=0)
    _, lengths, axes = np.linalg.svd(centred, full_matrices=False)
    deviations = lengths[:, None] / np.sqrt(len(centred))
    return (deviations * axes)[:_LINKER_DIRECTIONS]


def _with_link_moved(weights: Weights, change: np.ndarray) -> Weights:
    embedding = weights["embedding"].copy()
    embedding[TRAITS.index("linked")] += change
    return weights | {"embedding": embedding}


def _choose_observations(
    examples: TrainingExamples,
    dimension: Dimension,
    rows: np.ndarray,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Pool the matches of some examples, and add each observation's `pair`.

    The pairs come whole and in random order, so that any first part is a fair sample.
    """
    if dimension.is_fraction:
        # Each fraction has runs of its own. Their matches say where between them the
        # peak lies.
        table = examples.by_example(dimension.name)
    else:
        table = examples.by_run(dimension.name)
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


def _make_design(
    observations: pd.DataFrame,
    blocks: dict[str, np.ndarray],
    run_names: pd.Index | None,
) -> Design:
    observed = observations["position"].to_numpy()
    level = float(np.median(observed))
    pair, _ = pd.factorize(observations["pair"])
    runs = None
    if run_names is not None:
        runs = RunEffects.of(observations["run"].to_numpy(), run_names)
    return Design(blocks, level, observed - level, pair, runs)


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
    for name in BLOCK_PRIOR:
        if name == "charge" and not regressors.network_output.network.uses_charge:
            continue
        if name == "charged_residues" and regressors.name == ALIGNED:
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


def _unscaled(
    slopes: Mapping[str, np.ndarray],
    intercept: float,
    scalers: Mapping[str, _Scaler],
) -> tuple[dict[str, np.ndarray], float]:
    """Turn coefficients of the design's blocks into those of the plain blocks.

    Args:
        slopes: Per block, one coefficient for each of its scaled columns.
        intercept: That of the centred blocks.
        scalers: From `_standardised_blocks`.
    """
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
