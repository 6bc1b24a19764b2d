"""Choosing the lower levels' cuts for the most protein pairs, as xiFDR's boosting does."""

from collections.abc import Iterator

from xirtlike.fdr.aggregation import LEVELS, Aggregation, FdrLevel
from xirtlike.fdr.settings import FdrSettings

_GRID = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3)


def boosted_cuts(ladder: Aggregation, first: FdrLevel, settings: FdrSettings) -> tuple[float, ...]:
    """The cuts on matches, peptide pairs and residue pairs. On a tie, `lower_cut` stays."""
    grid = list(dict.fromkeys((settings.lower_cut, *_GRID)))

    def outcomes(rung: FdrLevel, cuts: tuple[float, ...]) -> Iterator[tuple[int, tuple[float, ...]]]:
        if len(cuts) == len(LEVELS) - 1:
            yield int(((rung.q <= settings.cut) & (ladder.decoys[rung.rows] == 0)).sum()), cuts
            return
        for cut in grid:
            yield from outcomes(ladder.step(rung, LEVELS[len(cuts) + 1], cut), (*cuts, cut))

    return max(outcomes(first, ()), key=lambda outcome: outcome[0])[1]
