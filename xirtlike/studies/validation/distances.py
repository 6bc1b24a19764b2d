"""Cα distances of the accepted residue pairs on a structure, against those of random pairs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from xirtlike.formats.reference.fasta import Protein
from xirtlike.formats.reference.structure import Structure
from xirtlike.runtime.errors import InputError
from xirtlike.stored.result_folder import Results
from xirtlike.studies.validation.accepted import accepted_targets, members
from xirtlike.studies.validation.numbering import Alignment, align, known_sequences
from xirtlike.studies.validation.settings import ValidationSettings

_LIMITS = {"BS3": 30.0, "DSS": 30.0, "DSSO": 30.0, "DSBU": 30.0, "SDA": 25.0}  # Å
_USUAL_LIMIT = 30.0
_RANDOM_PAIRS = 10_000
_KEPT = [
    "Protein1",
    "ProteinLinkPos1",
    "Protein2",
    "ProteinLinkPos2",
    "fdrGroup",
    "q_value_search",
    "q_value",
]

Site = tuple[str, int]  # a protein and a position in it


@dataclass(frozen=True)
class Distances:
    structure: str
    limit: float
    limit_source: str
    chains: pd.DataFrame
    links: pd.DataFrame  # every accepted residue pair; `distance` is NaN where the structure lacks it
    random: np.ndarray
    p_value: float  # of so many accepted links within the limit, were they random pairs


class _Model:
    """A structure addressed by the proteins' own positions."""

    def __init__(self, structure: Structure, alignments: list[Alignment]) -> None:
        self.xyz = structure.atoms[["x", "y", "z"]].to_numpy(float)
        self.letters = structure.atoms["residue"].tolist()
        self.copies: dict[Site, list[int]] = defaultdict(list)
        for alignment in alignments:
            for position, row in alignment.atoms.items():
                self.copies[alignment.protein, position].append(row)
        self._alike: dict[tuple[str, str], list[Site]] = defaultdict(list)
        for site in self.copies:
            self._alike[self._kind(site)].append(site)

    def _kind(self, site: Site) -> tuple[str, str]:
        return site[0], self.letters[self.copies[site][0]]

    def shortest(self, first: Sequence[Site], second: Sequence[Site]) -> tuple[float, int, int]:
        """The distance and its two atoms. A residue linked to itself needs two copies; NaN without."""
        ones, others = (
            np.array([row for site in sites for row in self.copies[site]]) for sites in (first, second)
        )
        squares = np.square(self.xyz[ones, None] - self.xyz[others]).sum(axis=2)
        squares[ones[:, None] == others] = np.inf
        one, other = divmod(int(squares.argmin()), len(others))
        return (
            (squares[one, other] ** 0.5 if np.isfinite(squares[one, other]) else np.nan),
            ones[one],
            others[other],
        )

    def another(self, site: Site, rng: np.random.Generator) -> Site:
        """A residue of the same type in the same protein: linkable, whatever the crosslinker."""
        alike = self._alike[self._kind(site)]
        return alike[rng.integers(len(alike))]


def measure_distances(
    results: Results, structure: Structure, fasta: Sequence[Protein], settings: ValidationSettings, seed: int
) -> Distances:
    links = accepted_targets(results.residue_pairs, results.summary.fdr_cut)
    ends = [list(map(_sites, links[f"Protein{side}"], links[f"ProteinLinkPos{side}"])) for side in (1, 2)]
    proteins = {protein for side in ends for sites in side for protein, _ in sites}
    if not proteins:
        raise InputError(
            "No accepted residue pair has a position in its protein, so there is nothing to measure. "
            "If links pass the FDR but the result file lacks positions, run it again with input.fasta set."
        )
    alignments = align(known_sequences(results.csms, proteins, fasta), structure.atoms)
    if not alignments:
        raise InputError(
            f"No chain of {structure.name} has the sequence of a linked protein. Check that it is the right "
            "structure; for that of a homologue, give the searched database with --fasta."
        )
    model = _Model(structure, alignments)
    placed = {}
    for row, link in enumerate(zip(*ends, strict=True)):
        first, second = ([site for site in sites if site in model.copies] for sites in link)
        if first and second:
            placed[row] = first, second
    limit, source = _limit(results.csms, settings)
    links = links[[*_KEPT, "before", "after"]].join(_measured(model, placed, structure.atoms))
    links["within"] = (links["distance"] <= limit).astype("boolean").mask(links["distance"].isna())
    random = _random_distances(model, [placed[row] for row in links.index[links["distance"].notna()]], seed)
    within = links.loc[links["after"], "within"].dropna()
    chance = (np.sum(random <= limit) + 1) / (len(random) + 2)
    p_value = special.bdtrc(within.sum() - 1, len(within), chance) if within.any() else 1.0
    return Distances(
        structure.name, limit, source, _chains(alignments, structure), links, random, float(p_value)
    )


def _sites(proteins: str, positions: str) -> list[Site]:
    listed = zip(members(proteins), members(positions), strict=False)
    return [(protein, int(position)) for protein, position in listed if position.isdecimal()]


def _measured(
    model: _Model, placed: dict[int, tuple[list[Site], list[Site]]], atoms: pd.DataFrame
) -> pd.DataFrame:
    found = pd.DataFrame(
        [model.shortest(*ends) for ends in placed.values()], list(placed), ["distance", 1, 2]
    ).dropna()
    names: dict[str, pd.Series] = {}
    for side in (1, 2):
        ends = atoms.iloc[found[side].to_numpy(int)].set_axis(found.index)
        names |= {
            f"Chain{side}": ends["chain"],
            f"Residue{side}": ends["number"].astype("str") + ends["insertion"],
        }
    return pd.DataFrame({**names, "distance": found["distance"].astype(float).round(2)})


def _random_distances(model: _Model, links: list[tuple[list[Site], list[Site]]], seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    drawn = (links[index] for index in rng.integers(len(links), size=_RANDOM_PAIRS)) if links else ()
    distances = np.array(
        [model.shortest(*([model.another(sites[0], rng)] for sites in link))[0] for link in drawn]
    )
    return distances[~np.isnan(distances)]


def _limit(csms: pd.DataFrame, settings: ValidationSettings) -> tuple[float, str]:
    if settings.max_distance:
        return settings.max_distance, "as given"
    linkers = sorted({name.upper() for name in csms["Crosslinker"].unique()} - {""})
    if linkers and set(linkers) <= set(_LIMITS):
        return max(_LIMITS[name] for name in linkers), f"for {' and '.join(linkers)}"
    return _USUAL_LIMIT, "assumed; set that of your crosslinker with --max-distance"


def _chains(alignments: list[Alignment], structure: Structure) -> pd.DataFrame:
    numbers, rows = structure.atoms["number"].to_numpy(), []
    for found in alignments:
        shifts = pd.Series(numbers[list(found.atoms.values())] - list(found.atoms))
        rows.append((found.protein, found.chain, found.compared, found.identity, shifts.mode().iloc[0]))
    return pd.DataFrame(
        rows, columns=["protein", "chain", "residues_compared", "identity", "numbering_shift"]
    )
