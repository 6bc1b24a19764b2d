"""Everything that `explain` computes for a run."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from xirtlike.explain.choice import confident_pairs, sampled
from xirtlike.explain.maps import FEWEST_POINTS, comparable, flatten
from xirtlike.explain.residue_shap import by_residue_type, residue_shap
from xirtlike.explain.settings import ExplainSettings
from xirtlike.explain.svm_shap import NOT_FEATURES, feature_shap, importance
from xirtlike.rescoring.svm import LinearSvm
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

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
    log.info("Explaining the SVM's scores")
    stale = InputError(
        "csms.csv, features.csv and model/svm.json are not of one run. Run `xirtlike rescore` again."
    )
    if not all(set(svm.features) <= set(features.select_dtypes("number")) for svm in svms):
        raise stale
    values = feature_shap(features, csms["svm_model"].to_numpy(), svms)
    if not np.allclose(values["svm"], csms["svm"][values.index], atol=1e-4):
        raise stale
    tables = {"feature_shap": values, "feature_importance": importance(values)}
    shown = sampled(csms.loc[values.index], settings.map_points, seed)
    if len(shown) >= FEWEST_POINTS:
        points = comparable(features.loc[shown.index, values.columns.drop(NOT_FEATURES)])
        accepted = np.where(shown["q_value"] <= cut, "accepted target", "rejected target")
        labels = shown[["PSMID", "svm"]].assign(kind=np.where(shown["isTT"], accepted, "decoy"))
        tables["feature_map"] = labels.reset_index(drop=True).join(flatten(points, seed))
    return tables


def explain_network(
    model: "RetentionModel",
    csms: pd.DataFrame,
    examples: pd.DataFrame,
    cut: float | None,
    settings: ExplainSettings,
    seed: int,
) -> Tables:
    """The `examples` are explained too, but stay out of the sums: they are no random sample."""
    pairs = confident_pairs(csms, cut, settings.pairs, seed)
    examples = examples[examples["PepSeq1"] != ""]  # some engines list spectra that matched nothing
    values = residue_shap(model, csms.loc[pairs.index.union(examples.index)], seed, set(examples["PSMID"]))
    tables = {
        "residue_shap": values,
        "residue_types": by_residue_type(values[values["PSMID"].isin(pairs["PSMID"])]),
    }
    shown = confident_pairs(csms, cut, settings.map_points, seed).reset_index(drop=True)
    if len(shown) >= FEWEST_POINTS:
        log.info("Mapping the embeddings of %d peptide pairs", len(shown))
        labels = shown[["PSMID", "PepSeq1", "PepSeq2", *(dimension.name for dimension in model.dimensions)]]
        tables["embedding_map"] = labels.join(flatten(model.embed(shown), seed))
    return tables
