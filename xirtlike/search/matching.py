"""The search of a batch of spectra, step by step."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xirtlike.formats.reference.fasta import Protein
from xirtlike.formats.spectra import Spectrum
from xirtlike.search.candidates.pairing import best_candidates
from xirtlike.search.database.index import build_index
from xirtlike.search.database.peptide_database import Database, build_database
from xirtlike.search.devices import Device, open_device
from xirtlike.search.preparation.joined_scans import joined_batch
from xirtlike.search.preparation.ms3 import ms3_evidence
from xirtlike.search.preparation.queries import (
    MarkedSpectrum,
    Query,
    queries_of,
)
from xirtlike.search.records import ScoringModel
from xirtlike.search.scoring.best_matches import BestMatches, choose_best_matches
from xirtlike.search.scoring.hypotheses import Adduct, list_hypotheses
from xirtlike.search.scoring.refine import refine
from xirtlike.search.scoring.scoring_model import build_model
from xirtlike.search.settings import SearchSettings

_EXHAUSTIVE_ITEMS = 1 << 21  # scored peptides at once, unless one spectrum has more


@dataclass(frozen=True)
class Engine:
    """An indexed database, with all else that a search needs. Threads may share it."""

    settings: SearchSettings
    database: Database
    model: ScoringModel
    adducts: list[Adduct]  # as the model numbers them
    device: Device


class MatchedSpectra(NamedTuple):
    """The spectra that a candidate fits, in the order given."""

    spectra: list[Spectrum]
    charges: np.ndarray  # as stated, else as they fit best
    best: BestMatches


def build_engine(
    proteins: Sequence[Protein],
    settings: SearchSettings,
    seed: int = 0,
    threads: int = 1,
) -> Engine:
    """Digest and index proteins.

    The seed decides the order of peptides of equal mass.

    Raises:
        InputError: The settings or the proteins cannot be searched.
    """
    hypotheses = list_hypotheses(settings)
    used = [adduct for hypothesis in hypotheses for adduct in hypothesis.adducts]
    adducts = list(dict.fromkeys(used))
    database = build_database(proteins, settings, seed)
    model = build_model(database, hypotheses, adducts, settings)
    index = None
    if not settings.exhaustive:
        index = build_index(database.peptides, model, threads)
    device = open_device(settings.device, database.peptides, index)
    return Engine(settings, database, model, adducts, device)


def match_spectra(
    engine: Engine,
    spectra: Sequence[MarkedSpectrum],
    extra_ppm: float = 0.0,
) -> MatchedSpectra:
    """Find the best match of each spectrum.

    Each has a precursor within the limits, and at most MAX_PEAKS peaks. `extra_ppm`
    widens both tolerances.
    """
    queries: list[Query] = []
    sources = []
    for number, marked in enumerate(spectra):
        by_charge = queries_of(marked, engine.settings, extra_ppm=extra_ppm)
        queries += by_charge
        sources += [number] * len(by_charge)
    model = engine.model._replace(precursor_ppm=engine.model.precursor_ppm + extra_ppm)
    step = _queries_at_once(engine)
    parts = [
        _best_matches(engine, queries[start : start + step], model)
        for start in range(0, len(queries), step)
    ]
    best = BestMatches(*map(np.concatenate, zip(*parts, strict=True)))

    source = np.array(sources)
    odds = best.match["odds"]
    order = np.lexsort((-odds, source))
    best_charge = order[np.diff(source[order], prepend=-1) > 0]
    kept = best_charge[odds[best_charge] > -np.inf]
    return MatchedSpectra(
        spectra=[spectra[number].spectrum for number in source[kept]],
        charges=np.array([queries[row].charge for row in kept], np.int64),
        best=best.subset(kept),
    )


def _queries_at_once(engine: Engine) -> int:
    if not engine.settings.exhaustive:
        return engine.device.spectra_at_once
    isotopes = len(engine.model.isotope_cost)
    items_per_query = len(engine.database.peptides.mass) * isotopes
    return max(1, _EXHAUSTIVE_ITEMS // items_per_query)


def _best_matches(
    engine: Engine, queries: Sequence[Query], model: ScoringModel
) -> BestMatches:
    peptides = engine.database.peptides
    batch = joined_batch(queries)
    ms3 = ms3_evidence(queries, peptides, model, engine.settings.linker().stubs)
    shortlist = ms3.add_to_shortlist(engine.device.shortlist(batch, model), model)
    evidence = engine.device.score(batch, shortlist, model)
    ms3.add_to_evidence(shortlist, evidence, model)
    candidates = best_candidates(batch, shortlist, evidence, peptides, model)
    refine(batch, candidates, peptides, model)
    ms3.add_to_candidates(candidates, model)
    return choose_best_matches(batch, candidates, engine.database, model)
