"""The first screen: how much was found, and whether to trust it."""

from collections.abc import Sequence
from dataclasses import dataclass

from xirtlike.report.labels import GROUPS, LEVEL_NAMES, MISSING, cut_name, groups_of
from xirtlike.report.page_parts import Check, Section
from xirtlike.report.trust_checks import run_checks
from xirtlike.stored.summary import Summary

_VERDICTS = {
    "failed": "Do not publish these numbers as they stand",
    "caution": "Read the cautions before you publish these numbers",
    "passed": "The checks found no reason to doubt these numbers",
}
_WORST_FIRST = ("failed", "caution", "passed", "note")
_NO_ENTRAPMENT = (
    "The FDR rests on decoys alone; xirtlike validate can test it by entrapment."
)


@dataclass(frozen=True)
class CountCell:
    """The accepted targets of one level and group, as text."""

    before: str = ""
    after: str = ""
    change: str = ""
    doubtful: bool = False


@dataclass(frozen=True)
class Overview:
    """What templates/overview.html shows.

    Attributes:
        cut: The FDR, as text.
        rescored: Whether the counts before and after can differ.
        counts: By the name of the level, a cell for self links and one for heteromeric
            links.
        outcome: That of the worst check.
        verdict: The headline for that outcome.
        checks: The worst first.
    """

    cut: str
    rescored: bool
    counts: dict[str, list[CountCell]]
    outcome: str
    verdict: str
    checks: list[Check]


def overview(summary: Summary, added: Sequence[Section]) -> Overview:
    """The checks of the sections that were `added` count towards the verdict."""
    checks = run_checks(summary)
    for section in added:
        checks += [block for block in section.blocks if isinstance(block, Check)]
    if not any(section.key == "entrapment" for section in added):
        checks.append(Check("note", _NO_ENTRAPMENT))
    checks.sort(key=lambda check: _WORST_FIRST.index(check.outcome))
    worst = checks[0].outcome
    outcome = "passed" if worst == "note" else worst
    counts = {
        name: [_cell(summary, level, group) for group in GROUPS]
        for level, name in formed_levels(summary).items()
    }
    return Overview(
        cut=cut_name(summary.fdr_cut),
        rescored=summary.was_rescored,
        counts=counts,
        outcome=outcome,
        verdict=_VERDICTS[outcome],
        checks=checks,
    )


def formed_levels(summary: Summary) -> dict[str, str]:
    """The names of the levels for which the input had the proteins and positions."""
    unformed = summary.fdr.unformed_levels if summary.fdr else []
    return {level: name for level, name in LEVEL_NAMES.items() if level not in unformed}


def _cell(summary: Summary, level: str, group: str) -> CountCell:
    if group not in groups_of(level):
        return CountCell()
    counts = summary.counts[level]
    before = counts.before[group].TT
    after = counts.after[group].TT
    doubtful = bool(summary.fdr and summary.fdr.estimates[level][group].doubtful)
    return CountCell(f"{before:,}", f"{after:,}", _change(before, after), doubtful)


def _change(before: int, after: int) -> str:
    if not before:
        return MISSING
    change = round(100 * (after / before - 1))
    return f"{change:+,}%".replace("-", "−") if change else "0%"
