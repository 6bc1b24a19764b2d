"""Modifications that an engine searched with but does not write into its peptides."""

from functools import cache, partial

import numpy as np
import pandas as pd

from xirtlike.chemistry.modifications import (
    find_token,
    is_isotope_label,
    mass_token,
    token_for_mass,
)
from xirtlike.chemistry.peptides import Peptide
from xirtlike.formats.results.notation import with_tags
from xirtlike.formats.results.source import Fields, Source
from xirtlike.matches import bare
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

_SAMPLE = 200  # pairs
_TOLERANCE = 0.02  # daltons; Kojak rounds masses to two decimals
_LIGHTEST_MONO_LINK = 1
_HEAVIEST_MONO_LINK = 9999
_PEPTIDES = ("PepSeq1", "PepSeq2")
_BARE_C = "C(?:[^a-z(]|$)"
# A linker that ends on one kind of residue this often reacts with its side chain.
_TARGETED_SHARE = 0.2


def add_fixed(fields: Fields, fixed: dict[str, str]) -> None:
    """Put a modification on every residue of its kind that can carry it.

    A side chain has one occupant, so a residue that is linked or modified gets none. An
    isotope label is part of the residue, and goes with either. `fixed` gives a name or
    mass by residue.
    """
    for residue, name in fixed.items():
        token = find_token(name, residue) or name
        spare_links = not is_isotope_label(token) and _is_targeted(fields, residue)
        with_fixed = cache(partial(_with_fixed, residue, token))
        for side in "12":
            peptides = fields[f"PepSeq{side}"].copy()
            has_residue = peptides.str.contains(residue)
            sites = _sites_in(fields, side) if spare_links else []
            cells = [column[has_residue].tolist() for column in (peptides, *sites)]
            peptides.loc[has_residue] = pd.array(list(map(with_fixed, *cells)), "str")
            fields[f"PepSeq{side}"] = peptides


def _with_fixed(residue: str, token: str, text: str, *link_sites: float) -> str:
    """Modify each such residue of one peptide, but for those at the link sites."""
    peptide = Peptide.parse(text)
    occupied = set(link_sites)
    for position, other in peptide.modifications:
        if is_isotope_label(other) == is_isotope_label(token):
            occupied.add(position)
    added = tuple(
        (position, token)
        for position, letter in enumerate(peptide.sequence, 1)
        if letter == residue and position not in occupied
    )
    return str(Peptide(peptide.sequence, peptide.modifications + added))


def _sites_in(fields: Fields, side: str) -> list[pd.Series]:
    """Both link sites that a peptide can have, as a loop-link does; 0 for none."""
    is_loop = (fields["PepSeq2"] == "") & (side == "1")
    own_site = fields[f"LinkPos{side}"]
    loop_site = fields["LinkPos2"].where(is_loop)
    return [own_site.fillna(0), loop_site.fillna(0)]


def _is_targeted(fields: Fields, residue: str) -> bool:
    """Whether the linker reacts with this side chain, as a maleimide does with C.

    A diazirine that only happens to end on a blocked cysteine does not.
    """
    if residue == "K":
        return True
    linked_residues = []
    for side in "12":
        sites = fields[f"LinkPos{side}"]
        # At the first residue, the linker may sit on the N-terminus instead.
        inner = sites[sites > 1].head(_SAMPLE).astype(int)
        peptides = fields[f"PepSeq{side}"]
        sequences = bare(peptides[inner.index])
        for sequence, site in zip(sequences, inner, strict=True):
            linked_residues.append(sequence[site - 1 : site])
    return linked_residues.count(residue) > _TARGETED_SHARE * len(linked_residues)


def add_cysteine_modification(
    source: Source, fields: Fields, masses: pd.Series
) -> None:
    """Work out what cysteine carries; else assume the usual, with a warning.

    `masses` are the engine's neutral masses of the whole matches, NaN if unknown.
    """
    if source.settings.fixed_modifications is not None:
        return
    first, second = (fields[name] for name in _PEPTIDES)
    has_cysteine = first.str.contains(_BARE_C) | second.str.contains(_BARE_C)
    if not has_cysteine.any():
        return
    # Some weighed pairs with and without cysteine are enough to tell.
    is_weighed_pair = (second != "") & masses.notna()
    by_kind = has_cysteine[is_weighed_pair].groupby(has_cysteine)
    rows = by_kind.head(10 * _SAMPLE).index
    sample = {name: fields[name][rows] for name in (*_PEPTIDES, "LinkPos1", "LinkPos2")}
    shift = _cysteine_shift(sample, masses[rows], _free_cysteines(sample))
    if shift is None:
        log.warning(
            "%s does not name its fixed modifications, so cysteines were taken as "
            "carbamidomethylated. If they were not, set input.fixed_modifications.",
            source.name,
        )
        add_fixed(fields, {"C": "cm"})
    elif abs(shift) > _TOLERANCE:
        known = token_for_mass(shift, "C", _TOLERANCE)
        token = known or mass_token(round(shift, 2))
        log.info(
            "%s: the masses show a fixed modification of cysteine, '%s'.",
            source.name,
            token,
        )
        add_fixed(fields, {"C": token})


def _free_cysteines(fields: Fields) -> pd.Series:
    """Count the cysteines of each match that a fixed modification would go on."""
    blocked = dict(fields)
    add_fixed(blocked, {"C": "cm"})
    before = fields["PepSeq1"] + fields["PepSeq2"]
    after = blocked["PepSeq1"] + blocked["PepSeq2"]
    return after.str.count("cm") - before.str.count("cm")


def add_mono_links(
    source: Source, fields: Fields, sites: pd.Series, masses: pd.Series
) -> None:
    """Turn the site of a mono-link into the modification that the mass shows.

    `sites` is NaN where a row is no mono-link; `masses` are the engine's, neutral.
    """
    is_mono = sites.notna()
    peptides = fields["PepSeq1"]
    rewritten = source.apply(
        _with_mono_link, peptides.where(is_mono, ""), sites, masses.where(is_mono)
    )
    fields["PepSeq1"] = peptides.mask(is_mono, rewritten)


def _with_mono_link(text: str, site: float, mass: float) -> str:
    """Add what a peptide weighs too little as a modification."""
    shift = mass - _mass(text) if site >= 1 else np.nan
    if _LIGHTEST_MONO_LINK < abs(shift) < _HEAVIEST_MONO_LINK:
        tag = (int(site), f"{shift:+.2f}")
        return with_tags(text, [tag])
    return text


def _cysteine_shift(
    fields: Fields, masses: pd.Series, cysteines: pd.Series
) -> float | None:
    """Work out what a free cysteine weighs more than it should.

    Pairs without one give the linker's mass, and the others then give the shift. None
    if the matches do not agree.
    """
    without_cysteine = _surplus(fields, masses[cysteines == 0])
    linker = without_cysteine.median()
    with_cysteine = _surplus(fields, masses[cysteines > 0])
    shifts = (with_cysteine - linker) / cysteines[with_cysteine.index]
    typical = float(shifts.median())
    agreeing = (shifts - typical).abs() <= _TOLERANCE
    most_agree = agreeing.sum() > len(shifts) / 2
    return typical if most_agree else None


def _surplus(fields: Fields, masses: pd.Series) -> pd.Series:
    """Work out what the first few matches weigh beyond their two peptides."""
    surplus = masses.head(_SAMPLE)
    for column in _PEPTIDES:
        peptides = fields[column][surplus.index]
        own_masses = list(map(_mass, peptides))
        surplus = surplus - np.array(own_masses, dtype=float)
    return surplus


def _mass(text: str) -> float:
    try:
        return Peptide.parse(text).mass()
    except InputError:  # an unknown modification or an ambiguous residue
        return np.nan
