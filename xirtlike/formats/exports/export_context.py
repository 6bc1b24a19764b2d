"""What an export knows of the analysis, beyond the table of matches."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from xirtlike.chemistry.crosslinkers import Crosslinker


@dataclass(frozen=True)
class SearchedModification:
    """A modification that a search allowed on one kind of site.

    Attributes:
        token: Its token in `chemistry.modifications`, or its signed mass.
        site: A residue letter, `nterm` or `cterm` of the protein, `peptide_nterm` or
            `peptide_cterm`.
        fixed: Whether every such site carries it.
    """

    token: str
    site: str
    fixed: bool


@dataclass(frozen=True)
class SearchProtocol:
    """How the matches were searched for. What is None or empty is not known.

    Attributes:
        enzymes: Names as in the setting `search.enzyme`.
        missed_cleavages: The most that a peptide could have.
        precursor_tolerance: The number and its unit, `ppm` or `Da`.
        fragment_tolerance: The same.
        modifications: The fixed and the variable ones.
    """

    enzymes: tuple[str, ...] = ()
    missed_cleavages: int | None = None
    precursor_tolerance: tuple[float, str] | None = None
    fragment_tolerance: tuple[float, str] | None = None
    modifications: tuple[SearchedModification, ...] = ()


@dataclass(frozen=True)
class ExportContext:
    """Every writer takes one, and uses what its format has a place for.

    Attributes:
        fdr_cut: The q-value up to which a row is accepted.
        decoys_per_target: How many the search had.
        crosslinker: For matches that do not name theirs; it may be a mass in daltons.
        fasta: The searched proteins. For AlphaLink, the chains to model.
        peak_lists: The MGF and mzML files that were searched.
        protocol: The settings of the search.
        residue_pairs: That table of a finished run, with the column `homomultimeric`.
        ppis: Its protein pairs.
    """

    fdr_cut: float = 0.01
    decoys_per_target: float = 1
    crosslinker: Crosslinker | float | None = None
    fasta: Path | None = None
    peak_lists: tuple[Path, ...] = ()
    protocol: SearchProtocol = SearchProtocol()
    residue_pairs: pd.DataFrame | None = None
    ppis: pd.DataFrame | None = None
