"""Where the two peptides of each match lie in their proteins, with decoys mapped to their targets."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from xirtlike.fdr.decoy_names import target_names, untraceable
from xirtlike.matches import both_peptides, decoy_count, peptide_lengths


@dataclass(frozen=True)
class ProteinPositions:
    """What the protein columns say of each match. A decoy protein has the code of its target.

    Attributes:
        proteins: Shape (2, matches); equal for equal sets of proteins, 0 if unknown.
        residues: Shape (2, matches); equal for equal sets of linked residues, 0 if unknown.
        share_protein: Whether the two peptides have a protein in common.
        consecutive: Whether one peptide begins there where the other ends.
        traceable: Whether both peptides name proteins that lead to targets.
    """

    proteins: np.ndarray
    residues: np.ndarray
    share_protein: np.ndarray
    consecutive: np.ndarray
    traceable: np.ndarray


def locate_peptides(matches: pd.DataFrame) -> ProteinPositions:
    """Resolve the lists of proteins and positions of a table of matches."""
    size = len(matches)
    places = _list_places(matches)
    places = _map_to_targets(places, _may_be_decoy(matches))
    peptide = places["peptide"].to_numpy()
    protein = places["protein"].to_numpy()
    start = places["start"].to_numpy()

    length = peptide_lengths(matches).ravel()[peptide]
    site = both_peptides(matches, "LinkPos").to_numpy(int, na_value=0)[peptide]
    located = (start > 0) & (site > 0)
    residue = protein * 2**32 + start + site
    proteins = _set_codes(peptide, protein, size)
    residues = _set_codes(peptide[located], residue[located], size)

    places = places.assign(row=peptide % max(size, 1), stop=start + length)
    traceable = (proteins != 0).all(axis=0)
    traceable[places["row"][places["untraceable"]]] = False
    share_protein, consecutive = _compare_peptides(places, size)
    return ProteinPositions(proteins, residues, share_protein, consecutive, traceable)


def protein_sites(starts: pd.Series, sites: pd.Series) -> list[str]:
    """The linked residue in each protein.

    Args:
        starts: `;` lists of the 1-based positions at which a peptide starts.
        sites: The 1-based link site within each peptide.

    Returns:
        `;` lists of 1-based positions; "" where the start or the site is unknown.
    """
    known_sites = sites.to_numpy(int, na_value=0).tolist()
    return list(map(_shifted_starts, starts.tolist(), known_sites))


def _shifted_starts(listed: str, site: int) -> str:
    if not site:
        return ""
    starts = listed.split(";")
    return ";".join(
        str(int(start) + site - 1) if start.strip().isdecimal() else ""
        for start in starts
    )


def _may_be_decoy(matches: pd.DataFrame) -> np.ndarray:
    """Per peptide, shape (2 × matches,). Some engines flag only the pair."""
    flags = matches[["Decoy1", "Decoy2"]].to_numpy(bool).T
    side_is_unknown = flags.sum(axis=0) < decoy_count(matches)
    return (flags | side_is_unknown).ravel()


def _list_places(matches: pd.DataFrame) -> pd.DataFrame:
    """A row for each peptide and each of its proteins.

    Returns:
        `peptide`, which counts all first peptides and then all second ones; the protein's `name`; and
        `start`, which is 0 if unknown.
    """
    names = _split_lists(both_peptides(matches, "Protein"))
    starts = _split_lists(both_peptides(matches, "PepPos"))
    name_counts = pc.list_value_length(names).to_numpy()
    start_counts = pc.list_value_length(starts).to_numpy()

    text = pc.utf8_trim_whitespace(starts.flatten())
    is_number = pc.match_substring_regex(text, r"^\d{1,9}$")
    numbers = pc.if_else(is_number, text, "0").cast(pa.int64()).to_numpy()
    one_start_each = name_counts == start_counts
    start = np.zeros(name_counts.sum(), int)
    start[np.repeat(one_start_each, name_counts)] = numbers[
        np.repeat(one_start_each, start_counts)
    ]

    peptide = np.repeat(np.arange(len(names)), name_counts)
    name = pd.array(pc.utf8_trim_whitespace(names.flatten()), "str")
    return pd.DataFrame({"peptide": peptide, "name": name, "start": start})


def _split_lists(lists: pd.Series) -> pa.ListArray:
    text = pa.array(lists.astype("str").fillna(""), pa.large_string())
    if isinstance(text, pa.ChunkedArray):
        text = text.combine_chunks()
    return pc.split_pattern(text, ";")


def _map_to_targets(places: pd.DataFrame, may_be_decoy: np.ndarray) -> pd.DataFrame:
    """Replace each name by a code for its target protein.

    Args:
        places: As `_list_places` gives them.
        may_be_decoy: Per peptide.

    Returns:
        The places that name a protein, with `protein`, and `untraceable` for a decoy with no known target.
    """
    name_code, names = pd.factorize(places["name"])
    on_decoy = may_be_decoy[places["peptide"]]
    named_by_target = np.bincount(name_code[~on_decoy], minlength=len(names)) > 0
    traced = target_names(names.tolist(), named_by_target.tolist())
    protein_of_name, proteins = pd.factorize(np.array(traced, object))
    protein = protein_of_name[name_code]
    of_decoys = set(proteins[pd.unique(protein[on_decoy])])
    of_targets = set(proteins[pd.unique(protein[~on_decoy])])
    is_untraceable = pd.Index(proteins).isin(untraceable(of_decoys, of_targets))
    places = places.drop(columns="name").assign(
        protein=protein, untraceable=is_untraceable[protein]
    )
    return places[(proteins != "")[protein]]


def _set_codes(peptide: np.ndarray, member: np.ndarray, size: int) -> np.ndarray:
    """A code for each peptide's set of members, shape (2, size); 0 for the empty set.

    A set is known by the sum of its members' 64-bit hashes, which no order changes.
    """
    distinct = pd.DataFrame(
        {"peptide": peptide, "member": member + 1}
    ).drop_duplicates()
    hashes = pd.util.hash_array(distinct["member"].to_numpy())
    sums = np.zeros(2 * size, np.uint64)
    np.add.at(sums, distinct["peptide"].to_numpy(), hashes)
    codes = pd.factorize(sums)[0] + 1
    return np.where(sums == 0, 0, codes).reshape(2, size)


def _compare_peptides(places: pd.DataFrame, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Per match: whether its peptides share a protein, and whether they are consecutive in one."""
    first = places[places["peptide"] < size]
    second = places[places["peptide"] >= size]
    keys = ["row", "protein"]
    shared = first[keys].drop_duplicates().merge(second[keys].drop_duplicates())
    share_protein = np.zeros(size, bool)
    share_protein[shared["row"]] = True

    first = first[share_protein[first["row"]] & (first["start"] > 0)]
    second = second[share_protein[second["row"]] & (second["start"] > 0)]
    consecutive = np.zeros(size, bool)
    for ahead, behind in ((first, second), (second, first)):
        touching = ahead.merge(
            behind, left_on=[*keys, "stop"], right_on=[*keys, "start"]
        )
        consecutive[touching["row"]] = True
    return share_protein, consecutive
