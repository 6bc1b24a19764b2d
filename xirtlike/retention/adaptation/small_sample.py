"""Adapting pretrained weights to a small sample.

A few hundred pairs cannot steer 50,000 weights, but they can steer a Bayesian
regression on what the network computes. Its parts are the gradient's shape, the linear
model, the encoder's vector, each peptide's own offset, and each run's shift and stretch.
`mixed_model` fits it. Of the weights, only the embedding of a link is fitted.
"""

import numpy as np
import pandas as pd
from scipy import sparse

from xirtlike.chemistry.residues import AMINO_ACIDS
from xirtlike.retention.adaptation.mixed_model import (
    BLOCK_PRIOR,
    Design,
    fit_mixed_model,
    learn_variances,
)
from xirtlike.retention.adaptation.run_effects import RunEffects
from xirtlike.retention.alignment import ALIGNED, Drift
from xirtlike.retention.baseline.linear_model import error_model
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.encode import TRAITS, Pairs
from xirtlike.retention.examples import TrainingExamples
from xirtlike.retention.network import Network, Weights
from xirtlike.retention.prediction.inference import run_network
from xirtlike.retention.prediction.regression import Regression, latent_scale
from xirtlike.retention.prediction.regressors import (
    GRADIENT_BLOCKS,
    Basis,
    Regressors,
    peptide_hashes,
    usual_slope,
)

# These are scaled to a total variance of 1.
_SCALED_BLOCKS = {"residues", "residues_by_length", "length", "encoder"}

# Time grows with the cube of these. An observation is one form of a pair in one run.
_MOST_OBSERVATIONS = 1500
_MOST_SINGLE_PEPTIDES = 500

_LINKER_DIRECTIONS = 4
_LEAST_FOR_LINKER = 10  # crosslinks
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
    """Fit one dimension's regression to the examples at `rows`.

    With `run_names`, the runs are aligned and their drift is returned. `parent` is the
    pretrained model's own regression, if it has one.
    """
    observations = _choose_observations(examples, dimension, rows, rng)
    pairs = examples.pairs.take(observations["example"].to_numpy())
    regressors = _training_regressors(network, weights, dimension.name, pairs, parent)
    blocks, means, scales = _standardised_blocks(regressors)
    fit = fit_mixed_model(_make_design(observations, blocks, run_names))

    # Back to coefficients of the plain blocks.
    intercept = fit.intercept
    coefficients = {"constant": np.zeros(1)}
    for name, slopes in fit.slopes.items():
        coefficients[name] = slopes / scales[name]
        at_mean = means[name] @ coefficients[name]
        if name in GRADIENT_BLOCKS:
            intercept -= at_mean
        else:
            coefficients["constant"] -= at_mean

    # Where there are crosslinks, it is their errors that the forecast must describe.
    judged = pairs.second > 0
    if not judged.any():
        judged = ~judged
    observed = observations["position"].to_numpy()
    left_out = observed - fit.left_out_errors
    spread, thresholds = error_model(dimension, observed[judged], left_out[judged])
    regression = Regression(
        regressors.basis,
        coefficients,
        float(intercept),
        spread,
        thresholds,
        curve=fit.curve,
        parent=parent,
    )
    return regression, fit.drift


def adapt_linker(
    network: Network,
    weights: Weights,
    examples: TrainingExamples,
    rows: np.ndarray,
    run_names: pd.Index | None,
    rng: np.random.Generator,
) -> Weights:
    """Fit the embedding of a link, by one Gauss-Newton step beside the regression.

    Linkers differ, above all in how hydrophobic they are. What that adds depends on the
    residues around the link, which the network knows and no sum of residues does.
    """
    name = ALIGNED
    is_timed = examples.weights[name][rows] > 0
    rows = rows[is_timed & (examples.pairs.second[rows] > 0)]
    if len(rows) < _LEAST_FOR_LINKER:
        return weights
    dimension = network.heads[name].dimension
    observations = _choose_observations(examples, dimension, rows, rng)
    pairs = examples.pairs.take(observations["example"].to_numpy())
    regressors = _training_regressors(network, weights, name, pairs, None)
    blocks, _, _ = _standardised_blocks(regressors)

    directions = _residue_directions(weights)
    responses = []
    for direction in directions:
        nudged = _with_link_moved(weights, _NUDGE * direction)
        moved = latent_scale(None, pairs, run_network(network, nudged, pairs), name)
        response = (moved - regressors.latent) / (
            _NUDGE * regressors.basis.latent_scale
        )
        responses.append(response - response.mean())
    blocks["linker"] = np.column_stack(responses)

    _, slopes = learn_variances(_make_design(observations, blocks, run_names))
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
    table = examples.pooled(dimension)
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
    is_single = observations["is_single"].to_numpy()
    is_beside_crosslinks = is_single & (not is_single.all())
    return Design(blocks, level, observed - level, pair, is_beside_crosslinks, runs)


def _training_regressors(
    network: Network,
    weights: Weights,
    name: str,
    pairs: Pairs,
    parent: Regression | None,
) -> Regressors:
    """Those of the observations, which also fix the basis."""
    activations = run_network(network, weights, pairs)
    latent = latent_scale(parent, pairs, activations, name)
    peptides = activations.peptides[activations.peptides > 0]
    basis = Basis(
        tokens=network.own_tokens,
        latent_center=float(latent.mean()),
        latent_scale=float(latent.std()) + 1e-6,
        sequences=np.unique(peptide_hashes(pairs, peptides, modified=False)),
        forms=np.unique(peptide_hashes(pairs, peptides, modified=True)),
    )
    return Regressors(basis, pairs, activations, latent, name)


def _standardised_blocks(
    regressors: Regressors,
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray], dict[str, float]]:
    """Centre and scale each block, so that its prior variance means what it says.

    Also return the means and the scales.
    """
    blocks, means, scales = {}, {}, {}
    for name in BLOCK_PRIOR:
        if name == "charge" and not regressors.network_output.network.uses_charge:
            continue
        values = regressors.block(name)
        if isinstance(values, sparse.csr_array):
            values = values.toarray()
        values = values.astype(float)
        means[name] = values.mean(axis=0)
        scales[name] = 1.0
        if name in _SCALED_BLOCKS:
            scales[name] = np.sqrt(values.var(axis=0).sum() + 1e-4)
        blocks[name] = (values - means[name]) / scales[name]
    return blocks, means, scales
