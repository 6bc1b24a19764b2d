"""Which peptides and matches are decoys: by their flags, else by their proteins."""

from collections.abc import Container

import numpy as np
import pandas as pd

from xirtlike.formats.reference.decoy_accessions import (
    DECOY_PREFIX,
    find_decoy_names,
    target_accession,
)
from xirtlike.formats.results.decoy_columns import FLAG_FIELDS
from xirtlike.formats.results.protein_lists import names_in
from xirtlike.formats.results.source import Fields, Source
from xirtlike.runtime.console import log

# What the proteins of a peptide are.
_UNNAMED, _TARGET, _DECOY, _MIXED = range(4)
_CLASS_FIELDS = ("isTT", "isTD", "isDD")
_PAIR_FIELDS = (*_CLASS_FIELDS, "isDecoy")


def label_decoys(source: Source, fields: Fields) -> None:
    """Settle `Decoy1/2`, `isTT`, `isTD` and `isDD` in place.

    A peptide that is in a target and a decoy protein keeps only the target.
    """
    decoys = _decoy_names(source, fields)
    kinds = {side: _kinds(source, fields[f"Protein{side}"], decoys) for side in "12"}
    _resolve_signs(source, fields, kinds)
    overruled = np.zeros(len(source), dtype=bool)
    for side, kind in kinds.items():
        name = f"Decoy{side}"
        flags = fields.get(name, source.constant(np.nan))
        flags = flags.astype(float)
        is_present = fields[f"PepSeq{side}"] != ""
        _check_flags(source, flags, kind, is_present)
        is_mixed = kind == _MIXED
        overruled |= (flags == 1) & is_mixed
        only_named_so = flags.isna() & (kind == _DECOY)
        is_decoy = (flags == 1) | only_named_so
        is_decoy &= is_present & ~is_mixed
        fields[name] = is_decoy.rename(flags.name)
        if is_mixed.any():
            _keep_targets(source, fields, side, is_mixed, decoys)
    decoy_count = _decoy_count(source, fields, np.asarray(overruled))
    for count, name in enumerate(_CLASS_FIELDS):
        fields[name] = pd.Series(decoy_count == count)


def _decoy_names(source: Source, fields: Fields) -> set[str]:
    """Find the decoy proteins, after replacing an unusual mark by ours in place."""
    stated = source.settings.decoy_prefix
    names = names_in(fields["Protein1"], fields["Protein2"])
    found = find_decoy_names(names, stated)
    has_flags = any(name in fields for name in FLAG_FIELDS)
    if found.doubted and not has_flags and not (stated and found.targets):
        reason = "their mark does not fit the file"
        if stated:
            reason = f"input.decoy_prefix is '{stated}'"
        log.warning(
            "%s: %d proteins, such as %s, are named like decoys but count as targets, "
            "since %s. If they are decoys, give their mark as input.decoy_prefix.",
            *(source.name, len(found.doubted), found.doubted[0], reason),
        )
    renamed = {}
    for name, target in found.targets.items():
        if target_accession(name) != target:
            renamed[name] = DECOY_PREFIX + target

    def rename(listed: str) -> str:
        names = listed.split(";")
        return ";".join(renamed.get(name, name) for name in names)

    if renamed:
        for column in ("Protein1", "Protein2"):
            fields[column] = source.apply(rename, fields[column])
    return {renamed.get(name, name) for name in found.targets}


def _kinds(source: Source, proteins: pd.Series, decoys: set[str]) -> pd.Series:
    """`_UNNAMED`, `_TARGET`, `_DECOY` or `_MIXED` for each `;` list of proteins."""

    def kind(listed: str) -> int:
        names = set(listed.split(";")) - {""}
        if not names:
            return _UNNAMED
        if names.isdisjoint(decoys):
            return _TARGET
        return _DECOY if names <= decoys else _MIXED

    return source.apply(kind, proteins, dtype="int64")


def _check_flags(
    source: Source, flags: pd.Series, kind: pd.Series, is_present: pd.Series
) -> None:
    """Refuse a flag that is missing, and warn of one that the accession contradicts."""
    says_target = flags == 0
    if not says_target.any():  # a table may mark its decoys alone, as with a +
        return
    source.refuse(
        is_present & flags.isna() & (kind == _UNNAMED),
        flags.name,
        lambda row: (
            "the cell is empty, so target or decoy is unknown. Write True or False"
        ),
    )
    doubted = is_present & says_target & (kind == _DECOY)
    if doubted.any():
        log.warning(
            "%s: %d peptides are flagged as targets in '%s' but have decoy "
            "accessions. The flag counts.",
            *(source.name, doubted.sum(), flags.name),
        )


def _resolve_signs(source: Source, fields: Fields, kinds: dict[str, pd.Series]) -> None:
    """Rewrite flags of 1 and -1. Percolator means -1 for a decoy, and others mean 1."""
    named_decoy = {f"Decoy{side}": kind == _DECOY for side, kind in kinds.items()}
    named_decoy["isDecoy"] = named_decoy["Decoy1"] | named_decoy["Decoy2"]
    names = [name for name in named_decoy if name in fields]
    if not any((fields[name] == -1).any() for name in names):
        return
    flags = np.concatenate([fields[name] for name in names], dtype=float)
    is_named_decoy = np.concatenate([named_decoy[name] for name in names])
    of_named_decoys = flags[is_named_decoy]
    if 0 in flags:
        decoy_sign = 1 if 1 in flags else -1
    elif len(of_named_decoys):
        decoy_sign = 1 if np.nansum(of_named_decoys) > 0 else -1
    else:
        decoy_sign = 1 if np.nansum(flags) < 0 else -1
        log.warning(
            "%s flags decoys with 1 and -1. The rarer, %d, was taken for decoys; "
            "write True and False to be sure.",
            *(source.name, decoy_sign),
        )
    for name in names:
        is_decoy = fields[name] == decoy_sign
        fields[name] = is_decoy.astype(float).where(fields[name].notna())


def _keep_targets(
    source: Source,
    fields: Fields,
    side: str,
    is_mixed: pd.Series,
    decoys: Container[str],
) -> None:
    """Take the decoy proteins off the lists of peptides that are in a target too."""

    def kept(entries: str, names: str) -> str:
        if entries.count(";") != names.count(";"):
            return entries
        pairs = zip(entries.split(";"), names.split(";"), strict=True)
        return ";".join(entry for entry, name in pairs if name not in decoys)

    proteins = fields[f"Protein{side}"].where(is_mixed, "")
    for name in (f"PepPos{side}", f"Protein{side}"):
        lists = fields[name].where(is_mixed, "")
        shortened = source.apply(kept, lists, proteins)
        fields[name] = fields[name].mask(is_mixed, shortened)


def _decoy_count(source: Source, fields: Fields, overruled: np.ndarray) -> np.ndarray:
    """Count the decoy peptides of each match. Flags of the pair come first.

    The fields lose those flags, and their `Decoy1/2` are made to agree. `overruled`
    marks the rows in which a flagged decoy is in a target protein too.
    """
    by_sides = fields["Decoy1"].to_numpy(int)
    by_sides = by_sides + fields["Decoy2"].to_numpy(int)
    pair = {name: fields.pop(name) for name in _PAIR_FIELDS if name in fields}
    if not pair:
        return by_sides
    column = next(iter(pair.values())).name
    stated = _stated_count(source, pair, by_sides, column)
    sides_are_flagged = fields["Decoy1"].name is not None
    if sides_are_flagged:
        source.refuse(
            by_sides > stated,
            column,
            lambda row: (
                "the flags of the peptides and of the match disagree. Correct them, "
                "or remove one kind"
            ),
        )
    else:
        for side in "12":  # an accession alone does not outweigh the table's word
            fields[f"Decoy{side}"] &= by_sides <= stated
    count = np.where(overruled, by_sides, stated)
    linked = (fields["PepSeq2"] != "").to_numpy()
    both = ~overruled & (count == 2)
    only_one = ~overruled & (count == 1) & ~linked
    fields["Decoy1"] |= both | only_one
    fields["Decoy2"] |= both & linked
    return count


def _stated_count(
    source: Source, pair: Fields, by_sides: np.ndarray, column: object
) -> np.ndarray:
    """The decoy peptides by the pair's flags; `by_sides` where they leave it open."""
    unknown = source.constant(np.nan)
    columns = [pair.get(name, unknown) for name in _PAIR_FIELDS]
    flags = np.array(columns, dtype=float)
    is_tt, is_td, is_dd, is_decoy = flags == 1
    not_tt, not_td, not_dd, not_decoy = flags == 0
    several = np.sum([is_tt, is_td, is_dd], axis=0) > 1
    source.refuse(
        several | (not_tt & not_td & not_dd),
        column,
        lambda row: "exactly one of isTT, isTD and isDD must be true. Correct the row",
    )
    rules = (
        (is_dd, 2),
        (is_td, 1),
        (is_tt, 0),
        (not_tt & not_td, 2),
        (not_tt | is_decoy, np.maximum(by_sides, 1)),
        (not_decoy, 0),
    )
    conditions, counts = zip(*rules, strict=True)
    return np.select(conditions, counts, default=by_sides)
