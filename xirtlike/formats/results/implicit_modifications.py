"""Modifications that an engine searched with but does not write into its peptides."""

import re

import numpy as np
import pandas as pd

from xirtlike.chemistry.modifications import find_token, mass_token, token_for_mass
from xirtlike.chemistry.peptides import Peptide
from xirtlike.formats.results.notation import with_tags
from xirtlike.formats.results.source import Fields, Source
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

_SAMPLE = 200  # pairs
_TOLERANCE = 0.02  # daltons; Kojak rounds masses to two decimals
_LIGHTEST_MONO_LINK = 1
_HEAVIEST_MONO_LINK = 9999


def add_fixed(fields: Fields, fixed: dict[str, str]) -> None:
    """Put a modification on every residue of its kind that has none.

    Args:
        fields: Their peptides are changed in place.
        fixed: For each residue, a name or mass.
    """
    for residue, name in fixed.items():
        token = find_token(name, residue) or name
        modified = str(Peptide(residue, ((1, token),)))
        unmodified = re.compile(rf"{residue}(?![a-z(])")
        for column in ("PepSeq1", "PepSeq2"):
            if column in fields:
                fields[column] = fields[column].str.replace(
                    unmodified, modified, regex=True
                )


def add_cysteine_modification(
    source: Source, fields: Fields, masses: pd.Series
) -> None:
    """Work out what cysteine carries; else assume the usual, with a warning.

    Args:
        source: The table. Nothing is done if its settings name the fixed modifications.
        fields: Their peptides are changed in place.
        masses: The neutral mass that the engine gives each whole match, in daltons; NaN if none.
    """
    if source.settings.fixed_modifications is not None:
        return
    both = fields["PepSeq1"] + " " + fields["PepSeq2"]
    cysteines = both.str.count(r"C(?:[^a-z(]|$)")
    if not cysteines.any():
        return
    shift = _cysteine_shift(fields, masses, cysteines)
    if shift is None:
        log.warning(
            "%s does not name its fixed modifications, so cysteines were taken as carbamidomethylated. "
            "If they were not, set input.fixed_modifications.",
            source.name,
        )
        add_fixed(fields, {"C": "cm"})
    elif abs(shift) > _TOLERANCE:
        token = token_for_mass(shift, "C", _TOLERANCE) or mass_token(round(shift, 2))
        log.info(
            "%s: the masses show a fixed modification of cysteine, '%s'.",
            source.name,
            token,
        )
        add_fixed(fields, {"C": token})


def add_mono_links(
    source: Source, fields: Fields, sites: pd.Series, masses: pd.Series
) -> None:
    """Write a mono-link, which the engine gives only as a site, as the modification that its mass shows.

    Args:
        source: The table, for messages.
        fields: `PepSeq1` is changed in place.
        sites: Counted from 1; NaN where a row is no mono-link.
        masses: As for `add_cysteine_modification`.
    """
    is_mono = sites.notna()
    peptides = fields["PepSeq1"]
    rewritten = source.apply(
        _with_mono_link, peptides.where(is_mono, ""), sites, masses.where(is_mono)
    )
    fields["PepSeq1"] = peptides.mask(is_mono, rewritten)


def _with_mono_link(text: str, site: float, mass: float) -> str:
    shift = mass - _mass(text) if site >= 1 else np.nan
    if _LIGHTEST_MONO_LINK < abs(shift) < _HEAVIEST_MONO_LINK:
        return with_tags(text, [(int(site), f"{shift:+.2f}")])
    return text


def _cysteine_shift(
    fields: Fields, masses: pd.Series, cysteines: pd.Series
) -> float | None:
    """Pairs without cysteine give the linker's mass, and the others then give the shift."""
    pairs = (fields["PepSeq2"] != "") & masses.notna()
    linker = _surplus(fields, masses[pairs & (cysteines == 0)]).median()
    with_cysteine = _surplus(fields, masses[pairs & (cysteines > 0)])
    shifts = (with_cysteine - linker) / cysteines[with_cysteine.index]
    typical = float(shifts.median())
    agreeing = (shifts - typical).abs() <= _TOLERANCE
    return typical if agreeing.sum() > len(shifts) / 2 else None


def _surplus(fields: Fields, masses: pd.Series) -> pd.Series:
    """What the first of these matches weigh beyond their two peptides."""
    surplus = masses.head(_SAMPLE)
    for column in ("PepSeq1", "PepSeq2"):
        peptides = fields[column][surplus.index]
        surplus = surplus - np.array(list(map(_mass, peptides)), dtype=float)
    return surplus


def _mass(text: str) -> float:
    try:
        return Peptide.parse(text).mass()
    except InputError:  # an unknown modification or an ambiguous residue
        return np.nan
