"""The measured dimensions of a table, and how their values are put to the network."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

MAX_FRACTIONS = 200
MIN_PAIRS = 20


@dataclass(frozen=True)
class Dimension:
    name: str
    kind: str  # "fraction" or "continuous"
    fractions: tuple[float, ...] = ()
    center: float = 0.0
    scale: float = 1.0

    @property
    def is_fraction(self) -> bool:
        return self.kind == "fraction"

    @property
    def unit(self) -> str:
        return "fraction" if self.is_fraction else "min" if self.name == "rp" else ""

    def observed(self, table: pd.DataFrame) -> np.ndarray:
        return table[self.name].to_numpy(float, na_value=np.nan)

    def ranks(self, values: np.ndarray) -> np.ndarray:
        """The place of each fraction number among those known; 0 for a missing value."""
        return np.where(np.isnan(values), 0, np.searchsorted(self.fractions, values))


def find_dimensions(
    table: pd.DataFrame,
    declared: Mapping[str, str],
    confident: np.ndarray,
    pair: np.ndarray,
) -> tuple[Dimension, ...]:
    """The declared dimensions that vary and that enough confident pairs have a value for."""
    found = []
    for name in (name for name in declared if name in table):
        values = table[name].to_numpy(float, na_value=np.nan)
        known = confident & np.isfinite(values)
        if np.isnan(values).all():
            continue
        if len(np.unique(pair[known])) < MIN_PAIRS:
            log.warning(
                "%s is not used: fewer than %d confident peptide pairs have a value.",
                name,
                MIN_PAIRS,
            )
        elif np.ptp(values[known]) == 0:
            log.info("%s is not used: every confident match has the same value.", name)
        elif declared[name] == "fraction":
            found.append(Dimension(name, "fraction", _fractions(name, values)))
        else:
            low, center, high = np.quantile(values[known], [0.16, 0.5, 0.84])
            scale = (high - low) / 2 or values[known].std()
            found.append(
                Dimension(name, "continuous", center=float(center), scale=float(scale))
            )
    return tuple(found)


def _fractions(name: str, values: np.ndarray) -> tuple[float, ...]:
    fractions = np.unique(values[np.isfinite(values)])
    if len(fractions) > MAX_FRACTIONS:
        raise InputError(
            f"Column {name} holds {len(fractions)} different fractions; the limit is {MAX_FRACTIONS}. "
            f"If these are times, put 'dimensions: {{{name}: continuous}}' in the configuration."
        )
    return tuple(fractions.tolist())
