"""The first screen: how much was found, and whether to trust it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xirtlike.report.blocks import Check, Section
from xirtlike.report.decoy_counts import CountsByLevel, DecoyCounts, accepted_tallies, was_rescored
from xirtlike.report.labels import (
    GROUPS,
    LEVEL_NAMES,
    MISSING,
    cut_name,
    dimension_name,
    listed,
    number,
    percent,
)
from xirtlike.stored.result_folder import Results

_VERDICTS = {
    "failed": "Do not publish these numbers as they stand",
    "caution": "Read the cautions before you publish these numbers",
    "passed": "The checks found no reason to doubt these numbers",
}
_ORDER = ("failed", "caution", "passed", "note")
_FILTERED = 0.05  # unfiltered lists are wrong far more often than this


@dataclass(frozen=True)
class Cell:
    before: str
    after: str
    change: str
    doubtful: bool


@dataclass(frozen=True)
class Overview:
    cut: str
    rescored: bool
    counts: dict[str, list[Cell]]
    outcome: str
    verdict: str
    checks: list[Check]


def overview(results: Results, added: Sequence[Section]) -> Overview:
    """`added` are the sections of later commands, whose checks count towards the verdict."""
    summary, cut = results.summary, results.summary["fdr_cut"]
    tallies = accepted_tallies(results)
    columns = ["PepSeq1", "PepSeq2", "isTD", "isDD", *(["svm"] if was_rescored(summary) else [])]
    competing = results.csms.loc[results.csms["q_value"].notna(), columns]
    checks = [
        *_decoy_checks(tallies, competing, summary),
        *(Check("caution", warning) for warning in summary["warnings"]),
        *_rescoring_checks(summary, competing),
        *_retention_checks(summary),
        *(block for section in added for block in section.blocks if isinstance(block, Check)),
    ]
    if not any(section.key == "entrapment" for section in added):
        checks.append(
            Check("note", "The FDR rests on decoys alone; xirtlike validate can test it by entrapment.")
        )
    checks.sort(key=lambda check: _ORDER.index(check.outcome))
    outcome = checks[0].outcome if checks[0].outcome in _VERDICTS else "passed"
    counts = {
        name: [_cell(summary["counts"][level], group, tallies[level, group], cut) for group in GROUPS]
        for level, name in LEVEL_NAMES.items()
    }
    return Overview(cut_name(cut), was_rescored(summary), counts, outcome, _VERDICTS[outcome], checks)


def _cell(counts: dict[str, Any], group: str, tally: DecoyCounts, cut: float) -> Cell:
    before, after = (counts[side][group]["TT"] for side in ("before", "after"))
    change = f"{after / before - 1:+.0%}".replace("-", "−") if before else MISSING
    return Cell(f"{before:,}", f"{after:,}", "0%" if change[1:] == "0%" else change, tally.doubtful(cut))


def _decoy_checks(
    tallies: CountsByLevel, competing: pd.DataFrame, summary: dict[str, Any]
) -> Iterator[Check]:
    cut, whole = summary["fdr_cut"], DecoyCounts.of(competing)
    found = {key: tally for key, tally in tallies.items() if tally.tt}
    if not found:
        yield Check("failed", f"No target passes {cut_name(cut)} FDR.")
        return
    if not whole.td + whole.dd:
        yield Check("failed", "No decoy takes part in the estimate, so the FDR is unknown.")
        return
    weak = {key: tally for key, tally in found.items() if tally.doubtful(cut)}
    if weak:
        yield Check("caution", f"Counts marked † cannot show an FDR of {cut_name(cut)}. {_at_worst(weak)}")
    if sound := {key: tally for key, tally in found.items() if key not in weak}:
        which = "The other counts" if weak else "All counts"
        yield Check("passed", f"{which} are large enough to estimate their FDR. {_at_worst(sound)}")
    if whole.fdr < _FILTERED:
        filtered = (
            f"The whole input has an FDR of only {percent(whole.fdr)}, so it was probably filtered already."
        )
        if was_rescored(summary):
            doubt = "Few decoys then decide the cut, and the change is uncertain."
            yield Check("caution", f"{filtered} {doubt} Give the unfiltered list if you can.")
        else:
            yield Check("note", filtered)


def _at_worst(tallies: CountsByLevel) -> str:
    # Self protein pairs only count the proteins, of which a purified sample has few by design.
    telling = [key for key in tallies if key != ("ppis", "self")] or list(tallies)
    level, group = max(telling, key=lambda key: tallies[key].highest_fdr)
    bound = percent(tallies[level, group].highest_fdr)
    return f"For {group} {LEVEL_NAMES[level].lower()} it could be as high as {bound}."


def _rescoring_checks(summary: dict[str, Any], competing: pd.DataFrame) -> Iterator[Check]:
    if not summary.get("rescoring"):
        return
    if not was_rescored(summary):
        reason = summary["rescoring"]["reason"] or ""
        if not (reason and any(reason in warning for warning in summary["warnings"])):
            yield Check("note", f"The search score was kept. {reason[:1].upper()}{reason[1:]}")
        return
    before, after = (summary["counts"]["csms"][side]["all"]["TT"] for side in ("before", "after"))
    if after < before:
        yield Check("caution", f"Rescoring accepts {before - after:,} fewer matches than the search score.")
    yield from _fairness_check(competing)


def _fairness_check(competing: pd.DataFrame) -> Iterator[Check]:
    """Wherever there are decoys there must be TD − DD wrong targets too, unless the SVM tells them apart."""
    decoy = competing["isTD"] | competing["isDD"]
    if not decoy.any():
        return
    low = competing[competing["svm"] <= np.median(competing["svm"][decoy])]
    worst = DecoyCounts.of(low.drop_duplicates(["PepSeq1", "PepSeq2"]))
    expected = worst.td - worst.dd
    found = f"{worst.tt:,} target pairs where decoys predict {expected:,}"
    if expected - worst.tt > max(3 * math.sqrt(sum(worst)), 0.2 * expected):
        yield Check(
            "caution",
            f"Among the lowest SVM scores are only {found} wrong ones. Either the SVM tells decoys from "
            "wrong targets, which understates the FDR, or the search had more decoys than targets.",
        )
    elif expected >= 50 and worst.tt < 1.5 * expected:  # otherwise the test has no power
        yield Check("passed", f"No sign that the SVM singles out decoys: its low scores hold {found}.")


def _retention_checks(summary: dict[str, Any]) -> Iterator[Check]:
    if not (retention := summary.get("retention")):
        return
    phrases, poor = [], []
    for name, accuracy in retention["accuracy"].items():
        measure = "exact" if "exact" in accuracy else "r2"
        if (value := accuracy.get(measure)) is None:
            continue
        phrase = f"{percent(value, 0)} in the right fraction" if measure == "exact" else f"R² {number(value)}"
        phrases.append(f"{dimension_name(name)} {phrase}")
        if not accuracy.get("within_one", value) >= 0.5:
            poor.append(dimension_name(name))
    if poor:
        advice = f"Check the values of {listed(poor)}; a poor prediction costs links but leaves the FDR true."
        yield Check("caution", f"Retention is predicted poorly: {listed(phrases)}. {advice}")
    elif phrases:
        yield Check("passed", f"Retention is predicted out of fold: {listed(phrases)}.")
