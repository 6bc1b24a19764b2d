"""Tracing the name of a decoy protein back to its target's."""

import re

from xirtlike.formats.reference.decoy_accessions import target_accession

# Marks other than prefixes. Protein Prospector calls every decoy just `decoy`.
_OTHER_MARK = re.compile(r"_(?:decoy|reversed)$|^decoy$|(?<=^(?:sp|tr)\|)(?:rev|decoy)_", re.IGNORECASE)
_NUMBERED = re.compile(r"(.*_|)\d+")


def target_name(name: str) -> str:
    """The name without its decoy mark; "" if nothing else is in it."""
    return _OTHER_MARK.sub("", target_accession(name))


def untraceable(decoys: set[str], targets: set[str]) -> set[str]:
    """The decoys, already without their marks, whose names cannot say which target they stand for."""
    # A handful may match no target by accident; as many as there are targets, or two dozen, will not.
    if len(decoys) >= min(max(len(targets), 5), 25) and not decoys & targets:
        return decoys
    # Kojak 2 numbers its decoys: that of sp|P0A705|IF2_ECOLI becomes sp_1762.
    stems = {numbered[1] for name in targets if (numbered := _NUMBERED.fullmatch(name))}
    return {name for name in decoys if (numbered := _NUMBERED.fullmatch(name)) and numbered[1] not in stems}
