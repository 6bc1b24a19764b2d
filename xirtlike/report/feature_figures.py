"""Figures on what the SVM's features did."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from xirtlike.explain.svm_shap import NOT_FEATURES
from xirtlike.report.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    SILVER,
    VERMILION,
    canvas,
    label_map,
    thinned,
)
from xirtlike.report.feature_names import feature_name, measured_values
from xirtlike.report.labels import label, number
from xirtlike.report.page_parts import Block, Plot, Section, Text

_SWARM_FEATURES = 14
_SWARM_POINTS = 1500
_WATERFALL_STEPS = 9
_LOW_TO_HIGH = LinearSegmentedColormap.from_list(
    "low_to_high", [BLUE, "#C9CCD1", VERMILION]
)
_DOT = {"marker": ".", "markersize": 6, "markeredgewidth": 0}
_CROSS = {"marker": "x", "markersize": 3.5, "markeredgewidth": 0.8}
_OUTCOME_LOOKS = {
    "rejected target": {"color": SILVER, **_DOT},
    "accepted target": {"color": BLUE, **_DOT},
    "decoy": {"color": ORANGE, **_CROSS},
}


def svm_section(tables: dict[str, pd.DataFrame], features: pd.DataFrame) -> Section:
    blocks: list[Block] = [
        Text(
            "A SHAP value is the part of a match's SVM score that one feature "
            "accounts for, counted from the score of the average match. The values "
            "add up to the score exactly. Related features share their credit, so "
            "judge them together. All values are in explanation/feature_shap.csv."
        ),
        _importance_plot(
            tables["feature_importance"], tables["feature_shap"], features
        ),
    ]
    if "feature_map" in tables:
        blocks.append(_map_plot(tables["feature_map"]))
    return Section("features", "What the SVM used", blocks)


def _importance_plot(
    ranking: pd.DataFrame, shap: pd.DataFrame, features: pd.DataFrame
) -> Plot:
    top = ranking.head(_SWARM_FEATURES)
    shown = thinned(shap, _SWARM_POINTS)
    swarms = []
    for name, importance in top.itertuples(index=False):
        columns = {
            "feature": name,
            "mean_absolute_shap": importance,
            "PSMID": shown["PSMID"],
            "value": features.loc[shown.index, name],
            "shap": shown[name],
        }
        swarms.append(pd.DataFrame(columns))
    caption = (
        f"The {len(top)} most important of {len(ranking)} features. Each of "
        f"{len(shown):,} matches is a point; to the right of 0 the feature raised its "
        "score. An error is observed minus predicted, for the pair or one peptide "
        "alone; a fit is the log likelihood ratio of the prediction over chance."
    )
    height = 1.2 + 0.29 * max(len(top), 4)
    with canvas(1, 2, height=height, sharey=True, width_ratios=[1, 2]) as sheet:
        bar_axis, swarm_axis = sheet.axes[0]
        _draw_importances(bar_axis, top)
        _draw_swarms(swarm_axis, swarms)
        return sheet.finish(
            "feature_importance",
            "Importance of the features",
            caption,
            pd.concat(swarms),
        )


def _name(feature: str) -> str:
    return label(feature_name(feature), 60)


def _draw_importances(axis: Axes, ranking: pd.DataFrame) -> None:
    rows = range(len(ranking))
    axis.barh(rows, ranking["mean_absolute_shap"], height=0.65, color=BLUE)
    axis.set_yticks(rows, [_name(name) for name in ranking["feature"]])
    axis.set(title="Importance", xlabel="Mean |SHAP value| (SVM score)")
    axis.set_ylim(len(ranking) - 0.4, -0.6)
    axis.locator_params(axis="x", nbins=4)


def _draw_swarms(axis: Axes, swarms: list[pd.DataFrame]) -> None:
    for row, swarm in enumerate(swarms):
        points = axis.scatter(
            swarm["shap"],
            row + _jitter(swarm["shap"].to_numpy()),
            c=swarm["value"].rank(pct=True),
            cmap=_LOW_TO_HIGH,
            vmin=0,
            vmax=1,
            s=6,
            linewidths=0,
            rasterized=True,
        )
    axis.axvline(0, color=INK, linewidth=0.7)
    axis.set(title="Each match", xlabel="SHAP value (SVM score)")
    axis.tick_params(left=False)
    scale = axis.figure.colorbar(points, ax=axis, aspect=30, ticks=[0, 1])
    scale.set_ticklabels(["low", "high"])
    scale.set_label("Value of the feature", labelpad=-14)


def _jitter(values: np.ndarray) -> np.ndarray:
    """Offsets in y that spread a swarm where it is dense, in distances of swarms."""
    shares = (values - values.min()) / (np.ptp(values) or 1)
    bins = (60 * shares).astype(int)
    density = np.bincount(bins)[bins]
    offsets = np.random.default_rng(0).uniform(-0.38, 0.38, len(values))
    return offsets * np.sqrt(density / density.max())


def _map_plot(points: pd.DataFrame) -> Plot:
    caption = (
        f"{len(points):,} random matches; those with similar features lie together. "
        "Decoys should mix with the rejected targets. Distances between far groups "
        "mean nothing."
    )
    with canvas(1, 2, height=4.1) as sheet:
        outcome_axis, score_axis = sheet.axes[0]
        _draw_outcomes(outcome_axis, points)
        _draw_svm_scores(score_axis, points)
        return sheet.finish("feature_map", "Map of the features", caption, points)


def _draw_outcomes(axis: Axes, points: pd.DataFrame) -> None:
    for kind, look in _OUTCOME_LOOKS.items():
        own = points[points["kind"] == kind]
        axis.plot(
            own["x"],
            own["y"],
            linestyle="",
            label=kind.capitalize(),
            rasterized=True,
            **look,
        )
    axis.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, -0.06),
        ncols=3,
        markerscale=1.5,
        handletextpad=0,
    )
    label_map(axis, "By outcome")


def _draw_svm_scores(axis: Axes, points: pd.DataFrame) -> None:
    low, high = points["svm"].quantile([0.02, 0.98])
    drawn = axis.scatter(
        points["x"],
        points["y"],
        c=points["svm"],
        cmap="viridis",
        vmin=low,
        vmax=high,
        s=12,
        linewidths=0,
        rasterized=True,
    )
    axis.figure.colorbar(drawn, label="SVM score")
    label_map(axis, "By SVM score")


def waterfall_plot(name: str, shap: pd.Series, features: pd.Series) -> Plot:
    """Draw how the features of one match add up to its SVM score."""
    amounts = shap.drop(NOT_FEATURES).astype(float)
    amounts = amounts.sort_values(key=abs, ascending=False)
    steps = {}
    for feature, amount in amounts.head(_WATERFALL_STEPS).items():
        [value] = measured_values(feature, features[[feature]].astype(float))
        told = "" if np.isnan(value) else f" = {value:z.3g}"
        steps[_name(feature) + told] = amount
    others = amounts.iloc[_WATERFALL_STEPS:]
    if len(others):
        steps[f"{len(others)} other features"] = others.sum()

    numbers = pd.DataFrame({"value": features[amounts.index], "shap": amounts})
    numbers = numbers.rename_axis("feature").reset_index()
    title = f"SVM score of match {label(shap['PSMID'])}"
    caption = (
        "From the top, each feature moves the score from that of the average match to "
        "this one's."
    )
    height = 1.1 + 0.25 * len(steps)
    with canvas(height=height, width=8.5) as sheet:
        axis = sheet.panels[0]
        _draw_steps(axis, steps, shap["base_value"])
        _mark_score(axis, "Average match", shap["base_value"], ":")
        _mark_score(axis, "This match", shap["svm"], "--")
        sheet.legend(axis)
        return sheet.finish(name, title, caption, numbers)


def _mark_score(axis: Axes, name: str, score: float, linestyle: str) -> None:
    axis.axvline(
        score,
        color=GREY,
        linestyle=linestyle,
        linewidth=1,
        label=f"{name}: {number(score, 3)}",
        zorder=0,
    )


def _draw_steps(axis: Axes, steps: dict[str, float], start: float) -> None:
    """Draw bars from the top down, each from where the one before it ended."""
    rows = np.arange(len(steps))
    amounts = np.array(list(steps.values()))
    ends = start + np.cumsum(amounts)
    starts = ends - amounts
    colours = np.where(amounts > 0, BLUE, VERMILION)
    axis.barh(rows, amounts, height=0.65, left=starts, color=colours)
    axis.vlines(ends[:-1], rows[:-1], rows[1:], GREY, linewidth=0.6)
    right_ends = np.maximum(starts, ends)
    for row, amount, right in zip(rows, amounts, right_ends, strict=True):
        axis.annotate(
            f"{amount:+z.3f}".replace("-", "−"),
            xy=(right, row),
            xytext=(4, 0),
            textcoords="offset points",
            va="center",
            size=8.5,
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5},
        )
    axis.set_yticks(rows, list(steps))
    axis.use_sticky_edges = False
    axis.margins(x=0.12)
    axis.set_xlabel("SVM score")
    axis.set_ylim(len(steps) - 0.4, -0.6)
