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
    """The FDR of accepted items, from their counts per decoy class, and how sure it is."""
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
    """Every reason to doubt the estimate, each once."""
    cautions = [
        *_of_settings(competition.settings),
        *_of_decoy_ratio(competition),
        *_of_missing_proteins(competition),
        *_of_unformed_levels(competition.keys.unformed_levels),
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


def _of_unformed_levels(levels: tuple[str, ...]) -> Iterator[Caution]:
    if levels:
        lacking = "proteins" if "ppis" in levels else "positions in their proteins"
        names = " and ".join(NOUNS[level] for level in levels)
        text = (
            f"The peptides have no {lacking}, so there are no {names}. Give the "
            "searched proteins with --fasta to get them."
        )
        yield Caution(kind="unformed_levels", text=text)


def _of_group(
    competition: TargetDecoyCompetition, group: str, estimates: Estimates
) -> Iterator[Caution]:
    """At most one caution of each kind, which names the levels concerned."""
    settings = competition.settings
    # A self "protein pair" is just a protein, and a purified sample has few by design.
    by_noun = {
        noun: estimates[level][group]
        for level, noun in NOUNS.items()
        if (level, group) != ("ppis", SELF)
    }
    yield from _of_empty_levels(by_noun, group, settings.cut)
    yield from _of_short_levels(by_noun, group, settings)
    yield from _of_decoy_pairs(by_noun, group, settings.cut, max(competition.ratios))
    if competition.is_target[competition.competitors[group]].all():
        outcome = "their q-values are all 0"
        if settings.estimate == "smooth":
            outcome = "their FDR rests on the absence of decoys alone"
        text = f"No decoy is among the {group} links, so {outcome}."
        if settings.decoys_per_target is None:  # our own search would have stated it
            text += " If the list was filtered, give the unfiltered one."
        yield Caution(kind="no_decoys", text=text)


def rounded_up(fdr: float) -> str:
    """An FDR in percent with two digits, at which what has this q-value still passes."""
    step = 10 ** (math.floor(math.log10(max(fdr, 1e-6))) - 1)
    return f"{100 * math.ceil(round(fdr / step, 9)) * step:g}%"


def _of_empty_levels(
    by_noun: Mapping[str, FdrEstimate], group: str, cut: float
) -> Iterator[Caution]:
    empty = {
        noun: f"{rounded_up(found.lowest_fdr)} for {found.targets_at_lowest_fdr} of the {noun}"
        for noun, found in by_noun.items()
        if not found.TT and found.lowest_fdr is not None
    }
    if not empty:
        return
    failing = f"{group} link passes"
    if any(found.TT for found in by_noun.values()):
        failing = f"{group} {' or '.join(empty)} pass"
    text = (
        f"No {failing} an FDR of {100 * cut:g}%. The lowest FDR at which any do is "
        f"{', '.join(empty.values())}. Choose another with --fdr."
    )
    yield Caution(kind="none_pass", text=text)


def _of_short_levels(
    by_noun: Mapping[str, FdrEstimate], group: str, settings: FdrSettings
) -> Iterator[Caution]:
    short = [
        f"{found.TT} {noun}"
        for noun, found in by_noun.items()
        if 0 < found.TT * settings.cut < _FEWEST_ERRORS
    ]
    if not short:
        return
    outcome = "Their true error may be well above their q-values."
    if settings.estimate == "smooth":
        outcome = (
            "Their q-values come from a model of the decoy scores. They hold on "
            "average, but one list can be worse."
        )
    text = (
        f"Too few {group} links pass to measure an FDR of {100 * settings.cut:g}% by "
        f"counting decoys, which takes {math.ceil(_FEWEST_ERRORS / settings.cut)}: "
        f"{', '.join(short)}. {outcome}"
    )
    yield Caution(kind="too_few", text=text)


def _of_decoy_pairs(
    by_noun: Mapping[str, FdrEstimate], group: str, cut: float, k: float
) -> Iterator[Caution]:
    too_many = []
    for noun, found in by_noun.items():
        other_dd = found.DD - found.decoy_copies
        counts = np.array([found.TT, found.TD, other_dd, found.decoy_copies])
        if _has_too_many_dd(counts, k, cut):
            too_many.append(f"{noun}: {found.TT} TT, {found.TD} TD, {found.DD} DD")
    if too_many:
        text = (
            f"The {group} links accepted at {100 * cut:g}% hold too many decoy-decoy "
            f"pairs ({'; '.join(too_many)}), so their FDR may be understated. One "
            "or two can be chance; with more, check the decoy flags and the decoy "
            "database."
        )
        yield Caution(kind="too_many_dd", text=text)
