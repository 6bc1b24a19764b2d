"""Which peptides and matches are decoys: from flags where a table has them, else from accessions."""

from collections.abc import Container

import numpy as np
import pandas as pd

from xirtlike.formats.reference.decoy_accessions import DECOY_PREFIX, find_decoy_names, target_accession
from xirtlike.formats.results.protein_lists import names_in
from xirtlike.formats.results.source import Fields, Source
from xirtlike.runtime.console import log

_UNNAMED, _TARGET, _DECOY, _MIXED = range(4)


def label_decoys(source: Source, fields: Fields) -> None:
    """Settle Decoy1/2 and isTT, isTD, isDD, and take decoy proteins off the lists of target peptides."""
    decoys = _decoy_names(source, fields)
    kinds = {side: _kinds(source, fields[f"Protein{side}"], decoys) for side in "12"}
    _resolve_signs(source, fields, kinds)
    overruled = np.zeros(len(source), dtype=bool)
    for side, kind in kinds.items():
        present = fields[f"PepSeq{side}"] != ""
        flags = fields.get(f"Decoy{side}", source.constant(np.nan)).astype(float)
        if (flags == 0).any():
            source.refuse(
                present & flags.isna() & (kind == _UNNAMED),
                flags.name,
                lambda row: "the cell is empty, so target or decoy is unknown. Write True or False",
            )
        if doubted := int((present & (flags == 0) & (kind == _DECOY)).sum()):
            log.warning(
                "%s: %d peptides are flagged as targets in '%s' but have decoy accessions. The flag counts.",
                *(source.name, doubted, flags.name),
            )
        overruled |= (flags == 1) & (kind == _MIXED)
        decoy = ((flags == 1) | (flags.isna() & (kind == _DECOY))) & (kind != _MIXED) & present
        fields[f"Decoy{side}"] = decoy.rename(flags.name)
        if (kind == _MIXED).any():
            _keep_targets(source, fields, side, kind == _MIXED, decoys)
    count = _decoy_count(source, fields, np.asarray(overruled))
    for number, name in enumerate(("isTT", "isTD", "isDD")):
        fields[name] = pd.Series(count == number)


def _decoy_names(source: Source, fields: Fields) -> set[str]:
    found = find_decoy_names(names_in(fields["Protein1"], fields["Protein2"]), source.settings.decoy_prefix)
    # Later stages know only the usual marks.
    renamed = {
        name: DECOY_PREFIX + target
        for name, target in found.targets.items()
        if target_accession(name) != target
    }

    def rename(listed: str) -> str:
        return ";".join(renamed.get(name, name) for name in listed.split(";"))

    for column in ("Protein1", "Protein2") if renamed else ():
        fields[column] = source.apply(rename, fields[column])
    return {renamed.get(name, name) for name in found.targets}


def _kinds(source: Source, proteins: pd.Series, decoys: Container[str]) -> pd.Series:
    def kind(names: str) -> int:
        marks = {name in decoys for name in names.split(";") if name}
        return _MIXED if len(marks) == 2 else _DECOY if True in marks else _TARGET if marks else _UNNAMED

    return source.apply(kind, proteins, dtype="int64")


def _resolve_signs(source: Source, fields: Fields, kinds: dict[str, pd.Series]) -> None:
    """In flags of 1 and -1, Percolator means -1 for a decoy and others mean 1."""
    names = [name for name in ("Decoy1", "Decoy2", "isDecoy") if name in fields]
    flags = np.concatenate([np.empty(0), *(fields[name].to_numpy(float) for name in names)])
    if not (flags == -1).any():
        return
    either = np.maximum(kinds["1"] == _DECOY, kinds["2"] == _DECOY)
    named = np.concatenate([kinds[name[-1]] == _DECOY if name[-1] in kinds else either for name in names])
    if (flags == 0).any():
        decoy_sign = 1 if (flags == 1).any() else -1
    elif named.any():
        decoy_sign = 1 if np.nansum(flags[named]) > 0 else -1
    else:
        decoy_sign = 1 if np.nansum(flags) < 0 else -1
        log.warning(
            "%s flags decoys with 1 and -1. The rarer, %d, was taken for decoys; "
            "write True and False to be sure.",
            *(source.name, decoy_sign),
        )
    for name in names:
        fields[name] = (fields[name] == decoy_sign).astype(float).where(fields[name].notna())


def _keep_targets(
    source: Source, fields: Fields, side: str, mixed: pd.Series, decoys: Container[str]
) -> None:
    """A peptide that is in a target and a decoy protein is a target."""

    def kept(entries: str, names: str) -> str:
        if entries.count(";") != names.count(";"):
            return entries
        pairs = zip(entries.split(";"), names.split(";"), strict=True)
        return ";".join(entry for entry, name in pairs if name not in decoys)

    proteins = fields[f"Protein{side}"].where(mixed, "")
    for name in (f"PepPos{side}", f"Protein{side}"):
        fields[name] = fields[name].mask(mixed, source.apply(kept, fields[name].where(mixed, ""), proteins))


def _decoy_count(source: Source, fields: Fields, overruled: np.ndarray) -> np.ndarray:
    """Flags of the pair decide, since some engines do not say which peptide is the decoy."""
    sides = fields["Decoy1"].to_numpy(int) + fields["Decoy2"].to_numpy(int)
    pair = {name: fields.pop(name) for name in ("isTT", "isTD", "isDD", "isDecoy") if name in fields}
    if not pair:
        return sides
    unknown = source.constant(np.nan)
    tt, td, dd, decoy = (
        pair.get(name, unknown).to_numpy(float) for name in ("isTT", "isTD", "isDD", "isDecoy")
    )
    stated = np.select(
        [dd == 1, td == 1, tt == 1, (tt == 0) & (td == 0), (tt == 0) | (decoy == 1), decoy == 0],
        [2, 1, 0, 2, np.maximum(sides, 1), 0],
        sides,
    )
    column = next(iter(pair.values())).name
    source.refuse(
        ((tt == 1).astype(int) + (td == 1) + (dd == 1) > 1) | ((tt == 0) & (td == 0) & (dd == 0)),
        column,
        lambda row: "exactly one of isTT, isTD and isDD must be true. Correct the row",
    )
    if fields["Decoy1"].name:
        source.refuse(
            sides > stated,
            column,
            lambda row: (
                "the flags of the peptides and of the match disagree. Correct them, or remove one kind"
            ),
        )
    else:
        for side in "12":  # an accession alone does not outweigh the table's word
            fields[f"Decoy{side}"] &= sides <= stated
    linked = (fields["PepSeq2"] != "").to_numpy()
    fields["Decoy1"] |= ~overruled & ((stated == 2) | ((stated == 1) & ~linked))
    fields["Decoy2"] |= ~overruled & (stated == 2) & linked
    return np.where(overruled, sides, stated)
