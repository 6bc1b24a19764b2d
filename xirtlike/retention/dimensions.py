"""The measured dimensions of a table, and how the network sees their values."""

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
    """One measure of a match, such as its reversed-phase time.

    Attributes:
        name: Its column in the table of matches.
        kind: "fraction" or "continuous".
        fractions: The user's fraction numbers, in order.
        center: The median of a continuous dimension, in its unit.
        scale: Its robust standard deviation.
    """

    name: str
    kind: str
    fractions: tuple[float, ...] = ()
    center: float = 0.0
    scale: float = 1.0

    @property
    def is_fraction(self) -> bool:
        return self.kind == "fraction"

    @property
    def unit(self) -> str:
        if self.is_fraction:
            return "fraction"
        return "min" if self.name == "rp" else ""

    def amount(self, difference: float) -> str:
        """Write an error with its unit."""
        unit = "fractions" if self.is_fraction else self.unit
        return f"{difference:.2f} {unit}".strip()

    def observed(self, table: pd.DataFrame) -> np.ndarray:
        """Read the dimension's values as floats; NaN where there is none."""
        return table[self.name].to_numpy(float, na_value=np.nan)

    def ranks(self, values: np.ndarray) -> np.ndarray:
        """The place of each fraction number among those known; 0 for NaN."""
        place = np.searchsorted(self.fractions, values)
        return np.where(np.isnan(values), 0, place)

    def standardised(self, values: np.ndarray) -> np.ndarray:
        """Put values on a scale of about unit variance, with fractions evenly spaced."""
        if self.is_fraction:
            return np.interp(values, self.fractions, self.fraction_positions)
        return (values - self.center) / self.scale

    def in_own_unit(self, position: np.ndarray) -> np.ndarray:
        """Undo `standardised`. Between two fractions, the nearer one is taken."""
        if self.is_fraction:
            distance = np.abs(position[:, None] - self.fraction_positions)
            nearest = np.take(self.fractions, distance.argmin(axis=1))
            return np.where(np.isnan(position), np.nan, nearest)
        return position * self.scale + self.center

    @property
    def fraction_positions(self) -> np.ndarray:
        """The standardised value of each fraction."""
        return np.linspace(-1.7, 1.7, len(self.fractions))


def find_dimensions(
    table: pd.DataFrame,
    declared: Mapping[str, str],
    confident: np.ndarray,
    pair: np.ndarray,
) -> tuple[Dimension, ...]:
    """Find the dimensions that can be learned, and say why others cannot."""
    found = []
    too_few = []
    for name, kind in declared.items():
        if name not in table or table[name].isna().all():
            continue
        values = table[name].to_numpy(float, na_value=np.nan)
        known = confident & np.isfinite(values)
        measured_pairs = np.unique(pair[known])
        if len(measured_pairs) < MIN_PAIRS:
            too_few.append(name)
        elif np.ptp(values[known]) == 0:
            log.info("%s is not used: every confident match has the same value.", name)
        elif kind == "fraction":
            found.append(_fraction_dimension(name, values))
        else:
            found.append(_continuous_dimension(name, values[known]))
    if too_few:
        log.warning(
            "%s %s not used: fewer than %d confident peptide pairs have a value.",
            ", ".join(too_few),
            "is" if len(too_few) == 1 else "are",
            MIN_PAIRS,
        )
    return tuple(found)


def _continuous_dimension(name: str, values: np.ndarray) -> Dimension:
    low, center, high = np.quantile(values, [0.16, 0.5, 0.84])
    scale = (high - low) / 2 or values.std()
    return Dimension(name, "continuous", center=float(center), scale=float(scale))


def _fraction_dimension(name: str, values: np.ndarray) -> Dimension:
    fractions = np.unique(values[np.isfinite(values)])
    if len(fractions) > MAX_FRACTIONS:
        raise InputError(
            f"Column {name} holds {len(fractions)} different fractions; the limit is "
            f"{MAX_FRACTIONS}. If these are times, put "
            f"'dimensions: {{{name}: continuous}}' in the configuration."
        )
    return Dimension(name, "fraction", tuple(fractions.tolist()))
