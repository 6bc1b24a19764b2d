"""Where the two peptides of each match lie in their proteins, with decoys mapped to their targets."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from xirtlike.fdr.decoy_names import target_name, untraceable
from xirtlike.matches import bare, decoy_count


@dataclass(frozen=True)
class ProteinPositions:
    """Arrays of shape (2, matches) have a row for each peptide."""

    proteins: np.ndarray  # (2, n): equal for equal sets of proteins; 0 if unknown
    residues: np.ndarray  # (2, n): equal for equal sets of linked residues; 0 if unknown
    share_protein: np.ndarray
    consecutive: np.ndarray
    comparable: np.ndarray  # whether the names can tell a self link from a heteromeric one


def locate_peptides(matches: pd.DataFrame) -> ProteinPositions:
    size = len(matches)
    places = _places(matches)
    on_decoy = _on_decoy(matches)[places["end"]]
    codes, names = pd.factorize(places["name"])
    of_targets, of_decoys = (
        np.bincount(codes[rows], minlength=len(names)) > 0 for rows in (~on_decoy, on_decoy)
    )
    mapped, plain = pd.factorize(np.array(list(map(target_name, names.tolist())), object))
    named = (plain != "")[mapped[codes]]
    places = places.drop(columns="name").assign(protein=mapped[codes])[named]

    lengths = np.concatenate([bare(matches[f"PepSeq{side}"]).str.len().to_numpy(int) for side in (1, 2)])
    sites = np.concatenate([matches[f"LinkPos{side}"].to_numpy(int, na_value=0) for side in (1, 2)])
    places["stop"] = places["start"] + lengths[places["end"]]
    located = places[(places["start"] > 0) & (sites[places["end"]] > 0)]
    residue = located["protein"].to_numpy() * 2**32 + located["start"].to_numpy() + sites[located["end"]]
    proteins = _set_codes(places["end"].to_numpy(), places["protein"].to_numpy(), size)

    comparable = (proteins != 0).all(axis=0)
    strangers = untraceable(set(plain[mapped[of_decoys]]), set(plain[mapped[of_targets]]))
    lost = pd.Index(plain).isin(strangers)[places["protein"]]
    comparable[places["end"].to_numpy()[lost] % max(size, 1)] = False
    residues = _set_codes(located["end"].to_numpy(), residue, size)
    return ProteinPositions(proteins, residues, *_neighbours(places, size), comparable)


def protein_sites(starts: pd.Series, sites: pd.Series) -> list[str]:
    """The linked residue in each protein of a `;` list; "" where the start or the site is unknown."""
    return [
        ";".join(str(int(start) + site - 1) if start.strip().isdecimal() else "" for start in text.split(";"))
        if site
        else ""
        for text, site in zip(starts.tolist(), sites.to_numpy(int, na_value=0).tolist(), strict=True)
    ]


def _on_decoy(matches: pd.DataFrame) -> np.ndarray:
    """Per peptide, whether it may be a decoy. Some engines flag only the pair."""
    flags = matches[["Decoy1", "Decoy2"]].to_numpy(bool).T
    return (flags | (flags.sum(axis=0) < decoy_count(matches))).ravel()


def _places(matches: pd.DataFrame) -> pd.DataFrame:
    """A row per peptide and protein. `end` counts first peptides, then second; `start` is 0 if unknown."""
    names, starts = (
        pc.split_pattern(
            pa.array(
                np.concatenate([matches[f"{column}{side}"].to_numpy(object, na_value="") for side in (1, 2)]),
                pa.large_string(),
            ),
            ";",
        )
        for column in ("Protein", "PepPos")
    )
    name_counts, start_counts = (pc.list_value_length(lists).to_numpy() for lists in (names, starts))
    parallel = name_counts == start_counts
    text = pc.utf8_trim_whitespace(starts.flatten())
    numbers = pc.if_else(pc.match_substring_regex(text, r"^\d{1,9}$"), text, "0").cast(pa.int64()).to_numpy()
    start = np.zeros(name_counts.sum(), int)
    start[np.repeat(parallel, name_counts)] = numbers[np.repeat(parallel, start_counts)]
    end = np.repeat(np.arange(len(names)), name_counts)
    name = pd.array(pc.utf8_trim_whitespace(names.flatten()), "str")
    return pd.DataFrame({"end": end, "name": name, "start": start})


def _set_codes(ends: np.ndarray, members: np.ndarray, size: int) -> np.ndarray:
    """A code for each peptide's set of members, by a sum of 64-bit hashes, which no order changes."""
    distinct = pd.DataFrame({"end": ends, "member": members + 1}).drop_duplicates()
    sums = np.zeros(2 * size, np.uint64)
    np.add.at(sums, distinct["end"].to_numpy(), pd.util.hash_array(distinct["member"].to_numpy()))
    return np.where(sums == 0, 0, pd.factorize(sums)[0] + 1).reshape(2, size)


def _neighbours(places: pd.DataFrame, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Whether the two peptides share a protein, and whether one begins there where the other ends."""
    places = places.assign(row=places["end"] % max(size, 1))
    first, second = places[places["end"] < size], places[places["end"] >= size]
    keys = ["row", "protein"]
    shared = first[keys].drop_duplicates().merge(second[keys].drop_duplicates())["row"]
    share_protein, consecutive = np.zeros((2, size), bool)
    share_protein[shared] = True
    first, second = (side[share_protein[side["row"]] & (side["start"] > 0)] for side in (first, second))
    for ahead, behind in ((first, second), (second, first)):
        consecutive[ahead.merge(behind, left_on=[*keys, "stop"], right_on=[*keys, "start"])["row"]] = True
    return share_protein, consecutive
