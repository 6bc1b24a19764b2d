"""The page of the fragmentation study."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xirtlike.chemistry.fragments import ACTIVATION_SERIES
from xirtlike.report.blocks import Block, Plot, Section, Table, Text
from xirtlike.report.canvas import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, canvas
from xirtlike.report.labels import MISSING, number, percent
from xirtlike.studies.fragmentation.decision import CHARGES, DEFAULT_METHOD
from xirtlike.studies.fragmentation.study import Fragmentation, studied

_METHOD_COLOURS = {"CID": PURPLE, "HCD": SKY, "ETD": ORANGE, "ETciD": GREY, "EThcD": GREEN}
_PANELS = {"coverage_alpha": "Coverage of α", "coverage_beta": "Coverage of β", "symmetry": "Symmetry"}


def fragmentation_sections(
    study: Fragmentation, fragments: pd.DataFrame, spectra: Sequence[Plot]
) -> list[Section]:
    matches, annotated = studied(study.fragmentation), Section("spectra", "Annotated spectra", list(spectra))
    if matches.empty:
        note = Text(
            "No target match passes the FDR cut, so there is no summary. fragmentation.csv has every match."
        )
        return [Section("coverage", "Coverage", [note]), annotated]
    by_method = {
        name: rows for name in ACTIVATION_SERIES if len(rows := matches[matches["activation"] == name])
    }
    return [
        Section("coverage", "Coverage", [_coverage_table(by_method), _coverage_plot(matches, by_method)]),
        Section(
            "fragments", "Linear and crosslinked fragments", [_fragments_plot(fragments), _rules_table(study)]
        ),
        Section("decision", "Which activation to use", _decision_blocks(study.decision_table)),
        annotated,
    ]


def _coverage_table(by_method: dict[str, pd.DataFrame]) -> Table:
    rows = [
        [
            *(method, f"{len(matches):,}"),
            *(percent(matches[column].median(), 0) for column in _PANELS),
            *(percent((matches[f"site_window_{side}"] == 1).mean(), 0) for side in ("alpha", "beta")),
        ]
        for method, matches in by_method.items()
    ]
    caption = (
        "Medians over confident targets. α is the peptide with more of the ten most intense fragments. "
        "A site is pinned when the bonds on both sides of it are seen broken."
    )
    return Table(
        caption, ["Activation", "Matches", *_PANELS.values(), "α site pinned", "β site pinned"], rows
    )


def _coverage_plot(matches: pd.DataFrame, by_method: dict[str, pd.DataFrame]) -> Plot:
    with canvas(1, 3, height=2.9, sharey=True) as sheet:
        for axis, (column, title) in zip(sheet.axes[0], _PANELS.items(), strict=True):
            values = [100 * rows[column] for rows in by_method.values()]
            boxes = axis.boxplot(
                values,
                tick_labels=list(by_method),
                patch_artist=True,
                showfliers=False,
                medianprops={"color": INK},
            )
            for box, method in zip(boxes["boxes"], by_method, strict=True):
                box.set_facecolor(_METHOD_COLOURS[method])
            axis.set(title=title, ylim=(0, 103))
        sheet.axes[0, 0].set_ylabel("Per cent")
        caption = (
            "Coverage is the share of bonds seen broken, counted once from each end. "
            "Symmetry is 100% less the difference between the two peptides' coverages."
        )
        return sheet.finish(
            "coverage", "Coverage by activation", caption, matches[["PSMID", "activation", *_PANELS]]
        )


def _fragments_plot(fragments: pd.DataFrame) -> Plot:
    measures = {
        "relative_mass": ("Fragment mass / precursor mass", np.linspace(0, 1, 41)),
        "charge": ("Fragment charge", np.arange(0.5, 8)),
    }
    numbers = []
    with canvas(1, 2, height=2.8) as sheet:
        for axis, (column, (name, edges)) in zip(sheet.axes[0], measures.items(), strict=True):
            counts = {}
            for kind, linked, colour in (("linear", False, BLUE), ("crosslinked", True, ORANGE)):
                counts[kind] = np.histogram(fragments[column][fragments["linked"] == linked], edges)[0]
                axis.stairs(counts[kind], edges, fill=True, alpha=0.65, color=colour, label=kind.capitalize())
            axis.set(xlabel=name, ylabel="Fragments")
            numbers.append(pd.DataFrame({"measure": column, "from": edges[:-1], "to": edges[1:], **counts}))
        sheet.legend(sheet.axes[0, 0])
        caption = "A crosslinked fragment carries the whole other peptide; one with a stub counts as linear."
        return sheet.finish("fragment_kinds", "Mass and charge of fragments", caption, pd.concat(numbers))


def _rules_table(study: Fragmentation) -> Table:
    rows = [
        [rule.capitalize(), percent(sensitivity), percent(specificity), number(area, 3)]
        for rule, sensitivity, specificity, area in study.separation.itertuples(index=False)
    ]
    header = [
        "Called crosslinked if",
        "Crosslinked called right",
        "Linear called right",
        "Area under ROC curve",
    ]
    return Table("How well a search can tell the two kinds apart before it knows the peptides.", header, rows)


def _decision_blocks(cells: pd.DataFrame) -> list[Block]:
    compared = cells.dropna(subset="p_value")
    if compared.empty:
        return [
            Text(f"No cell of m/z and charge has enough matches of two methods, so {DEFAULT_METHOD} stays.")
        ]
    rows = [
        [
            *(f"{cell.charge}+", f"{cell.mz_from}–{cell.mz_to}", cell.method),
            *(
                f"{cell.best} {percent(cell.best_coverage, 0)}",
                f"{cell.runner_up} {percent(cell.runner_up_coverage, 0)}",
            ),
            *(MISSING if np.isnan(p) else f"{p:.2g}" for p in (cell.p_value, cell.p_value_hcd)),
        ]
        for cell in compared.itertuples()
    ]
    header = ["Charge", "m/z", "Use", "Best", "Runner-up", "p against runner-up", "p against HCD"]
    return [
        _decision_plot(cells),
        Table("Median coverage and one-sided permutation tests.", header, rows, labels=3),
    ]


def _decision_plot(cells: pd.DataFrame) -> Plot:
    with canvas(height=2.9) as sheet:
        axis = sheet.axes[0, 0]
        for cell in cells.itertuples():
            colour = "#E8EAEE" if np.isnan(cell.p_value) else _METHOD_COLOURS[cell.method]
            axis.barh(
                cell.charge, cell.mz_to - cell.mz_from, 1, cell.mz_from, color=colour, edgecolor="white"
            )
            axis.text((cell.mz_from + cell.mz_to) / 2, cell.charge, cell.method, ha="center", va="center")
        axis.set(xlabel="Precursor m/z", ylabel="Charge", yticks=CHARGES)
        caption = (
            f"A cell takes the method of best coverage if its lead is significant, else {DEFAULT_METHOD}. "
            "Pale cells have too few matches for a test."
        )
        return sheet.finish("decision_table", "Decision table", caption, cells)
