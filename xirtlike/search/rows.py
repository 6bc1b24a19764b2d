"""The winning candidate of each spectrum as a row of the table of matches."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from xirtlike.chemistry.peptides import Peptide
from xirtlike.formats.spectra import Spectrum
from xirtlike.formats.spectra.run_names import fractions_from_run
from xirtlike.search.alphabet import slot_of
from xirtlike.search.best_matches import BestMatches, score
from xirtlike.search.engine import Engine
from xirtlike.search.records import CROSSLINK, NONCOVALENT, SINGLE

_BY_PEPTIDE = ("peptide", "site", "evidence", "coverage", "fragments")

_fractions = lru_cache(maxsize=4096)(fractions_from_run)


class Tabulator:
    def __init__(self, engine: Engine, fraction_dimensions: Sequence[str]) -> None:
        self._engine, self._dimensions = engine, tuple(fraction_dimensions)
        self._residues = engine.database.alphabet.residues()
        self._symbols = {0: ""} | {
            code: str(residue.peptide()) for code, residue in self._residues.items()
        }

    def table(
        self,
        spectra: Sequence[Spectrum],
        charges: Sequence[int],
        best_matches: BestMatches,
    ) -> pd.DataFrame:
        """Every column but PSMID, which numbers the rows of the whole search."""
        matches, lead, isomers = best_matches
        hypotheses = self._engine.model.hypotheses[matches["hypothesis"]]
        linked, paired = hypotheses["kind"] == CROSSLINK, hypotheses["kind"] != SINGLE
        sequences, isomer_text = (
            self._sequences(matches),
            np.full(len(matches), "", object),
        )
        isomer_text[isomers["hypothesis"] >= 0] = self._sequences(
            isomers[isomers["hypothesis"] >= 0]
        )[:, 0]
        matches, swap = (
            matches.copy(),
            paired & (matches["evidence"][:, 1] > matches["evidence"][:, 0]),
        )
        for by_peptide in (sequences, *(matches[name] for name in _BY_PEPTIDE)):
            by_peptide[swap] = by_peptide[swap, ::-1]
        shown = np.column_stack([np.ones(len(matches), bool), linked])
        decoy = self._engine.database.is_decoy(matches["peptide"]) & shown
        places = np.full((len(matches), 2, 2), "", object)
        for (row, side), peptide in zip(
            np.argwhere(shown), matches["peptide"][shown].tolist(), strict=True
        ):
            places[row, side] = self._engine.database.places(peptide)
        fractions = [_fractions(spectrum.run, self._dimensions) for spectrum in spectra]

        def sides(
            name: str, values: np.ndarray, convert: Callable = np.asarray
        ) -> dict:
            return {f"{name}{side + 1}": convert(values[:, side]) for side in (0, 1)}

        def measured(values: np.ndarray) -> np.ndarray:
            return np.where(shown, values.round(4), np.nan)

        return pd.DataFrame(
            {
                "run": _text([spectrum.run for spectrum in spectra]),
                "scan": pd.array([spectrum.scan for spectrum in spectra], "Int64"),
                "Charge": pd.array(charges, "Int64"),
                **sides("PepSeq", np.where(shown, sequences, ""), _text),
                **sides(
                    "LinkPos",
                    matches["site"] + 1,
                    lambda site: pd.arrays.IntegerArray(site, ~linked),
                ),
                **sides("Protein", places[:, :, 0], _text),
                **sides("PepPos", places[:, :, 1], _text),
                **sides("Decoy", decoy),
                **{
                    name: decoy.sum(axis=1) == count
                    for count, name in enumerate(("isTT", "isTD", "isDD"))
                },
                "Crosslinker": _text(np.where(linked, self._engine.linker.name, "")),
                "Score": score(matches, linked).round(4),
                **{
                    name: np.array([found.get(name) for found in fractions], float)
                    for name in self._dimensions
                },
                "rp": np.array(
                    [spectrum.retention_time for spectrum in spectra], float
                ).round(5),
                **sides("PepScore", measured(matches["evidence"])),
                **sides("PepCoverage", measured(matches["coverage"])),
                **sides("PepFragments", measured(matches["fragments"])),
                "DeltaScore": lead.round(4),
                "ExplainedIntensity": matches["explained"].round(4),
                "PrecursorErrorPpm": matches["error_ppm"].round(3),
                "DiagnosticIons": matches["diagnostic"],
                "SiteDelta": np.where(linked, matches["site_delta"].round(4), np.nan),
                "MatchType": _text(
                    [self._match_type(hypothesis) for hypothesis in hypotheses]
                ),
                "PrecursorMz": np.array(
                    [spectrum.precursor_mz for spectrum in spectra], float
                ).round(6),
                "IsotopeError": matches["isotope"],
                "CrosslinkerModMass": np.where(
                    linked, hypotheses["linker"].round(6), np.nan
                ),
                "UnlinkedPartner": _text(
                    np.where(paired & ~linked, sequences[:, 1], "")
                ),
                "MonoLinkIsomer": _text(isomer_text),
            }
        )

    def _match_type(self, hypothesis: np.void) -> str:
        if hypothesis["kind"] != SINGLE:
            return "noncovalent" if hypothesis["kind"] == NONCOVALENT else "crosslink"
        if hypothesis["loop"]:
            return "loop-link"
        extra = hypothesis["extra"][0]
        return (
            "mono-link"
            if extra >= 0 and self._engine.extras[extra].from_linker
            else "linear"
        )

    def _sequences(self, matches: np.ndarray) -> np.ndarray:
        peptides, hypotheses = (
            self._engine.database.peptides,
            self._engine.model.hypotheses[matches["hypothesis"]],
        )
        codes, lengths = (
            peptides.codes[matches["peptide"]],
            peptides.length[matches["peptide"]].tolist(),
        )
        flat = [
            row.tobytes().rstrip(b"\0").decode("latin-1")
            for row in codes.reshape(-1, codes.shape[2])
        ]
        sequences = np.array(
            [text.translate(self._symbols) for text in flat], object
        ).reshape(-1, 2)
        for row, which in np.argwhere(matches["extra_at"] >= 0):
            at, extra = (
                int(matches["extra_at"][row, which]),
                self._engine.extras[hypotheses["extra"][row, which]],
            )
            side, at = (0, at) if at < lengths[row][0] else (1, at - lengths[row][0])
            residue = self._residues[codes[row, side, at]]
            slot = (
                1
                if extra.from_linker
                else slot_of(next(filter(residue.offers, extra.sites.sites)))
            )
            peptide = Peptide.parse(sequences[row, side])
            modifications = (*peptide.modifications, (at + slot, extra.token))
            sequences[row, side] = str(Peptide(peptide.sequence, modifications))
        return sequences


def _text(values: Sequence | np.ndarray) -> pd.api.extensions.ExtensionArray:
    return pd.array(values, dtype="str")
