"""What a run's tables say at its FDR cut."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xirtlike.matches import decoy_count
from xirtlike.report.labels import GROUPS, LEVEL_NAMES
from xirtlike.stored.result_folder import Results

_KIND = ["isTD", "isDD", "fdrGroup"]
_MATCH = ["PepSeq1", "PepSeq2", "LinkPos1", "LinkPos2", "Charge"]
_Z = 1.96


class DecoyCounts(NamedTuple):
    tt: int
    td: int
    dd: int

    @classmethod
    def of(cls, table: pd.DataFrame) -> "DecoyCounts":
        return cls(*np.bincount(decoy_count(table), minlength=3).tolist())

    @property
    def fdr(self) -> float:
        return max(self.td - self.dd, 0) / self.tt if self.tt else math.nan

    @property
    def highest_fdr(self) -> float:
        """The upper end of a 95% score interval, with TD and DD taken as Poisson counts."""
        spread = _Z**2 / 2 + _Z * math.sqrt(self.td + self.dd + _Z**2 / 4)
        return min(self.fdr + spread / self.tt, 1) if self.tt else math.nan

    def doubtful(self, cut: float) -> bool:
        """Too few targets to expect two wrong ones, or more DD than chance can explain."""
        return 0 < self.tt * cut < 2 or self.dd > self.td


CountsByLevel = dict[tuple[str, str], DecoyCounts]  # by level and group


def was_rescored(summary: dict[str, Any]) -> bool:
    return bool(summary.get("rescoring") and summary["rescoring"]["applied"])


def accepted_tallies(results: Results) -> CountsByLevel:
    """Repeats of a match are no further evidence on the FDR, so they count once."""
    tallies = {}
    for level in LEVEL_NAMES:
        table = getattr(results, level)
        columns = _KIND + _MATCH if level == "csms" else _KIND
        accepted = table.loc[table["q_value"] <= results.summary["fdr_cut"], columns]
        if level == "csms":
            accepted = _distinct(accepted)
        for group in GROUPS:
            tallies[level, group] = DecoyCounts.of(accepted[accepted["fdrGroup"] == group])
    return tallies


def _distinct(matches: pd.DataFrame) -> pd.DataFrame:
    """One row for each pair of sequences and sites, in either order, and charge."""
    sequences = pd.factorize(pd.concat([matches["PepSeq1"], matches["PepSeq2"]]))[0]
    sites = pd.concat([matches["LinkPos1"], matches["LinkPos2"]]).to_numpy(int, na_value=0)
    ends = np.sort((sequences << 16 | sites).reshape(2, -1), axis=0)
    return matches[~matches[[*_KIND, "Charge"]].assign(low=ends[0], high=ends[1]).duplicated()]
