"""Cα distances of the accepted residue pairs on a structure, and of random pairs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from xirtlike.formats.exports.open_sites import SITE_COLUMNS
from xirtlike.formats.reference.fasta import Protein
from xirtlike.formats.reference.structure import Structure
from xirtlike.formats.results.protein_lists import known_places
from xirtlike.runtime.errors import InputError
from xirtlike.stored.result_folder import RunTables
from xirtlike.studies.validation.checked_links import accepted_targets
from xirtlike.studies.validation.numbering import ChainAlignment, align, known_sequences
from xirtlike.studies.validation.settings import ValidationSettings

# The longest plausible Cα distance, in Å.
_LIMITS = {
    "BS3": 30.0,
    "DSS": 30.0,
    "DSSO": 30.0,
    "DSBU": 30.0,
    "SDA": 25.0,
    "SULFO-SDA": 25.0,
}
_USUAL_LIMIT = 30.0
_RANDOM_PAIRS = 10_000
_LINK_COLUMNS = [
    "Protein1",
    "ProteinLinkPos1",
    "Protein2",
    "ProteinLinkPos2",
    "fdrGroup",
    "q_value_search",
    "q_value",
    "before",
    "after",
]

ProteinSite = tuple[str, int]  # a protein and a position in it
ResidueType = tuple[str, str]  # a protein and an amino acid
LinkEnds = tuple[list[ProteinSite], list[ProteinSite]]  # where each end may be


@dataclass(frozen=True)
class Distances:
    """The accepted links on a structure. Distances are in Å.

    Attributes:
        structure: The structure's name.
        limit: The longest plausible distance.
        limit_source: Where that figure is from, in words.
        chains: A row for each protein on each of its chains.
        links: Every accepted residue pair. `distance` is NaN where the structure lacks
            it.
        random: The distances of random pairs of linkable residues.
        p_value: Of so many accepted links within the limit, were they random pairs.
    """

    structure: str
    limit: float
    limit_source: str
    chains: pd.DataFrame
    links: pd.DataFrame
    random: np.ndarray
    p_value: float


class _AlignedStructure:
    """A structure addressed by the proteins' own positions."""

    def __init__(self, structure: Structure, alignments: list[ChainAlignment]) -> None:
        self._coordinates = structure.atoms[["x", "y", "z"]].to_numpy(float)
        self._residues = structure.atoms["residue"].tolist()
        # A site has one atom in each copy of its protein.
        self._atoms: dict[ProteinSite, list[int]] = defaultdict(list)
        for alignment in alignments:
            for position, atom in alignment.atoms.items():
                self._atoms[alignment.protein, position].append(atom)
        self._sites_by_type: dict[ResidueType, list[ProteinSite]] = defaultdict(list)
        for site in self._atoms:
            self._sites_by_type[self._residue_type(site)].append(site)

    def _residue_type(self, site: ProteinSite) -> ResidueType:
        protein, _ = site
        atom = self._atoms[site][0]
        return protein, self._residues[atom]

    def _all_atoms(self, sites: Sequence[ProteinSite]) -> np.ndarray:
        return np.array([atom for site in sites for atom in self._atoms[site]])

    def resolved(self, sites: list[ProteinSite]) -> list[ProteinSite]:
        """The sites that the structure holds."""
        return [site for site in sites if site in self._atoms]

    def shortest(
        self, first: Sequence[ProteinSite], second: Sequence[ProteinSite]
    ) -> tuple[float, int, int]:
        """The shortest distance (Å) over all copies of the sites, and its two atoms.

        A residue linked to itself needs two copies; without them the distance is NaN.
        """
        atoms1 = self._all_atoms(first)
        atoms2 = self._all_atoms(second)
        offsets = self._coordinates[atoms1, None] - self._coordinates[atoms2]
        squares = np.square(offsets).sum(axis=2)
        is_same_atom = atoms1[:, None] == atoms2
        squares[is_same_atom] = np.inf
        row, column = divmod(int(squares.argmin()), len(atoms2))
        square = squares[row, column]
        distance = square**0.5 if np.isfinite(square) else np.nan
        return distance, atoms1[row], atoms2[column]

    def random_like(self, site: ProteinSite, rng: np.random.Generator) -> ProteinSite:
        """Draw a residue of the same type and protein, which any linker could take too."""
        alike = self._sites_by_type[self._residue_type(site)]
        return alike[rng.integers(len(alike))]


def measure_distances(
    results: RunTables,
    structure: Structure,
    fasta: Sequence[Protein],
    settings: ValidationSettings,
    seed: int,
) -> Distances:
    """Measure the accepted residue pairs of a run. `fasta` may be empty."""
    table = accepted_targets(results.residue_pairs, results.summary.fdr_cut)
    return measure_links(table, results.csms, structure, fasta, settings, seed)


def measure_links(
    table: pd.DataFrame,
    csms: pd.DataFrame,
    structure: Structure,
    fasta: Sequence[Protein],
    settings: ValidationSettings,
    seed: int,
) -> Distances:
    """Measure rows with protein positions. Those flagged `after` give the p-value."""
    first_ends = map(known_places, table["Protein1"], table["ProteinLinkPos1"])
    second_ends = map(known_places, table["Protein2"], table["ProteinLinkPos2"])
    links = list(zip(first_ends, second_ends, strict=True))
    alignments = _align_linked_proteins(links, csms, structure, fasta)
    aligned = _AlignedStructure(structure, alignments)

    placed: dict[int, LinkEnds] = {}
    for row, (first, second) in enumerate(links):
        link = (aligned.resolved(first), aligned.resolved(second))
        if all(link):
            placed[row] = link
    lengths = _measured(aligned, placed, structure.atoms)
    table = table.filter([*_LINK_COLUMNS, *SITE_COLUMNS]).join(lengths)
    is_measured = table["distance"].notna()
    limit, limit_source = _limit(csms, settings)
    is_within = (table["distance"] <= limit).astype("boolean")
    table["within"] = is_within.where(is_measured)

    measured_links = [placed[row] for row in table.index[is_measured]]
    random = _random_distances(aligned, measured_links, seed)
    accepted_within = is_within[is_measured & table["after"]]
    return Distances(
        structure=structure.name,
        limit=limit,
        limit_source=limit_source,
        chains=_chains(alignments, structure),
        links=table,
        random=random,
        p_value=_p_value(accepted_within, random <= limit),
    )


def _align_linked_proteins(
    links: list[LinkEnds],
    csms: pd.DataFrame,
    structure: Structure,
    fasta: Sequence[Protein],
) -> list[ChainAlignment]:
    proteins = {protein for first, second in links for protein, _ in first + second}
    if not proteins:
        raise InputError(
            "No accepted residue pair has a position in its protein, so there is "
            "nothing to measure. If links pass the FDR but the result file lacks "
            "positions, run it again with input.fasta set."
        )
    sequences = known_sequences(csms, proteins, fasta)
    alignments = align(sequences, structure.atoms)
    if not alignments:
        raise InputError(
            f"No chain of {structure.name} has the sequence of a linked protein. "
            "Check that it is the right structure; for that of a homologue, give the "
            "searched database with --fasta."
        )
    return alignments


def _measured(
    aligned: _AlignedStructure, links: dict[int, LinkEnds], atoms: pd.DataFrame
) -> pd.DataFrame:
    """By each link's row, the `distance` in Å and the chain and residue of both ends."""
    rows = [aligned.shortest(first, second) for first, second in links.values()]
    names = ["distance", "atom1", "atom2"]
    shortest = pd.DataFrame(rows, index=list(links), columns=names).dropna()
    columns = {}
    for side in "12":
        atom_rows = shortest[f"atom{side}"].to_numpy(int)
        ends = atoms.iloc[atom_rows].set_axis(shortest.index)
        numbers = ends["number"].astype("str")
        columns[f"Chain{side}"] = ends["chain"]
        columns[f"Residue{side}"] = numbers + ends["insertion"]
    columns["distance"] = shortest["distance"].astype(float).round(2)
    return pd.DataFrame(columns)


def _random_distances(
    aligned: _AlignedStructure, links: list[LinkEnds], seed: int
) -> np.ndarray:
    """Draw links, replace both ends by residues of their kind, and measure them (Å)."""
    if not links:
        return np.empty(0)
    rng = np.random.default_rng(seed)
    distances = np.empty(_RANDOM_PAIRS)
    drawn_rows = rng.integers(len(links), size=_RANDOM_PAIRS)
    for draw, row in enumerate(drawn_rows):
        first, second = links[row]
        site1 = aligned.random_like(first[0], rng)
        site2 = aligned.random_like(second[0], rng)
        distances[draw], _, _ = aligned.shortest([site1], [site2])
    return distances[~np.isnan(distances)]


def _p_value(links_within: pd.Series, random_within: np.ndarray) -> float:
    """The binomial chance that as many random pairs fit the limit as links do."""
    if not links_within.any():
        return 1.0
    chance = (random_within.sum() + 1) / (len(random_within) + 2)
    within = links_within.sum()
    as_many_or_more = special.bdtrc(within - 1, len(links_within), chance)
    return float(as_many_or_more)


def _limit(csms: pd.DataFrame, settings: ValidationSettings) -> tuple[float, str]:
    if settings.max_distance:
        return settings.max_distance, "as given"
    names = {name.upper() for name in csms["Crosslinker"].unique()}
    linkers = sorted(names - {""})
    if linkers and set(linkers) <= set(_LIMITS):
        longest = max(_LIMITS[name] for name in linkers)
        return longest, f"for {' and '.join(linkers)}"
    return _USUAL_LIMIT, "assumed; set that of your crosslinker with --max-distance"


def _chains(alignments: list[ChainAlignment], structure: Structure) -> pd.DataFrame:
    residue_numbers = structure.atoms["number"].to_numpy()
    rows = []
    for alignment in alignments:
        positions = list(alignment.atoms)
        numbers = residue_numbers[list(alignment.atoms.values())]
        shifts = pd.Series(numbers - positions)
        rows.append(
            {
                "protein": alignment.protein,
                "chain": alignment.chain,
                "residues_compared": alignment.compared,
                "identity": alignment.identity,
                "numbering_shift": shifts.mode().iloc[0],
            }
        )
    return pd.DataFrame(rows)
