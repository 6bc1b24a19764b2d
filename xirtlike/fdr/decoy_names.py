"""Tracing the name of a decoy protein back to its target's."""

import re
from collections.abc import Sequence

from xirtlike.formats.reference.decoy_accessions import target_accession

_NUMBERED = re.compile(r"(.*_|)\d+")


def target_names(names: Sequence[str], of_targets: Sequence[bool]) -> list[str]:
    """The target that each name is or stands for; real ones such as `Ran_Q69L` stay.

    `of_targets` marks the names of peptides that are surely targets. A decoy that has
    only its mark, as Protein Prospector's `decoy`, gets "".
    """
    traced = {}
    for name, is_target in zip(names, of_targets, strict=True):
        traced[name] = name if is_target else target_accession(name)
    has_a_decoy = {target for name, target in traced.items() if target != name}
    return [name if name in has_a_decoy else traced[name] for name in names]


def untraceable(decoys: set[str], targets: set[str]) -> set[str]:
    """The decoys whose names, without their marks, cannot say what their target is."""
    # A handful may match no target by accident; as many as there are targets, or two
    # dozen, will not.
    too_many = min(max(len(targets), 5), 25)
    if len(decoys) >= too_many and not decoys & targets:
        return decoys
    # Kojak 2 numbers its decoys: that of sp|P0A705|IF2_ECOLI becomes sp_1762.
    target_stems = {_stem(name) for name in targets} | {None}
    return {name for name in decoys if _stem(name) not in target_stems}


def _stem(name: str) -> str | None:
    """What stands before the number of a numbered name."""
    numbered = _NUMBERED.fullmatch(name)
    return numbered[1] if numbered else None
