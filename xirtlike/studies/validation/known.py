"""The share of the accepted protein pairs that a database knows, against that of reshuffled pairs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from xirtlike.formats.reference.fasta import Protein
from xirtlike.runtime.errors import InputError
from xirtlike.stored.result_folder import Results
from xirtlike.studies.validation.accepted import (
    accepted_targets,
    all_names,
    by_accession,
    members,
    plain_names,
)
from xirtlike.studies.validation.settings import ValidationSettings

_RANDOM_PAIRS = 20_000


@dataclass(frozen=True)
class Overlap:
    source: str
    pairs: pd.DataFrame  # accepted heteromeric protein pairs; `listed`: the database has both proteins
    chance: float  # the share known among pairs of the same proteins, partners reshuffled


def compare_with_known(
    results: Results,
    known: pd.DataFrame,
    source: str,
    aliases: pd.DataFrame | None,
    fasta: Sequence[Protein],
    settings: ValidationSettings,
    seed: int,
) -> Overlap:
    """`known` and `aliases` are as `formats.interactions` reads them."""
    pairs = accepted_targets(results.ppis, results.summary.fdr_cut)
    pairs = pairs.loc[
        pairs["fdrGroup"] == "heteromeric",
        ["Protein1", "Protein2", "q_value_search", "q_value", "before", "after"],
    ]
    if pairs.empty:
        raise InputError(f"No heteromeric protein pair is accepted, so none can be looked up in {source}.")
    ends = np.concatenate([pairs["Protein1"], pairs["Protein2"]])
    names = known["first"].cat.categories.union(known["second"].cat.categories)
    nodes = _nodes(set(ends), names, aliases, fasta)
    if not any(nodes.values()):
        raise InputError(
            f"{source} names none of the linked proteins: it has names such as '{names[-1][:40]}', the "
            f"result such as '{ends[0][:40]}'. Give STRING's protein.aliases file with --aliases, or, for "
            "gene names, the searched database with --fasta."
        )
    if settings.min_interaction_score:
        if "score" not in known:
            raise InputError(
                f"{source} has no combined_score, so min_interaction_score cannot apply. Unset it."
            )
        known = known[known["score"] >= settings.min_interaction_score]
    ours = set().union(*nodes.values())
    known = known[known["first"].isin(ours) & known["second"].isin(ours)]
    edges = set(zip(known["first"], known["second"], strict=True))

    def is_known(first: str, second: str) -> bool:
        return any(edge in edges or edge[::-1] in edges for edge in product(nodes[first], nodes[second]))

    linked = list(zip(pairs["Protein1"], pairs["Protein2"], strict=True))
    pairs["listed"] = [bool(nodes[first] and nodes[second]) for first, second in linked]
    pairs["known"] = [is_known(*pair) for pair in linked]
    # Drawing from the ends of the links keeps much-linked, and so much-studied, proteins as frequent.
    drawn = np.random.default_rng(seed).choice(ends, (_RANDOM_PAIRS, 2))
    chance = np.mean([is_known(first, second) for first, second in drawn if first != second])
    return Overlap(source, pairs.reset_index(drop=True), float(chance))


def _nodes(
    groups: set[str], names: pd.Index, aliases: pd.DataFrame | None, fasta: Sequence[Protein]
) -> dict[str, set[str]]:
    """For each `;` list of our proteins, the database's names for them."""
    entries = by_accession(fasta)
    ours = {protein: all_names(protein, entries) for group in groups for protein in members(group)}
    theirs = defaultdict(set)
    for name in names:
        for plain in plain_names(name):
            theirs[plain].add(name)
            if (taxon := plain.partition("."))[0].isdecimal():  # STRING puts the species in front
                theirs[taxon[2]].add(name)
    if aliases is not None:
        wanted = {name for known in ours.values() for name in known}
        aliases = aliases[aliases["alias"].str.upper().isin(wanted) & aliases["name"].isin(names)]
        for name, alias in zip(aliases["name"], aliases["alias"], strict=True):
            theirs[alias.upper()].add(name)
    # The surest name that the database knows decides: genes share synonyms, accessions do not.
    found = {
        protein: next((theirs[name] for name in known if name in theirs), set())
        for protein, known in ours.items()
    }
    return {group: set().union(*(found[protein] for protein in members(group))) for group in groups}
