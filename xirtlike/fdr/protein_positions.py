"""Where the peptides of each match lie, with decoy proteins mapped to their targets."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from xirtlike.fdr.decoy_names import target_names, untraceable
from xirtlike.matches import both_peptides, decoy_count, peptide_lengths

_POSITIONS = 2**32  # more than any protein has, so that one number holds both


@dataclass(frozen=True)
class ProteinPositions:
    """What the protein columns say of each match. A decoy has the code of its target.

    Attributes:
        proteins: Shape (2, matches); equal for equal sets of proteins, 0 if unknown.
        names: The same for the proteins as named, which keeps the decoys of one target
            apart.
        residues: The same for the sets of linked residues.
        share_protein: Whether the two peptides have a protein in common.
        consecutive: Whether one peptide begins there where the other ends.
        traceable: Whether both peptides name proteins that lead to targets.
    """

    proteins: np.ndarray
    names: np.ndarray
    residues: np.ndarray
    share_protein: np.ndarray
    consecutive: np.ndarray
    traceable: np.ndarray


def locate_peptides(matches: pd.DataFrame) -> ProteinPositions:
    size = len(matches)
    places = _list_places(matches)
    places = _map_to_targets(places, _may_be_decoy(matches))
    peptide = places["peptide"].to_numpy()
    protein = places["protein"].to_numpy()
    start = places["start"].to_numpy()

    sites = both_peptides(matches, "LinkPos").to_numpy(int, na_value=0)
    site = sites[peptide]
    located = (start > 0) & (site > 0)
    residue = protein * _POSITIONS + start + site
    proteins = _set_codes(peptide, protein, size)
    residues = _set_codes(peptide[located], residue[located], size)

    lengths = peptide_lengths(matches).ravel()
    row = peptide % max(size, 1)
    places = places.assign(row=row, stop=start + lengths[peptide])
    traceable = (proteins[0] != 0) & (proteins[1] != 0)
    traceable[row[places["untraceable"]]] = False
    share_protein, consecutive = _compare_peptides(places, size)
    return ProteinPositions(
        proteins=proteins,
        names=_set_codes(peptide, places["name"].to_numpy(), size),
        residues=residues,
        share_protein=share_protein,
        consecutive=consecutive,
        traceable=traceable,
    )


def protein_sites(starts: pd.Series, sites: pd.Series) -> list[str]:
    """The linked residue in each protein, as `;` lists like `starts`; "" if unknown."""
    known_sites = sites.to_numpy(int, na_value=0).tolist()
    return list(map(_shifted_starts, starts.tolist(), known_sites))


def _shifted_starts(listed: str, site: int) -> str:
    if not site:
        return ""
    positions = []
    for start in listed.split(";"):
        position = ""
        if start.strip().isdecimal():
            position = str(int(start) + site - 1)
        positions.append(position)
    return ";".join(positions)


def _may_be_decoy(matches: pd.DataFrame) -> np.ndarray:
    """Per peptide, shape (2 × matches,). Some engines flag only the pair."""
    flags = matches[["Decoy1", "Decoy2"]].to_numpy(bool).T
    side_is_unknown = flags.sum(axis=0) < decoy_count(matches)
    return (flags | side_is_unknown).ravel()


def _list_places(matches: pd.DataFrame) -> pd.DataFrame:
    """A row for each peptide and each of its proteins: `name` and `start`, or 0.

    `peptide` counts all first peptides and then all second ones.
    """
    names = _split_lists(both_peptides(matches, "Protein"))
    starts = _split_lists(both_peptides(matches, "PepPos"))
    name_counts = pc.list_value_length(names).to_numpy()
    start_counts = pc.list_value_length(starts).to_numpy()

    text = pc.utf8_trim_whitespace(starts.flatten())
    is_number = pc.match_substring_regex(text, r"^\d{1,9}$")
    digits = pc.if_else(is_number, text, "0")
    numbers = digits.cast(pa.int64()).to_numpy()

    # Where the two lists differ in length, no start can be given to a protein.
    one_start_each = name_counts == start_counts
    has_start = np.repeat(one_start_each, name_counts)
    has_name = np.repeat(one_start_each, start_counts)
    start = np.zeros(len(has_start), int)
    start[has_start] = numbers[has_name]

    peptide = np.repeat(np.arange(len(names)), name_counts)
    name = pc.utf8_trim_whitespace(names.flatten())
    return pd.DataFrame(
        {
            "peptide": peptide,
            "name": pd.array(name, "str"),
            "start": start,
        }
    )


def _split_lists(lists: pd.Series) -> pa.ListArray:
    text = pa.array(lists.astype("str").fillna(""), pa.large_string())
    if isinstance(text, pa.ChunkedArray):
        text = text.combine_chunks()
    return pc.split_pattern(text, ";")


def _map_to_targets(places: pd.DataFrame, may_be_decoy: np.ndarray) -> pd.DataFrame:
    """The places that name a protein, with codes for `name` and its target `protein`.

    `untraceable` marks a decoy with no known target.
    """
    name_code, names = pd.factorize(places["name"])
    on_decoy = may_be_decoy[places["peptide"]]
    named_by_target = np.zeros(len(names), bool)
    named_by_target[name_code[~on_decoy]] = True
    traced = target_names(names.tolist(), named_by_target.tolist())
    protein_of_name, proteins = pd.factorize(np.array(traced, object), sort=True)
    protein = protein_of_name[name_code]

    of_decoys = set(proteins[pd.unique(protein[on_decoy])])
    of_targets = set(proteins[pd.unique(protein[~on_decoy])])
    without_target = untraceable(of_decoys, of_targets)
    is_untraceable = pd.Index(proteins).isin(without_target)
    is_named = proteins != ""
    places = places.assign(name=name_code)
    places["protein"] = protein
    places["untraceable"] = is_untraceable[protein]
    return places[is_named[protein]]


def _set_codes(peptide: np.ndarray, member: np.ndarray, size: int) -> np.ndarray:
    """Equal codes for peptides with equal sets of members, shape (2, size); 0 if empty.

    A set is known by the sum of its members' 64-bit hashes, which no order changes.
    """
    pairs = pd.DataFrame({"peptide": peptide, "member": member + 1})
    has_several = np.bincount(peptide)[peptide] > 1
    is_repeat = np.zeros(len(peptide), bool)
    is_repeat[has_several] = pairs[has_several].duplicated()
    distinct = pairs[~is_repeat]
    hashes = pd.util.hash_array(distinct["member"].to_numpy())
    sums = np.zeros(2 * size, np.uint64)
    np.add.at(sums, distinct["peptide"].to_numpy(), hashes)
    codes = pd.factorize(sums, sort=True)[0] + 1
    codes[sums == 0] = 0
    return codes.reshape(2, size)


def _compare_peptides(places: pd.DataFrame, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Whether each match's peptides share a protein, and are consecutive in one."""
    is_first = places["peptide"] < size
    keys = ["row", "protein"]
    of_first = places.loc[is_first, keys].drop_duplicates()
    of_second = places.loc[~is_first, keys].drop_duplicates()
    shared = of_first.merge(of_second)
    share_protein = np.zeros(size, bool)
    share_protein[shared["row"]] = True

    may_touch = (places["start"] > 0) & share_protein[places["row"]]
    first = places[may_touch & is_first]
    second = places[may_touch & ~is_first]
    consecutive = np.zeros(size, bool)
    for ahead, behind in ((first, second), (second, first)):
        touching = ahead.merge(
            behind,
            left_on=[*keys, "stop"],
            right_on=[*keys, "start"],
        )
        consecutive[touching["row"]] = True
    return share_protein, consecutive
