"""How many accepted protein pairs a database knows, and how many reshuffled ones."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from xirtlike.formats.reference.fasta import Protein
from xirtlike.formats.reference.protein_names import headers_by_name
from xirtlike.runtime.errors import InputError
from xirtlike.stored.result_folder import RunTables
from xirtlike.studies.validation.checked_links import (
    accepted_targets,
    all_names,
    members,
    plain_names,
)
from xirtlike.studies.validation.settings import ValidationSettings

_RANDOM_PAIRS = 20_000
_PAIR_COLUMNS = ["Protein1", "Protein2", "q_value_search", "q_value", "before", "after"]


@dataclass(frozen=True)
class Overlap:
    """The accepted protein pairs in a database of interactions.

    Attributes:
        source: The database's name.
        pairs: The accepted heteromeric pairs. `listed`: it has both proteins. `known`:
            it has the pair.
        chance: The share known among pairs of the same proteins, with partners
            reshuffled.
    """

    source: str
    pairs: pd.DataFrame
    chance: float


def compare_with_known(
    results: RunTables,
    known: pd.DataFrame,
    source: str,
    aliases: pd.DataFrame | None,
    fasta: Sequence[Protein],
    settings: ValidationSettings,
    seed: int,
) -> Overlap:
    """Look up the accepted heteromeric protein pairs. `fasta` gives gene names, if any."""
    pairs = accepted_targets(results.ppis, results.summary.fdr_cut)
    is_heteromeric = pairs["fdrGroup"] == "heteromeric"
    pairs = pairs.loc[is_heteromeric, _PAIR_COLUMNS].reset_index(drop=True)
    if pairs.empty:
        raise InputError(
            "No heteromeric protein pair is accepted, so none can be looked up in "
            f"{source}."
        )
    ends = np.concatenate([pairs["Protein1"], pairs["Protein2"]])
    their_names = known["first"].cat.categories.union(known["second"].cat.categories)
    nodes = _nodes(set(ends), their_names, aliases, fasta)
    if not any(nodes.values()):
        raise InputError(
            f"{source} names none of the linked proteins: it has names such as "
            f"'{their_names[-1][:40]}', the result such as '{ends[0][:40]}'. Give "
            "STRING's protein.aliases file with --aliases, or, for gene names, the "
            "searched database with --fasta."
        )
    shared_names = set().union(*nodes.values())
    edges = _edges(_confident(known, source, settings), shared_names)

    def is_known(first: str, second: str) -> bool:
        return not edges.isdisjoint(product(nodes[first], nodes[second]))

    linked = list(zip(pairs["Protein1"], pairs["Protein2"], strict=True))
    pairs["listed"] = [bool(nodes[first] and nodes[second]) for first, second in linked]
    pairs["known"] = [is_known(first, second) for first, second in linked]
    # Drawing from the ends of the links keeps much-linked, and so much-studied,
    # proteins as frequent.
    rng = np.random.default_rng(seed)
    drawn = rng.choice(ends, (_RANDOM_PAIRS, 2))
    by_chance = [is_known(first, second) for first, second in drawn if first != second]
    return Overlap(source, pairs, float(np.mean(by_chance)))


def _confident(
    known: pd.DataFrame, source: str, settings: ValidationSettings
) -> pd.DataFrame:
    if not settings.min_interaction_score:
        return known
    if "score" not in known:
        raise InputError(
            f"{source} has no combined_score, so min_interaction_score cannot apply. "
            "Unset it."
        )
    return known[known["score"] >= settings.min_interaction_score]


def _edges(known: pd.DataFrame, names: set[str]) -> set[tuple[str, str]]:
    """The interactions among these proteins, each in both orders."""
    has_first = known["first"].isin(names)
    has_second = known["second"].isin(names)
    among = known[has_first & has_second]
    forward = zip(among["first"], among["second"], strict=True)
    backward = zip(among["second"], among["first"], strict=True)
    return {*forward, *backward}


def _nodes(
    groups: set[str],
    their_names: pd.Index,
    aliases: pd.DataFrame | None,
    fasta: Sequence[Protein],
) -> dict[str, set[str]]:
    """The database's names for each of our `;` lists; none if it lacks the proteins."""
    proteins = {protein for group in groups for protein in members(group)}
    headers = headers_by_name(proteins, fasta)
    our_names = {name: all_names(name, headers.get(name, "")) for name in proteins}
    wanted = set().union(*our_names.values())
    theirs = _by_plain_name(their_names, aliases, wanted)
    nodes: dict[str, set[str]] = {}
    for group in groups:
        nodes[group] = set()
        for protein in members(group):
            # The surest name that the database knows decides: genes share synonyms,
            # accessions do not.
            shared = [name for name in our_names[protein] if name in theirs]
            if shared:
                nodes[group] |= theirs[shared[0]]
    return nodes


def _by_plain_name(
    names: pd.Index, aliases: pd.DataFrame | None, wanted: set[str]
) -> dict[str, set[str]]:
    """Index the database's names by their plain spellings and the `wanted` aliases."""
    theirs = defaultdict(set)
    for name in names:
        for plain in plain_names(name):
            theirs[plain].add(name)
            taxon, _, without_taxon = plain.partition(".")
            if taxon.isdecimal():  # STRING puts the species in front
                theirs[without_taxon].add(name)
    if aliases is not None:
        is_wanted = aliases["alias"].str.upper().isin(wanted)
        is_listed = aliases["name"].isin(names)
        useful = aliases.loc[is_wanted & is_listed, ["name", "alias"]]
        for name, alias in useful.itertuples(index=False):
            theirs[alias.upper()].add(name)
    return theirs
