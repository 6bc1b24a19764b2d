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
    """Word what the stages found.

    Args:
        summary: That of the run.

    Returns:
        The findings on the FDR, any other warning of the run, and those on rescoring
        and retention.
    """
    checks = list(_fdr_checks(summary))
    # The run logged these as warnings too, but they are worded here.
    cautions = summary.fdr.cautions if summary.fdr else []
    worded = {caution.text for caution in cautions}
    for warning in dict.fromkeys(summary.warnings):
        if warning not in worded:
            checks.append(Check("caution", warning))
    checks += _rescoring_checks(summary)
    if summary.retention is not None:
        checks += _retention_checks(summary.retention)
    return checks


def reported_estimates(fdr: FdrSummary) -> ReportedEstimates:
    """Select the levels and groups that are worth reporting and accept a target.

    Args:
        fdr: That stage's part of the summary.
    """
    estimates = {}
    for level in LEVEL_NAMES:
        for group in groups_of(level):
            estimate = fdr.estimates[level][group]
            if estimate.TT:
                estimates[level, group] = estimate
    return estimates


def _fdr_checks(summary: Summary) -> Iterator[Check]:
    """A check that stands for the cautions of several groups supersedes them."""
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
    if 0 < accepting_groups <= kinds.count("no_decoys"):
        advice = "If the list was filtered, give the unfiltered one."
        yield Check(
            "failed",
            f"No decoy takes part in the estimate, so the FDR is unknown. {advice}",
        )
        superseded = {"no_decoys", "too_few"}
    elif accepting_groups:
        estimates = reported_estimates(fdr)
        yield from _size_checks(estimates, summary.fdr_cut, "too_few" in kinds)
        yield from _filtered_checks(fdr, summary.was_rescored)
        superseded = {"too_few"}
    else:
        superseded = {"none_pass"}
    for caution in fdr.cautions:
        if caution.kind not in superseded:
            mark = "† " if caution.kind == "too_many_dd" else ""
            yield Check("caution", mark + caution.text)


def _size_checks(
    estimates: ReportedEstimates, cut: float, has_too_few: bool
) -> Iterator[Check]:
    """Give one sentence for all doubtful counts, and one for the others.

    Args:
        estimates: Those that the table of counts shows, with a † if doubtful.
        cut: The run's FDR.
        has_too_few: Whether the FDR stage found a count too small for the cut.
    """
    doubtful = {}
    sound = {}
    for key, estimate in estimates.items():
        if estimate.doubtful:
            doubtful[key] = estimate
        else:
            sound[key] = estimate
    if has_too_few:
        finding = f"Counts marked † are too small to measure an FDR of {cut_name(cut)}."
        yield Check("caution", f"{finding} {_at_worst(doubtful)}")
    if sound:
        which = "The other counts" if doubtful else "All counts"
        yield Check(
            "passed",
            f"{which} are large enough to estimate their FDR. {_at_worst(sound)}",
        )


def _at_worst(estimates: ReportedEstimates) -> str:
    level, group = max(estimates, key=lambda key: estimates[key].highest_fdr or 0)
    bound = percent(estimates[level, group].highest_fdr)
    items = LEVEL_NAMES[level].lower()
    return f"For {group} {items} it could be as high as {bound}."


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
