import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.search.synthetic import PROTEINS, queries, random_crosslinks
from xirtlike.chemistry.crosslinkers import CROSSLINKERS
from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON
from xirtlike.formats.reference.fasta import Protein
from xirtlike.search.best_matches import decide
from xirtlike.search.database import build_database
from xirtlike.search.engine import Engine
from xirtlike.search.index import BINS_PER_DALTON, HEAVIEST, LIGHTEST, build_index
from xirtlike.search.peaks import Query, prepare
from xirtlike.search.peptide_scoring import weigh_on_cpu
from xirtlike.search.records import FREE, PEAK
from xirtlike.search.settings import SearchSettings
from xirtlike.search.shortlist import every_peptide, vote


@given(
    st.text("ACDEFGHKLMNPRSTW", min_size=30, max_size=120),
    st.floats(0.001, 0.5),
    st.data(),
)
def test_the_index_returns_what_a_plain_scan_does(sequence, tolerance, data):
    peptides = build_database(
        [Protein("a", f"{sequence}RSAMPLER")], SearchSettings()
    ).peptides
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
    votes = np.zeros(data.draw(st.integers(1, len(ions))), np.uint8)
    peak = np.zeros(1, PEAK)
    peak["tolerance"], peak["score"] = tolerance, 1000

    vote(build_index(peptides), mass, peak[0], FREE, 1.0, votes)

    indexed = [
        masses[(masses >= LIGHTEST) & (masses < HEAVIEST)]
        for masses in ions[: len(votes)]
    ]
    nearest = np.array(
        [np.abs(masses - mass).min(initial=math.inf) for masses in indexed]
    )
    assert votes[nearest < tolerance - 1e-6].all()
    assert not votes[nearest > tolerance + 1.001 / BINS_PER_DALTON].any()


def test_isotope_clusters_become_neutral_masses():
    mz = np.array([300.0, *(700 + np.arange(3) * ISOTOPE_STEP / 3)])
    batch = prepare(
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
    found = []
    for exhaustive in (False, True):
        engine = Engine(
            PROTEINS, SearchSettings(crosslinker="BS3", exhaustive=exhaustive)
        )
        found.append(
            decide(engine.candidates(queries(spectra, engine.settings)), engine).match
        )
    credible = found[1]["odds"] > 0
    assert credible.sum() > 30
    assert found[0]["odds"][credible] == pytest.approx(found[1]["odds"][credible])


@pytest.fixture(scope="module")
def on_tensorflow():
    from xirtlike.search.tensor_scoring import TensorEvidence

    return TensorEvidence("/CPU:0", ions_per_step=1 << 19)


@pytest.mark.parametrize(("name", "tolerance"), [("DSSO", "20ppm"), ("SDA", "0.3Da")])
def test_tensorflow_gives_the_kernels_evidence(on_tensorflow, name, tolerance):
    linker = CROSSLINKERS[name]
    engine = Engine(
        PROTEINS[:4], SearchSettings(crosslinker=name, fragment_tolerance=tolerance)
    )
    spectra, _ = random_crosslinks(
        3, linker.mass, PROTEINS[2:4], stubs=linker.stubs, activation="EThcD"
    )
    spectra = [
        replace(one, activation=a)
        for one, a in zip(spectra, ("HCD", "ETD", "EThcD"), strict=True)
    ]
    batch, peptides = (
        prepare(queries(spectra, engine.settings)),
        engine.database.peptides,
    )
    inputs = (
        batch,
        every_peptide(batch, peptides, engine.model),
        peptides,
        engine.model,
    )
    expected = weigh_on_cpu(*inputs)
    assert expected.max() > 20
    np.testing.assert_allclose(on_tensorflow(*inputs), expected, atol=1e-4)


@pytest.mark.parametrize("exhaustive", [False, True])
def test_tensorflow_ranks_as_the_kernel_does(on_tensorflow, exhaustive):
    engine = Engine(
        PROTEINS[:5], SearchSettings(crosslinker="BS3", exhaustive=exhaustive)
    )
    asked = queries(
        random_crosslinks(8, CROSSLINKERS["BS3"].mass, PROTEINS[2:5], seen=0.4)[0],
        engine.settings,
    )
    expected = decide(engine.candidates(asked), engine)
    engine.weigh = on_tensorflow
    found = decide(engine.candidates(asked), engine)
    assert (found.match == expected.match).all() and (found.lead == expected.lead).all()


def test_every_tensorflow_operation_has_a_gpu_kernel():
    from tensorflow.python.framework.kernels import get_registered_kernels_for_op

    from xirtlike.runtime.tensor import tf
    from xirtlike.search.tensor_scoring import _evidence

    if not tf.test.is_built_with_cuda():
        pytest.skip("this TensorFlow has no GPU kernels")
    for operation in _evidence.get_concrete_function().graph.get_operations():
        types = {
            name: operation.get_attr(name)
            for name in ("T", "Tparams")
            if name in operation.node_def.attr
        }
        assert any(
            kernel.device_type in ("GPU", "DEFAULT")
            and all(
                types[rule.name].as_datatype_enum in rule.allowed_values.list.type
                for rule in kernel.constraint
                if rule.name in types
            )
            for kernel in get_registered_kernels_for_op(operation.type).kernel
        ), (operation.type, types)
