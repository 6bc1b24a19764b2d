"""Everything that `explain` computes for a run."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from xirtlike.explain.choice import confident_pairs, sampled
from xirtlike.explain.maps import FEWEST_POINTS, tsne_map
from xirtlike.explain.residue_shap import by_residue_type, residue_shap
from xirtlike.explain.settings import ExplainSettings
from xirtlike.explain.svm_shap import NOT_FEATURES, feature_shap, importance
from xirtlike.rescoring.svm import LinearSvm
from xirtlike.runtime.console import log

if TYPE_CHECKING:
    from xirtlike.retention.model import RetentionModel

Tables = dict[str, pd.DataFrame]


def explain_svm(
    csms: pd.DataFrame,
    features: pd.DataFrame,
    svms: Sequence[LinearSvm],
    cut: float,
    settings: ExplainSettings,
    seed: int,
) -> Tables:
    """`feature_shap`, `feature_importance` and, with enough matches, `feature_map`."""
    log.info("Explaining the SVM's scores")
    model_of_row = csms["svm_model"].to_numpy()
    shap = feature_shap(features, model_of_row, svms)
    tables = {"feature_shap": shap, "feature_importance": importance(shap)}

    shown = sampled(csms.loc[shap.index], settings.map_points, seed)
    if len(shown) >= FEWEST_POINTS:
        used = shap.columns.drop(NOT_FEATURES)
        values = features.loc[shown.index, used]
        tables["feature_map"] = _feature_map(shown, values, cut, seed)
    return tables


def _feature_map(
    matches: pd.DataFrame, features: pd.DataFrame, cut: float, seed: int
) -> pd.DataFrame:
    """`PSMID`, `svm`, the `kind` of outcome, `x` and `y`."""
    # Ranks, so that neither a feature's unit nor its outliers decide the distances.
    ranks = features.rank(pct=True).fillna(0.5)
    points = tsne_map(ranks.to_numpy(float), seed)
    is_decoy = ~matches["isTT"]
    passes = matches["q_value"] <= cut
    kind = np.select(
        [is_decoy, passes],
        ["decoy", "accepted target"],
        default="rejected target",
    )
    labels = matches[["PSMID", "svm"]].assign(kind=kind)
    return labels.reset_index(drop=True).join(points)


def with_examples(
    tables: Tables, model: "RetentionModel", examples: pd.DataFrame, seed: int
) -> Tables:
    """Add the residues of further matches to the tables of `explain_network`."""
    new = residue_shap(model, examples, seed, set(examples["PSMID"]))
    earlier = tables["residue_shap"]
    others = earlier[~earlier["PSMID"].isin(new["PSMID"])]
    return tables | {"residue_shap": pd.concat([others, new], ignore_index=True)}


def explain_network(
    model: "RetentionModel",
    csms: pd.DataFrame,
    examples: pd.DataFrame,
    cut: float | None,
    settings: ExplainSettings,
    seed: int,
) -> Tables:
    """`residue_shap`, `residue_types` and, with enough pairs, `embedding_map`.

    The `examples` are explained too, but stay out of the sums, being no random sample.
    """
    sample = confident_pairs(csms, cut, settings.pairs, seed)
    explained = csms.loc[sample.index.union(examples.index)]
    shap = residue_shap(model, explained, seed, set(examples["PSMID"]))
    of_sample = shap[shap["PSMID"].isin(sample["PSMID"])]
    tables = {"residue_shap": shap, "residue_types": by_residue_type(of_sample)}

    shown = confident_pairs(csms, cut, settings.map_points, seed)
    shown = shown.reset_index(drop=True)
    if len(shown) >= FEWEST_POINTS:
        log.info("Mapping the embeddings of %d peptide pairs", len(shown))
        dimensions = [dimension.name for dimension in model.dimensions]
        labels = shown[["PSMID", "PepSeq1", "PepSeq2", *dimensions]]
        points = tsne_map(model.embed(shown), seed)
        tables["embedding_map"] = labels.join(points)
    return tables
