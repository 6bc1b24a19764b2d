"""Why the rescoring raised or lowered a match, in words and in the user's units.

An accepted match is compared with the decoys that it had to beat, and any other with
the accepted targets. Related features share their credit, so they are judged together.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.report.feature_names import feature_name, measured_values, retention_part
from xirtlike.report.labels import dimension_name, listed, number
from xirtlike.rescoring.svm import LinearSvm
from xirtlike.stored.result_folder import RunTables

_BEST_DECOYS = 200
_MOST_REASONS = 3
_LEAST_SHARE = 0.25  # of the strongest reason
_RETENTION = "retention"
# Features whose evidence another one states better.
_STATED_BY = {
    "context_protein_pair_seen": "context_protein_pair_links",
    "context_both_proteins_seen": "context_heteromeric_links_min",
}


@dataclass(frozen=True)
class _AmongPeers:
    """Some matches of one group, and the `peers` that they are compared with."""

    results: RunTables
    features: pd.DataFrame
    rows: pd.Index
    peers: pd.Index
    peer_name: str


def score_cuts(csms: pd.DataFrame, cut: float) -> dict[str, list[float | None]]:
    """By group, the lowest score that passes before rescoring, and after it."""
    cuts = {}
    columns = ["fdrGroup", "Score", "rescored", "q_value_search", "q_value"]
    competing = csms.loc[csms["q_value"].notna(), columns]
    for group, matches in competing.groupby("fdrGroup"):
        before = matches["Score"][matches["q_value_search"] <= cut].min()
        after = matches["rescored"][matches["q_value"] <= cut].min()
        cuts[group] = [None if np.isnan(low) else float(low) for low in (before, after)]
    return cuts


def evidence_sentences(
    results: RunTables,
    features: pd.DataFrame,
    svms: Sequence[LinearSvm],
    rows: pd.Index,
) -> pd.Series:
    """A sentence for each of `rows` that an SVM scored. `features` lines up with csms."""
    columns = ["fdrGroup", "isTT", "Score", "q_value", "svm_model"]
    matches = results.csms[columns]
    matches = matches[matches["q_value"].notna() & (matches["svm_model"] >= 0)]
    sentences: dict[int, str] = {}
    for _, group in matches.groupby("fdrGroup"):
        passes = group["q_value"] <= results.summary.fdr_cut
        decoys = group["Score"][~group["isTT"]].nlargest(_BEST_DECOYS).index
        accepted = group.index[passes & group["isTT"]]
        for own, peers, peer_name, sign in (
            (group.index[passes], decoys, "the best decoys", 1),
            (group.index[~passes], accepted, "the accepted matches", -1),
        ):
            own = own.intersection(rows)
            if len(own) and len(peers):
                comparison = _AmongPeers(results, features, own, peers, peer_name)
                sentences |= _sentences(comparison, svms, sign)
    return pd.Series(sentences, dtype="str")


def _sentences(
    comparison: _AmongPeers, svms: Sequence[LinearSvm], sign: int
) -> dict[int, str]:
    """Name the strongest evidence that raised (`sign` 1) or lowered (-1) each match."""
    moves = sign * _moves_by_topic(comparison, svms)
    clauses = {topic: _clauses(comparison, topic) for topic in moves}
    direction = "rose above" if sign > 0 else "fell behind"
    sentences = {}
    for place, amounts in enumerate(moves.to_numpy()):
        strongest = np.argsort(-amounts, kind="stable")[:_MOST_REASONS]
        least = max(_LEAST_SHARE * amounts.max(initial=0), 1e-9)
        topics = moves.columns[strongest[amounts[strongest] >= least]]
        reasons = listed(clauses[topic][place] for topic in topics)
        if amounts.sum() > 0:
            sentence = f"It {direction} {comparison.peer_name} by {reasons}."
        else:
            sentence = (
                f"Its other evidence does not set it apart from "
                f"{comparison.peer_name}; its search score does."
            )
        sentences[comparison.rows[place]] = sentence
    return sentences


def _moves_by_topic(comparison: _AmongPeers, svms: Sequence[LinearSvm]) -> pd.DataFrame:
    """SHAP values from the mean of the peers, summed by topic; shape (rows, topics)."""
    by_svm = [dict(zip(svm.features, svm.weights, strict=True)) for svm in svms]
    weights = pd.DataFrame(by_svm).fillna(0)
    weights = weights.drop(columns="search_score", errors="ignore")
    names = weights.columns
    model_of_row = comparison.results.csms.loc[comparison.rows, "svm_model"]
    values = comparison.features.loc[comparison.rows, names]
    usual = comparison.features.loc[comparison.peers, names].mean()
    moves = (values - usual) * weights.iloc[model_of_row].to_numpy()
    topics = [_topic(name, comparison) for name in names]
    return moves.T.groupby(np.array(topics, object)).sum().T


def _topic(feature: str, comparison: _AmongPeers) -> str:
    """A dimension, `retention` for what sums up several, or a feature."""
    dimension = retention_part(feature)
    if dimension is None:
        stated_by = _STATED_BY.get(feature, feature)
        return stated_by if stated_by in comparison.features else feature
    retention = comparison.results.summary.retention
    first, *others = retention.dimensions if retention else [_RETENTION]
    return dimension or (_RETENTION if others else first)


def _clauses(comparison: _AmongPeers, topic: str) -> list[str]:
    """For each row, its value of the evidence beside the usual one of the peers."""
    rows, peers = comparison.rows, comparison.peers
    if topic == _RETENTION:
        return ["its errors in all dimensions together"] * len(rows)
    if f"{topic}_predicted" in comparison.results.csms:
        return _retention_clauses(comparison, topic)

    name = f"“{feature_name(topic)}”"
    values = comparison.features[topic]
    usual = measured_values(topic, values[peers]).median()
    if not np.isnan(usual):
        own = measured_values(topic, values[rows])
        return [f"{name} ({_short(value)}, against {_short(usual)})" for value in own]
    shares = np.searchsorted(np.sort(values[peers]), values[rows]) / len(peers)
    return [f"{name} (higher than in {share:.0%} of them)" for share in shares]


def _retention_clauses(comparison: _AmongPeers, dimension: str) -> list[str]:
    results = comparison.results
    retention = results.summary.retention
    unit = retention.dimensions[dimension].unit if retention else ""
    observed = results.csms[dimension].astype(float)
    errors = (observed - results.csms[f"{dimension}_predicted"].astype(float)).abs()
    usual = _short(errors[comparison.peers].median())
    name = dimension_name(dimension)
    clauses = []
    for error in errors[comparison.rows]:
        plural = "s" if unit == "fraction" and error != 1 else ""
        distance = f"{_short(error)} {unit}{plural}".strip()
        if np.isnan(error):
            clauses.append(f"having no {name} value")
        else:
            clauses.append(f"{name} ({distance} from the prediction, against {usual})")
    return clauses


def _short(value: float) -> str:
    digits = 2 if abs(value) < 1 else 1
    return number(value, digits).rstrip("0").removesuffix(".")
