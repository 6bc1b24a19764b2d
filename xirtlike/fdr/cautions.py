"""Telling the user when the decoys cannot carry the estimate."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from xirtlike.fdr.competition import GROUPS, SELF, TargetDecoyCompetition
from xirtlike.fdr.qvalues import DD, DECOY_COPY, TD, TT, DecoyRatios, wrong_targets
from xirtlike.fdr.settings import FdrSettings
from xirtlike.fdr.summary import Caution, FdrEstimate

NOUNS = {
    "csms": "distinct matches",
    "peptide_pairs": "peptide pairs",
    "residue_pairs": "residue pairs",
    "ppis": "protein pairs",
}

_Z = 1.96
# An FDR cannot be measured where it allows fewer wrong targets than this.
_FEWEST_ERRORS = 2
_HIGHEST_USUAL_CUT = 0.25

Estimates = Mapping[str, Mapping[str, FdrEstimate]]  # by level, then by group


def describe_accepted(
    counts: np.ndarray, ratios: DecoyRatios, cut: float
) -> FdrEstimate:
    """The FDR of one level and group, and how sure it is.

    Args:
        counts: The accepted items per decoy class, shape (4,).
        ratios: Decoys per target.
        cut: The FDR at which they were accepted.
    """
    targets = int(counts[TT])
    errors = max(float(wrong_targets(counts, ratios)), 0.0)
    # A score interval, with the decoys taken as Poisson counts.
    k = min(ratios)
    variance = counts[TD] + counts[DECOY_COPY] + counts[DD] / k**2
    margin = (_Z**2 / 2 + _Z * math.sqrt(variance + _Z**2 / 4)) / k
    is_too_small = 0 < targets * cut < _FEWEST_ERRORS
    return FdrEstimate(
        TT=targets,
        TD=int(counts[TD]),
        DD=int(counts[DD] + counts[DECOY_COPY]),
        decoy_copies=int(counts[DECOY_COPY]),
        fdr=min(errors / targets, 1.0) if targets else None,
        highest_fdr=min((errors + margin) / targets, 1.0) if targets else None,
        doubtful=is_too_small or _has_too_many_dd(counts, max(ratios), cut),
    )


def find_cautions(
    competition: TargetDecoyCompetition, estimates: Estimates
) -> list[Caution]:
    """Every reason to doubt the estimate, each once.

    Args:
        competition: Of the table.
        estimates: Of the accepted items.
    """
    cautions = [
        *_of_settings(competition.settings),
        *_of_decoy_ratio(competition),
        *_of_missing_proteins(competition),
    ]
    for group in GROUPS:
        if (competition.members[group] & competition.is_target).any():
            cautions += _of_group(competition, group, estimates)
    return cautions


def _has_too_many_dd(counts: np.ndarray, k: float, cut: float) -> bool:
    # Each DD stands for a TT with two wrong peptides, so DD alone can show the cut to
    # be exceeded.
    both_wrong = counts[DD] / k**2
    outweighs_td = both_wrong > counts[TD] / k
    exceeds_the_cut = both_wrong > max(2 * cut * counts[TT], 2)
    return bool(outweighs_td or exceeds_the_cut)


def _of_settings(settings: FdrSettings) -> Iterator[Caution]:
    if settings.cut > _HIGHEST_USUAL_CUT:
        text = (
            f"fdr.cut is {settings.cut:g}, which is an FDR of {settings.cut:.0%}. For "
            "1%, write 0.01."
        )
        yield Caution(kind="high_cut", text=text)
    if settings.boost:
        text = (
            "Boosting chose the lower cuts by their outcome, so the FDR of "
            "heteromeric protein pairs is understated. Say so when you publish them."
        )
        yield Caution(kind="boosted", text=text)


def _of_decoy_ratio(competition: TargetDecoyCompetition) -> Iterator[Caution]:
    declared = competition.settings.decoys_per_target
    detected = competition.detected_ratio
    if declared is None and detected > 1:
        text = (
            f"The lowest scores show about {detected} decoys per target. If the "
            "search had that many, set fdr.decoys_per_target to their number. Until "
            f"then the higher of the estimates for 1 and for {detected} is used, "
            "which costs links."
        )
        yield Caution(kind="decoy_ratio", text=text)
    elif declared is not None and not declared / 2 < detected < declared * 2:
        text = (
            f"fdr.decoys_per_target is {declared:g}, but the lowest scores show about "
            f"{detected}. If the setting is wrong, so is the FDR."
        )
        yield Caution(kind="decoy_ratio", text=text)


def _of_missing_proteins(competition: TargetDecoyCompetition) -> Iterator[Caution]:
    is_target = competition.is_target
    targets = (competition.group_is_unknown & is_target).sum()
    decoys = (competition.group_is_unknown & ~is_target).sum()
    if targets:
        text = (
            f"{targets} target matches name no protein. They count as heteromeric, "
            "which flatters that group if they are self links, and they form no "
            "residue or protein pairs."
        )
        yield Caution(kind="targets_without_protein", text=text)
    if decoys and (competition.members[SELF] & is_target).any():
        text = (
            f"{decoys} decoy matches cannot be traced to target proteins. They count "
            "against both self and heteromeric links, so both FDRs err on the high "
            "side."
        )
        yield Caution(kind="untraceable_decoys", text=text)
    if competition.keys.uneven_levels:
        levels = " and ".join(NOUNS[level] for level in competition.keys.uneven_levels)
        text = (
            f"Decoys lack the proteins or positions that targets have, so {levels} "
            "are scored by their best peptide pair instead of a sum. Their FDR errs "
            "on the high side."
        )
        yield Caution(kind="decoys_without_place", text=text)


def _of_group(
    competition: TargetDecoyCompetition, group: str, estimates: Estimates
) -> Iterator[Caution]:
    """At most one caution of each kind, which names the levels concerned."""
    cut = competition.settings.cut
    too_small = []
    too_many_dd = []
    for level, noun in NOUNS.items():
        # A self "protein pair" is just a protein, and a purified sample has few by
        # design.
        if (level, group) == ("ppis", SELF):
            continue
        found = estimates[level][group]
        other_dd = found.DD - found.decoy_copies
        counts = np.array([found.TT, found.TD, other_dd, found.decoy_copies])
        if 0 < found.TT * cut < _FEWEST_ERRORS:
            too_small.append(f"{found.TT} {noun}")
        if _has_too_many_dd(counts, max(competition.ratios), cut):
            too_many_dd.append(f"{noun}: {found.TT} TT, {found.TD} TD, {found.DD} DD")

    if not estimates["csms"][group].TT:
        yield Caution(
            kind="none_pass", text=f"No {group} link passes an FDR of {100 * cut:g}%."
        )
    if too_small:
        text = (
            f"Too few {group} links pass to measure an FDR of {100 * cut:g}%, which "
            f"takes {math.ceil(_FEWEST_ERRORS / cut)}: {', '.join(too_small)}. Their "
            "true error may be well above their q-values."
        )
        yield Caution(kind="too_few", text=text)
    if too_many_dd:
        text = (
            f"The {group} links accepted at {100 * cut:g}% hold too many decoy-decoy "
            f"pairs ({'; '.join(too_many_dd)}), so their FDR is understated. Check "
            "the decoy flags and the decoy database."
        )
        yield Caution(kind="too_many_dd", text=text)
    if competition.is_target[competition.competitors[group]].all():
        text = (
            f"No decoy is among the {group} links, so their q-values are all 0. "
            "If the list was filtered, give the unfiltered one."
        )
        yield Caution(kind="no_decoys", text=text)
