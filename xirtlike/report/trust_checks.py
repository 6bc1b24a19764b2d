"""Whether to trust a run: the stages' findings, each worded once."""

from collections.abc import Iterator

from xirtlike.fdr.summary import FdrEstimate, FdrSummary
from xirtlike.report.labels import (
    GROUPS,
    LEVEL_NAMES,
    block_name,
    cut_name,
    dimension_name,
    groups_of,
    listed,
    number,
    percent,
)
from xirtlike.report.page_parts import Check
from xirtlike.retention.summary import Accuracy, RetentionSummary
from xirtlike.stored.summary import Summary

ReportedEstimates = dict[tuple[str, str], FdrEstimate]  # by level and group


def run_checks(summary: Summary) -> list[Check]:
    """The findings on the FDR, every other warning, and those on the learning."""
    on_fdr = list(_fdr_checks(summary))
    on_learning = list(_rescoring_checks(summary))
    if summary.retention is not None:
        on_learning += _retention_checks(summary.retention)
    shown = {check.text for check in on_fdr + on_learning}
    others = [text for text in dict.fromkeys(summary.warnings) if text not in shown]
    return on_fdr + [Check("caution", text) for text in others] + on_learning


def reported_estimates(fdr: FdrSummary) -> ReportedEstimates:
    """The levels and groups that are worth reporting and accept a target."""
    estimates = {}
    for level in LEVEL_NAMES:
        for group in groups_of(level):
            estimate = fdr.estimates[level][group]
            if estimate.TT:
                estimates[level, group] = estimate
    return estimates


def _fdr_checks(summary: Summary) -> Iterator[Check]:
    accepted = summary.counts["csms"].after
    accepting_groups = sum(accepted[group].TT > 0 for group in GROUPS)
    if not accepting_groups:
        yield Check("failed", f"No target passes {cut_name(summary.fdr_cut)} FDR.")
    fdr = summary.fdr
    if fdr is None:
        yield Check(
            "note",
            "An earlier release made this run. Run it again for the upper limits of "
            "its FDR.",
        )
        return

    kinds = [caution.kind for caution in fdr.cautions]
    # Counting says nothing without decoys; the smooth estimate allows for their absence.
    is_unknown = fdr.estimate == "counted" and 0 < accepting_groups <= kinds.count(
        "no_decoys"
    )
    for caution in fdr.cautions:
        has_failed = is_unknown and caution.kind == "no_decoys"
        yield Check("failed" if has_failed else "caution", caution.text)
    if accepting_groups and not is_unknown:
        yield from _size_checks(reported_estimates(fdr))
        if summary.engines != ["xirtlike"]:  # our own search filters nothing
            yield from _filtered_checks(fdr, summary.was_rescored)


def _size_checks(estimates: ReportedEstimates) -> Iterator[Check]:
    """One sentence for all doubtful counts, and one for the others."""
    doubtful = {key: found for key, found in estimates.items() if found.doubtful}
    sound = {key: found for key, found in estimates.items() if not found.doubtful}
    if doubtful:
        finding = "The counts marked † have few targets, or many decoy-decoy pairs."
        yield Check("note", f"{finding} {_at_worst(doubtful)}")
    if sound:
        which = "The other counts" if doubtful else "All counts"
        yield Check(
            "passed",
            f"{which} are large enough for an estimate. {_at_worst(sound)}",
        )


def _at_worst(estimates: ReportedEstimates) -> str:
    level, group = max(estimates, key=lambda key: estimates[key].highest_fdr or 0)
    bound = percent(estimates[level, group].highest_fdr)
    items = LEVEL_NAMES[level].lower()
    return f"The FDR of {group} {items} could be as high as {bound}."


def _filtered_checks(fdr: FdrSummary, was_rescored: bool) -> Iterator[Check]:
    if not fdr.looks_filtered:
        return
    share = percent(fdr.whole_list_fdr)
    finding = (
        f"The whole input has an FDR of only {share}, so it was probably filtered "
        "already."
    )
    if was_rescored:
        doubt = "Few decoys then decide the cut, and the change is uncertain."
        yield Check(
            "caution", f"{finding} {doubt} Give the unfiltered list if you can."
        )
    else:
        yield Check("note", finding)


def _rescoring_checks(summary: Summary) -> Iterator[Check]:
    rescoring = summary.rescoring
    if rescoring is None:
        return
    if not rescoring.applied:
        reason = rescoring.reason or "The search score is kept."
        if not any(reason in warning for warning in summary.warnings):
            yield Check("note", reason)
        return

    counts = summary.counts["csms"]
    loss = counts.before["all"].TT - counts.after["all"].TT
    if loss > 0:
        yield Check(
            "caution",
            f"Rescoring accepts {loss:,} fewer matches than the search score.",
        )
    if rescoring.blocks:
        evidence = listed(map(block_name, rescoring.blocks))
        text = f"Rescored by {evidence}."
        for name, group in rescoring.groups.items():
            if not group.applied:
                text += f" The {name} links keep their search score."
        yield Check("note", text)


def _retention_checks(retention: RetentionSummary) -> Iterator[Check]:
    measured = []
    poor = []
    for column, accuracy in retention.accuracy.items():
        name = dimension_name(column)
        if accuracy.pairs:
            measured.append(f"{name} {_main_figure(accuracy)}")
        if accuracy.is_poor:
            poor.append(name)
    figures = listed(measured)
    if poor:
        advice = (
            f"Check the values of {listed(poor)}; a poor prediction costs links but "
            "leaves the FDR true."
        )
        yield Check("caution", f"Retention is predicted poorly: {figures}. {advice}")
    elif measured:
        yield Check("passed", f"Retention is predicted out of fold: {figures}.")


def _main_figure(accuracy: Accuracy) -> str:
    if accuracy.exact is not None:
        return f"{percent(accuracy.exact, 0)} in the right fraction"
    return f"R² {number(accuracy.r2)}"
