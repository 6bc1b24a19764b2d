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

_SAMPLE = 200
_TOLERANCE = 0.02  # Kojak rounds masses to two decimals


def add_fixed(fields: Fields, fixed: dict[str, str]) -> None:
    """Put a modification on every residue of its kind that has none."""
    for residue, name in fixed.items():
        suffix = str(Peptide(residue, ((1, find_token(name, residue) or name),)))[1:]
        unmodified = re.compile(rf"{residue}(?![a-z(])")
        for column in {"PepSeq1", "PepSeq2"} & fields.keys():
            fields[column] = fields[column].str.replace(unmodified, residue + suffix, regex=True)


def add_cysteine_modification(source: Source, fields: Fields, masses: pd.Series) -> None:
    """Work out what cysteine carries from the neutral masses of whole matches; else assume the usual."""
    if source.settings.fixed_modifications is not None:
        return
    cysteines = (fields["PepSeq1"] + " " + fields["PepSeq2"]).str.count(r"C(?:[^a-z(]|$)")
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
        log.info("%s: the masses show a fixed modification of cysteine, '%s'.", source.name, token)
        add_fixed(fields, {"C": token})


def add_mono_links(source: Source, fields: Fields, sites: pd.Series, masses: pd.Series) -> None:
    """Write a mono-link, which the engine gives only as a site, as the modification that its mass shows."""

    def modified(text: str, site: float, mass: float) -> str:
        shift = mass - _mass(text) if site >= 1 else np.nan
        return with_tags(text, [(int(site), f"{shift:+.2f}")]) if 1 < abs(shift) < 9999 else text

    mono = sites.notna()
    rewritten = source.apply(modified, fields["PepSeq1"].where(mono, ""), sites, masses.where(mono))
    fields["PepSeq1"] = fields["PepSeq1"].mask(mono, rewritten)


def _cysteine_shift(fields: Fields, masses: pd.Series, cysteines: pd.Series) -> float | None:
    """Pairs without cysteine give the linker's mass, and the others then give the shift."""
    pairs = (fields["PepSeq2"] != "") & masses.notna()

    def surplus(rows: pd.Series) -> pd.Series:
        sample = pd.DataFrame({name: fields[name][rows].head(_SAMPLE) for name in ("PepSeq1", "PepSeq2")})
        return masses[sample.index] - sample.map(_mass).astype(float).sum(axis=1, skipna=False)

    with_cysteine = surplus(pairs & (cysteines > 0))
    shifts = (with_cysteine - surplus(pairs & (cysteines == 0)).median()) / cysteines[with_cysteine.index]
    agreeing = (shifts - shifts.median()).abs() <= _TOLERANCE
    return float(shifts.median()) if agreeing.sum() > len(shifts) / 2 else None


def _mass(text: str) -> float:
    try:
        return Peptide.parse(text).mass()
    except InputError:  # an unknown modification or an ambiguous residue
        return np.nan
