"""Decoy accessions, and the targets that they were made from."""

import re
from collections import Counter
from collections.abc import Collection

# What we write, and what the reader puts in place of a configured prefix.
DECOY_PREFIX = "REV_"

_USUAL = r"(?:rev|reversed?|rand?|random|dec|decoy\d*|shuffled?|xxx)[_:]+>?|decoy\d*(?:[-|]|$)"
# The GTPase Ran and the viral Rev are real proteins whose UniProt names look like decoys.
_REAL = r"RAN_(?:[A-Z]{5}|RAT|PIG)$|REV_(?:HV|SIV)\w{2,3}$"
_PREFIX = re.compile(rf"(?!{_REAL})(?i:{_USUAL})")


def is_decoy_accession(accession: str) -> bool:
    return _PREFIX.match(accession) is not None


def target_accession(accession: str) -> str:
    """The accession without its decoy prefix; a target's is returned as it is."""
    prefix = _PREFIX.match(accession)
    return accession[prefix.end() :] if prefix else accession


def suspected_prefix(accessions: Collection[str]) -> str | None:
    """The start that turns the most accessions into other accessions: probably an unusual decoy prefix."""
    known = set(accessions)
    starts = Counter(
        name[:end] for name in known for end in range(1, min(len(name) - 1, 30)) if name[end:] in known
    )
    return max(sorted(starts), key=starts.__getitem__, default=None)
