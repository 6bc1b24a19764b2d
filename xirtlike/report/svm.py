"""Figures on what the SVM's features did."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap

from xirtlike.report.blocks import Block, Plot, Section, Text
from xirtlike.report.canvas import BLUE, GREY, INK, ORANGE, VERMILION, canvas, thinned
from xirtlike.report.labels import label, number

_SWARM_FEATURES = 14
_SWARM_POINTS = 1500
_STEPS = 9
_LOW_TO_HIGH = LinearSegmentedColormap.from_list("low_to_high", [BLUE, "#C9CCD1", VERMILION])
_BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
_KINDS = {"rejected target": ("#B8BEC8", "."), "accepted target": (BLUE, "."), "decoy": (ORANGE, "x")}


def svm_section(tables: dict[str, pd.DataFrame], features: pd.DataFrame) -> Section:
    blocks: list[Block] = [
        Text(
            "A SHAP value is the part of a match's SVM score that one feature accounts for, counted from the "
            "score of the average match. The values add up to the score exactly. Related features share "
            "their credit, so judge them together. All values are in explanation/feature_shap.csv."
        ),
        _importance_plot(tables["feature_importance"], tables["feature_shap"], features),
    ]
    if "feature_map" in tables:
        blocks.append(_map_plot(tables["feature_map"]))
    return Section("features", "What the SVM used", blocks)


def _importance_plot(ranking: pd.DataFrame, values: pd.DataFrame, features: pd.DataFrame) -> Plot:
    top, shown = ranking.head(_SWARM_FEATURES), thinned(values, _SWARM_POINTS)
    numbers = []
    with canvas(1, 2, height=1.2 + 0.29 * max(len(top), 4), sharey=True, width_ratios=[1, 2]) as sheet:
        bars, swarm = sheet.axes[0]
        bars.barh(range(len(top)), top["mean_absolute_shap"], 0.65, color=BLUE)
        bars.set_yticks(range(len(top)), [label(name) for name in top["feature"]])
        bars.set(title="Importance", xlabel="Mean |SHAP value| (SVM score)", ylim=(len(top) - 0.4, -0.6))
        bars.locator_params(axis="x", nbins=4)
        for row, (name, mean) in enumerate(top.to_numpy()):
            shap, value = shown[name], features.loc[shown.index, name]
            look = {"cmap": _LOW_TO_HIGH, "vmin": 0, "vmax": 1, "s": 6, "linewidths": 0, "rasterized": True}
            points = swarm.scatter(shap, row + _spread(shap.to_numpy()), c=value.rank(pct=True), **look)
            columns = {"feature": name, "mean_absolute_shap": mean, "PSMID": shown["PSMID"]}
            numbers.append(pd.DataFrame({**columns, "value": value, "shap": shap}))
        swarm.axvline(0, color=INK, linewidth=0.7)
        swarm.set(title="Each match", xlabel="SHAP value (SVM score)")
        swarm.tick_params(left=False)
        scale = sheet.figure.colorbar(points, ax=swarm, aspect=30, ticks=[0, 1])
        scale.set_ticklabels(["low", "high"])
        scale.set_label("Value of the feature", labelpad=-14)
        caption = (
            f"The {len(top)} most important of {len(ranking)} features. Each of {len(shown):,} matches is a "
            "point; to the right of 0 the feature raised its score. An error is observed minus predicted, "
            "for the pair or one peptide alone; a log likelihood ratio weighs the prediction against chance."
        )
        return sheet.finish("feature_importance", "Importance of the features", caption, pd.concat(numbers))


def _spread(values: np.ndarray) -> np.ndarray:
    """Vertical offsets that widen the swarm where points are dense."""
    bins = ((values - values.min()) / (np.ptp(values) or 1) * 60).astype(int)
    density = np.bincount(bins)[bins]
    return np.random.default_rng(0).uniform(-0.38, 0.38, len(values)) * np.sqrt(density / density.max())


def map_axis(axis: Any, title: str) -> None:
    axis.set(title=title, xlabel="t-SNE 1 (no unit)", ylabel="t-SNE 2 (no unit)", xticks=[], yticks=[])


def _map_plot(points: pd.DataFrame) -> Plot:
    with canvas(1, 2, height=4.1) as sheet:
        kinds, scores = sheet.axes[0]
        for kind, (colour, marker) in _KINDS.items():
            rows = points[points["kind"] == kind]
            look = {"c": colour, "ms": 3.5 if marker == "x" else 6, "mew": 0.8 if marker == "x" else 0}
            kinds.plot(rows["x"], rows["y"], marker, label=kind.capitalize(), rasterized=True, **look)
        low, high = points["svm"].quantile([0.02, 0.98])
        look = {"vmin": low, "vmax": high, "s": 12, "linewidths": 0, "cmap": "viridis", "rasterized": True}
        sheet.figure.colorbar(
            scores.scatter(points["x"], points["y"], c=points["svm"], **look), label="SVM score"
        )
        map_axis(kinds, "By outcome")
        map_axis(scores, "By SVM score")
        kinds.legend(
            loc="upper center", bbox_to_anchor=(0.5, -0.06), ncols=3, markerscale=1.5, handletextpad=0
        )
        caption = (
            f"{len(points):,} random matches; those with similar features lie together. Decoys should mix "
            "with the rejected targets. Distances between far groups mean nothing."
        )
        return sheet.finish("feature_map", "Map of the features", caption, points)


def waterfall_plot(name: str, values: pd.Series, features: pd.Series) -> Plot:
    """`values` is one row of the SHAP table and `features` the same match's features."""
    parts = values.drop(["PSMID", "base_value", "svm"]).astype(float).sort_values(key=abs, ascending=False)
    steps = {f"{label(key)} = {features[key]:.3g}": part for key, part in parts.head(_STEPS).items()}
    if len(parts) > _STEPS:
        steps[f"{len(parts) - _STEPS} other features"] = parts.iloc[_STEPS:].sum()
    sizes = np.array(list(steps.values()))
    ends = values["base_value"] + np.cumsum(sizes)
    with canvas(height=1.1 + 0.25 * len(steps), width=8.5) as sheet:
        axis = sheet.axes[0, 0]
        axis.barh(range(len(sizes)), sizes, 0.65, ends - sizes, color=np.where(sizes > 0, BLUE, VERMILION))
        axis.vlines(ends[:-1], np.arange(len(sizes) - 1), np.arange(1, len(sizes)), GREY, linewidth=0.6)
        for row, (size, end) in enumerate(zip(sizes, ends, strict=True)):
            text, place = f"{size:+z.3f}".replace("-", "−"), (max(end, end - size), row)
            axis.annotate(
                text, place, (4, 0), textcoords="offset points", va="center", size=8.5, bbox=_BACKING
            )
        for key, title, style in (("base_value", "Average match", ":"), ("svm", "This match", "--")):
            text = f"{title}: {number(values[key], 3)}"
            axis.axvline(values[key], color=GREY, linestyle=style, linewidth=1, label=text, zorder=0)
        axis.set_yticks(range(len(sizes)), list(steps))
        axis.use_sticky_edges = False
        axis.margins(x=0.12)
        axis.set(xlabel="SVM score", ylim=(len(sizes) - 0.4, -0.6))
        sheet.legend(axis)
        caption = "From the top, each feature moves the score from that of the average match to this one's."
        numbers = pd.DataFrame({"value": features[parts.index], "shap": parts}).rename_axis("feature")
        title = f"SVM score of match {label(values['PSMID'])}"
        return sheet.finish(name, title, caption, numbers.reset_index())
