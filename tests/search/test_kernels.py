import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.search.synthetic import PROTEINS, best_matches, random_crosslinks
from xirtlike.chemistry.crosslinkers import CROSSLINKERS
from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON
from xirtlike.formats.reference.fasta import Protein
from xirtlike.search.candidates.prescoring import add_fragments, new_prescores
from xirtlike.search.candidates.query_peaks import CORE
from xirtlike.search.heap import clear, new_heap, offer, sort_best_first
from xirtlike.search.matching import build_engine
from xirtlike.search.preparation.queries import Query
from xirtlike.search.records import (
    BINS_PER_DALTON,
    FREE,
    HEAVIEST_INDEXED,
    LIGHTEST_INDEXED,
    QUERY_PEAK,
    QueryPeaks,
)
from xirtlike.search.scoring.peak_scores import scored_batch
from xirtlike.search.settings import SearchSettings


def keep_best(heap, scores):
    clear(heap)
    for item in range(len(scores)):
        offer(heap, scores[item], item)
    sort_best_first(heap)


@given(st.lists(st.floats(-100, 100), min_size=7, max_size=60))
def test_a_heap_keeps_the_best(scores):
    heap = new_heap(7)
    keep_best(heap, np.array(scores))
    assert [scores[item] for item in heap.items] == sorted(scores, reverse=True)[:7]


@given(
    st.text("ACDEFGHKLMNPRSTW", min_size=30, max_size=120),
    st.floats(0.001, 0.5),
    st.data(),
)
@pytest.mark.slow
def test_the_index_returns_what_a_plain_scan_does(sequence, tolerance, data):
    protein = Protein("a", f"{sequence}RSAMPLER")
    engine = build_engine(
        [protein], SearchSettings(crosslinker="BS3", decoys_per_target=1)
    )
    peptides = engine.database.peptides
    ladders = [
        np.cumsum(peptides.code_mass[row[row > 0]])[:-1] for row in peptides.codes
    ]
    ions = [
        np.append(ladder, mass - ladder)
        for ladder, mass in zip(ladders, peptides.mass, strict=True)
    ]
    mass = (
        data.draw(st.sampled_from(np.concatenate(ions).tolist()))
        + data.draw(st.floats(-2, 2)) * tolerance
    )
    reach = data.draw(st.integers(1, len(ions)))
    index = engine.device.index
    query = QueryPeaks(np.array([(mass, tolerance, 1000)], QUERY_PEAK), np.arange(2))
    prescores = new_prescores(index, query)

    add_fragments(prescores, index, query.peaks, reach)

    votes = prescores.points[:reach] > index.prior[:reach]
    indexed = [
        masses[(masses >= LIGHTEST_INDEXED) & (masses < HEAVIEST_INDEXED)]
        for masses in ions[: len(votes)]
    ]
    nearest = np.array(
        [np.abs(masses - mass).min(initial=math.inf) for masses in indexed]
    )
    assert votes[nearest < CORE * tolerance - 1e-6].all()
    assert not votes[nearest > CORE * tolerance + 1.001 / BINS_PER_DALTON].any()


def test_isotope_clusters_become_neutral_masses():
    mz = np.array([300.0, *(700 + np.arange(3) * ISOTOPE_STEP / 3)])
    batch = scored_batch(
        [
            Query(
                mz,
                np.array([5.0, 10, 11, 6]),
                np.zeros(4, np.int64),
                3000.0,
                4,
                0,
                20.0,
                0.0,
            )
        ]
    )
    peaks = batch.peaks[1:-1]
    cluster = peaks[peaks["cluster"] == 1]
    surest = cluster[cluster["score"][:, FREE].argmax()]
    assert (surest["charge"], surest["intensity"]) == (3, 27)
    assert surest["mass"] == pytest.approx(3 * (700 - PROTON))
    assert peaks["charge"][peaks["cluster"] == 0].tolist() == [1, 2, 3]
    assert batch.intensity.tolist() == [32]


def test_the_indexed_search_finds_the_exhaustive_first_hits():
    spectra, _ = random_crosslinks(40, CROSSLINKERS["BS3"].mass, seen=0.35, noise=100)
    odds = []
    for exhaustive in (False, True):
        settings = SearchSettings(
            crosslinker="BS3", exhaustive=exhaustive, decoys_per_target=1
        )
        matched = best_matches(build_engine(PROTEINS, settings), spectra)
        odds.append(dict(zip(matched.spectra, matched.best.match["odds"], strict=True)))
    credible = {spectrum: value for spectrum, value in odds[1].items() if value > 0}
    assert len(credible) > 30
    assert [odds[0][one] for one in credible] == pytest.approx([*credible.values()])


@pytest.mark.slow
def test_the_index_is_the_same_from_any_number_of_threads():
    settings = SearchSettings(crosslinker="BS3", device="cpu")
    alone = build_engine(PROTEINS, settings).device.index
    together = build_engine(PROTEINS, settings, threads=3).device.index
    for one, other in zip(alone, together, strict=True):
        assert np.array_equal(one, other)
