"""The winning candidate of each spectrum as a row of the table of matches."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pyarrow as pa

from xirtlike.chemistry.link_sites import site_columns
from xirtlike.chemistry.peptides import Peptide
from xirtlike.formats.spectra import Spectrum
from xirtlike.formats.spectra.run_names import fractions_from_run
from xirtlike.search.database.alphabet import SIDE_CHAIN, slot_of
from xirtlike.search.matching import Engine, MatchedSpectra
from xirtlike.search.records import CANDIDATE, CROSSLINK, NONCOVALENT, SINGLE
from xirtlike.search.scoring.best_matches import BestMatches
from xirtlike.search.scoring.scoring_model import rare_site
from xirtlike.search.terminal_sites import least_ends

_BY_PEPTIDE = ("peptide", "site", "evidence", "coverage", "fragments")
_EVIDENCE_COLUMNS = {
    "PepScore": "evidence",
    "PepCoverage": "coverage",
    "PepFragments": "fragments",
}

_fractions_from_run = lru_cache(maxsize=4096)(fractions_from_run)

ArrowColumns = dict[str, pa.Array | np.ndarray]


class Tabulator:
    """Writes the matches of one file as tables."""

    def __init__(
        self, engine: Engine, file_name: str, fraction_dimensions: Sequence[str]
    ) -> None:
        self._engine = engine
        self._file_name = file_name
        self._dimensions = tuple(fraction_dimensions)
        self._residues = engine.database.alphabet.residues()
        self._symbols = {
            code: str(residue.peptide()) for code, residue in self._residues.items()
        }
        self._symbols_with_adduct: dict[tuple[int, int], str] = {}
        self._match_types = [
            self._match_type(hypothesis) for hypothesis in engine.model.hypotheses
        ]

    def table(self, matched: MatchedSpectra) -> pa.Table:
        """Every column but `PSMID`, which numbers the rows of the whole search."""
        spectra = matched.spectra
        matches = matched.best.match.copy()
        hypotheses = self._engine.model.hypotheses[matches["hypothesis"]]
        kind = hypotheses["kind"]
        is_linked = kind == CROSSLINK
        sequences = self._sequences(matches)
        probability = matched.best.site_probability.copy()
        ends = least_ends(matches, self._engine)
        _put_better_first(matches, [sequences, probability, ends], kind != SINGLE)
        first, second = sequences.T
        sites = matches["site"] + 1
        linker = self._engine.settings.linker()
        decoys_per_target = self._engine.database.decoys_per_target
        linker_mass = hypotheses["linker"].round(6)
        match_types = [self._match_types[row] for row in matches["hypothesis"]]
        precursor_mz = np.array([one.precursor_mz for one in spectra], float)

        columns = {
            "run": _text_column([one.run for one in spectra]),
            "scan": np.array([one.scan for one in spectra], np.int64),
            "Charge": matched.charges,
            "PepSeq1": _text_column(first),
            "PepSeq2": _text_where(is_linked, second),
            "LinkPos1": pa.array(sites[:, 0], mask=sites[:, 0] == 0),
            "LinkPos2": pa.array(sites[:, 1], mask=sites[:, 1] == 0),
            **self._protein_columns(matches["peptide"], ends, is_linked),
            "Crosslinker": _text_where(is_linked, linker.name),
            "Score": matched.best.score.round(4),
            **self._retention_columns(spectra),
            **_evidence_columns(matches, matched.best.lead, is_linked),
            **site_columns(probability, sites),
            "ConsecutiveDelta": matched.best.consecutive_delta.round(2),
            "MatchType": _text_column(match_types),
            "PrecursorMz": precursor_mz.round(6),
            "IsotopeError": matches["isotope"],
            "CrosslinkerModMass": np.where(is_linked, linker_mass, np.nan),
            "UnlinkedPartner": _text_where(kind == NONCOVALENT, second),
            "MonoLinkIsomer": self._isomer_column(matched.best.isomer),
            "DecoysPerTarget": np.full(len(spectra), decoys_per_target),
            "PeakListFileName": _text_column([self._file_name] * len(spectra)),
            "spectrumID": _text_column([one.native_id for one in spectra]),
        }
        return pa.table({name: _as_column(cells) for name, cells in columns.items()})

    def empty_table(self) -> pa.Table:
        """The same columns, for a file without a match."""
        no_candidates = np.zeros(0, CANDIDATE)
        none = np.zeros(0)
        nothing = BestMatches(
            no_candidates, none, none, no_candidates, np.zeros((0, 2, 1)), none
        )
        return self.table(MatchedSpectra([], np.zeros(0, np.int64), nothing))

    def _protein_columns(
        self, peptides: np.ndarray, ends: np.ndarray, is_linked: np.ndarray
    ) -> ArrowColumns:
        """The proteins, positions and decoy flags of peptides of shape (matches, 2)."""
        database = self._engine.database
        proteins1, starts1 = database.places(peptides[:, 0], ends[:, 0])
        proteins2, starts2 = np.full((2, len(peptides)), "", object)
        proteins2[is_linked], starts2[is_linked] = database.places(
            peptides[is_linked, 1], ends[is_linked, 1]
        )
        decoy1 = database.is_decoy(peptides[:, 0])
        decoy2 = database.is_decoy(peptides[:, 1]) & is_linked
        return {
            "Protein1": _text_column(proteins1),
            "Protein2": _text_column(proteins2),
            "PepPos1": _text_column(starts1),
            "PepPos2": _text_column(starts2),
            "Decoy1": decoy1,
            "Decoy2": decoy2,
            "isTT": ~decoy1 & ~decoy2,
            "isTD": decoy1 != decoy2,
            "isDD": decoy1 & decoy2,
        }

    def _retention_columns(self, spectra: Sequence[Spectrum]) -> ArrowColumns:
        fractions = [_fractions_from_run(one.run, self._dimensions) for one in spectra]
        columns: ArrowColumns = {}
        for dimension in self._dimensions:
            values = [of_run.get(dimension) for of_run in fractions]
            columns[dimension] = np.array(values, float)
        minutes = np.array([one.retention_time for one in spectra], float)
        columns["rp"] = minutes.round(5)
        return columns

    def _isomer_column(self, isomers: np.ndarray) -> pa.Array:
        exists = isomers["hypothesis"] >= 0
        sequences = np.full(len(isomers), "", object)
        sequences[exists] = self._sequences(isomers[exists])[:, 0]
        return _text_column(sequences)

    def _match_type(self, hypothesis: np.void) -> str:
        if hypothesis["kind"] != SINGLE:
            return "noncovalent" if hypothesis["kind"] == NONCOVALENT else "crosslink"
        if hypothesis["loop"]:
            return "loop-link"
        adduct = hypothesis["adducts"][0]
        if adduct >= 0 and self._engine.adducts[adduct].is_linker:
            return "mono-link"
        return "linear"

    def _sequences(self, matches: np.ndarray) -> np.ndarray:
        """Peptides in our notation, with their adducts; of shape (matches, 2)."""
        peptides = self._engine.database.peptides
        rows = zip(
            peptides.codes[matches["peptide"]],
            peptides.length[matches["peptide"]].tolist(),
            self._engine.model.hypotheses["adducts"][matches["hypothesis"]].tolist(),
            matches["adduct_at"].tolist(),
            strict=True,
        )
        sequences = []
        for padded, (first_length, _), adducts, positions in rows:
            codes = padded.tobytes().replace(b"\0", b"")
            symbols = [self._symbols[code] for code in codes]
            for adduct, at in zip(adducts, positions, strict=True):
                if at >= 0:
                    symbols[at] = self._symbol_with_adduct(codes[at], adduct)
            sequences += [
                "".join(symbols[:first_length]),
                "".join(symbols[first_length:]),
            ]
        return np.array(sequences, object).reshape(-1, 2)

    def _symbol_with_adduct(self, code: int, number: int) -> str:
        """The notation of a residue that bears an adduct."""
        if (code, number) not in self._symbols_with_adduct:
            residue = self._residues[code]
            adduct = self._engine.adducts[number]
            site = None if adduct.is_linker else rare_site(adduct, residue)
            slot = slot_of(site) if site else SIDE_CHAIN
            modifications = (*residue.peptide().modifications, (slot, adduct.token))
            self._symbols_with_adduct[code, number] = str(
                Peptide(residue.letter, modifications)
            )
        return self._symbols_with_adduct[code, number]


def _put_better_first(
    matches: np.ndarray, others: list[np.ndarray], is_pair: np.ndarray
) -> None:
    """Swap the two peptides, in place, wherever the second has more evidence."""
    first, second = matches["evidence"].T
    swap = is_pair & (second > first)
    for by_peptide in others + [matches[name] for name in _BY_PEPTIDE]:
        by_peptide[swap] = by_peptide[swap, ::-1]


def _evidence_columns(
    matches: np.ndarray, lead: np.ndarray, is_linked: np.ndarray
) -> ArrowColumns:
    """The columns that the rescoring learns from."""
    columns: ArrowColumns = {}
    for name, field in _EVIDENCE_COLUMNS.items():
        first, second = matches[field].round(4).T
        columns[f"{name}1"] = first
        columns[f"{name}2"] = np.where(is_linked, second, np.nan)
    return columns | {
        "DeltaScore": lead.round(4),
        "ExplainedIntensity": matches["explained"].round(4),
        "PrecursorErrorPpm": matches["precursor_ppm"].round(3),
        "DiagnosticIons": matches["diagnostic"],
        "SiteDelta": np.where(is_linked, matches["site_delta"].round(4), np.nan),
    }


def _as_column(cells: pa.Array | np.ndarray) -> pa.Array:
    """NaN becomes a null, which is written as an empty cell."""
    if not isinstance(cells, np.ndarray):
        return cells
    if cells.dtype == object:
        return _text_column(cells)
    return pa.array(cells, mask=np.isnan(cells))


def _text_column(values: Sequence[str] | np.ndarray) -> pa.Array:
    return pa.array(list(values), pa.large_string())


def _text_where(applies: np.ndarray, values: np.ndarray | str) -> pa.Array:
    return _text_column(np.where(applies, values, "").tolist())
