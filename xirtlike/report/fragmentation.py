"""The page of the fragmentation study."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from xirtlike.chemistry.fragments import ACTIVATION_SERIES
from xirtlike.report.canvas import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, canvas
from xirtlike.report.labels import MISSING, number, percent
from xirtlike.report.page_parts import Block, Plot, Section, Table, Text
from xirtlike.studies.fragmentation.decision import CHARGES, DEFAULT_METHOD
from xirtlike.studies.fragmentation.study import Fragmentation, studied

_METHOD_COLOURS = {
    "CID": PURPLE,
    "HCD": SKY,
    "ETD": ORANGE,
    "ETciD": GREY,
    "EThcD": GREEN,
}
_UNTESTED = "#E8EAEE"
_PANELS = {
    "coverage_alpha": "Coverage of α",
    "coverage_beta": "Coverage of β",
    "symmetry": "Symmetry",
}


def fragmentation_sections(
    study: Fragmentation, fragments: pd.DataFrame, spectra: Sequence[Plot]
) -> list[Section]:
    """Draw how well each activation fragments crosslinks."""
    annotated = Section("spectra", "Annotated spectra", list(spectra))
    matches = studied(study.fragmentation)
    if matches.empty:
        note = Text(
            "No target match passes the FDR cut, so there is no summary. "
            "fragmentation.csv has every match."
        )
        return [Section("coverage", "Coverage", [note]), annotated]

    methods = [name for name in ACTIVATION_SERIES if name in set(matches["activation"])]
    by_method = {name: matches[matches["activation"] == name] for name in methods}
    coverage: list[Block] = [
        _coverage_table(by_method),
        _coverage_plot(matches, by_method),
    ]
    kinds: list[Block] = [_fragments_plot(fragments), _rules_table(study.separation)]
    decision = _decision_blocks(study.decision_table)
    return [
        Section("coverage", "Coverage", coverage),
        Section("fragments", "Linear and crosslinked fragments", kinds),
        Section("decision", "Which activation to use", decision),
        annotated,
    ]


def _coverage_table(by_method: dict[str, pd.DataFrame]) -> Table:
    rows = []
    for method, matches in by_method.items():
        medians = matches[list(_PANELS)].median()
        is_pinned = matches[["site_window_alpha", "site_window_beta"]] == 1
        shares = [*medians, *is_pinned.mean()]
        cells = [percent(share, 0) for share in shares]
        rows.append([method, f"{len(matches):,}", *cells])
    header = [
        "Activation",
        "Matches",
        *_PANELS.values(),
        "α site pinned",
        "β site pinned",
    ]
    caption = (
        "Medians over confident targets. α is the peptide with more of the ten most "
        "intense fragments. A site is pinned when the bonds on both sides of it are "
        "seen broken."
    )
    return Table(caption, header, rows)


def _coverage_plot(matches: pd.DataFrame, by_method: dict[str, pd.DataFrame]) -> Plot:
    caption = (
        "Coverage is the share of bonds seen broken, counted once from each end. "
        "Symmetry is 100% less the difference between the two peptides' coverages."
    )
    numbers = matches[["PSMID", "activation", *_PANELS]]
    with canvas(1, 3, height=2.9, sharey=True) as sheet:
        for axis, (column, title) in zip(sheet.panels, _PANELS.items(), strict=True):
            drawn = axis.boxplot(
                [100 * own[column] for own in by_method.values()],
                tick_labels=list(by_method),
                patch_artist=True,
                showfliers=False,
                medianprops={"color": INK},
            )
            for box, method in zip(drawn["boxes"], by_method, strict=True):
                box.set_facecolor(_METHOD_COLOURS[method])
            axis.set(title=title, ylim=(0, 103))
        sheet.panels[0].set_ylabel("Per cent")
        return sheet.finish("coverage", "Coverage by activation", caption, numbers)


def _fragments_plot(fragments: pd.DataFrame) -> Plot:
    caption = (
        "A crosslinked fragment carries the whole other peptide; one with a stub "
        "counts as linear."
    )
    with canvas(1, 2, height=2.8) as sheet:
        mass_axis, charge_axis = sheet.panels
        mass_edges = np.linspace(0, 1, 41)
        charge_edges = np.arange(0.5, 8)
        masses = _draw_histograms(mass_axis, fragments, "relative_mass", mass_edges)
        charges = _draw_histograms(charge_axis, fragments, "charge", charge_edges)
        mass_axis.set_xlabel("Fragment mass / precursor mass")
        charge_axis.set_xlabel("Fragment charge")
        sheet.legend(mass_axis)
        numbers = pd.concat([masses, charges])
        return sheet.finish(
            "fragment_kinds", "Mass and charge of fragments", caption, numbers
        )


def _draw_histograms(
    axis: Axes, fragments: pd.DataFrame, column: str, edges: np.ndarray
) -> pd.DataFrame:
    """Draw linear and crosslinked fragments over one another; return the counts."""
    bins = pd.DataFrame({"measure": column, "from": edges[:-1], "to": edges[1:]})
    for kind, linked, colour in (
        ("linear", False, BLUE),
        ("crosslinked", True, ORANGE),
    ):
        values = fragments.loc[fragments["linked"] == linked, column]
        bins[kind], _ = np.histogram(values, edges)
        axis.stairs(
            bins[kind],
            edges,
            fill=True,
            alpha=0.65,
            color=colour,
            label=kind.capitalize(),
        )
    axis.set_ylabel("Fragments")
    return bins


def _rules_table(separation: pd.DataFrame) -> Table:
    rows = [
        [rule.capitalize(), percent(sensitivity), percent(specificity), number(area, 3)]
        for rule, sensitivity, specificity, area in separation.itertuples(index=False)
    ]
    header = [
        "Called crosslinked if",
        "Crosslinked called right",
        "Linear called right",
        "Area under ROC curve",
    ]
    return Table(
        "How well a search can tell the two kinds apart before it knows the peptides.",
        header,
        rows,
    )


def _decision_blocks(cells: pd.DataFrame) -> list[Block]:
    compared = cells.dropna(subset="p_value")
    if compared.empty:
        text = (
            "No cell of m/z and charge has enough matches of two methods, so "
            f"{DEFAULT_METHOD} stays."
        )
        return [Text(text)]
    header = [
        "Charge",
        "m/z",
        "Use",
        "Best",
        "Runner-up",
        "p against runner-up",
        "p against HCD",
    ]
    rows = [
        [
            f"{cell.charge}+",
            f"{cell.mz_from}–{cell.mz_to}",
            cell.method,
            f"{cell.best} {percent(cell.best_coverage, 0)}",
            f"{cell.runner_up} {percent(cell.runner_up_coverage, 0)}",
            _p_value(cell.p_value),
            _p_value(cell.p_value_hcd),
        ]
        for cell in compared.itertuples()
    ]
    table = Table(
        "Median coverage and one-sided permutation tests.", header, rows, labels=3
    )
    return [_decision_plot(cells), table]


def _p_value(p: float) -> str:
    return MISSING if np.isnan(p) else f"{p:.2g}"


def _decision_plot(cells: pd.DataFrame) -> Plot:
    caption = (
        "A cell takes the method of best coverage if its lead is significant, else "
        f"{DEFAULT_METHOD}. Pale cells have too few matches for a test."
    )
    with canvas(height=2.9) as sheet:
        axis = sheet.panels[0]
        for cell in cells.itertuples():
            is_untested = np.isnan(cell.p_value)
            colour = _UNTESTED if is_untested else _METHOD_COLOURS[cell.method]
            width = cell.mz_to - cell.mz_from
            axis.barh(
                cell.charge,
                width,
                height=1,
                left=cell.mz_from,
                color=colour,
                edgecolor="white",
            )
            axis.text(
                cell.mz_from + width / 2,
                cell.charge,
                cell.method,
                ha="center",
                va="center",
            )
        axis.set(xlabel="Precursor m/z", ylabel="Charge", yticks=CHARGES)
        return sheet.finish("decision_table", "Decision table", caption, cells)
