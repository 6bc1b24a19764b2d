import runpy
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import xirtlike
from xirtlike.chemistry.residues import PROTON
from xirtlike.evidence.batches import match_batches
from xirtlike.evidence.examine import examine_spectra
from xirtlike.evidence.intensity import instrument_fit
from xirtlike.evidence.intensity.fragment_network import crosslinks, shipped_weights
from xirtlike.evidence.intensity.ions import PARTNER, STUB, list_ions
from xirtlike.formats.spectra import write_mgf
from xirtlike.formats.spectra.join import join_spectra
from xirtlike.search.settings import SearchSettings
from xirtlike.simulate.spectra import simulate_spectra

pytestmark = pytest.mark.slow

TABLE = pd.DataFrame(
    {
        "PSMID": [7, 3],
        "PepSeq1": ["AVKDLGPTEYR", "SGFEKVNDAMoxR"],
        "PepSeq2": ["SGFEKVNDAMoxR", "AVKDLGPTEYR"],
        "LinkPos1": [3, 5],
        "LinkPos2": [5, 3],
        "Charge": 4,
        "Crosslinker": "DSSO",
    }
)
examine = partial(examine_spectra, with_intensities=True)
ION = ["ion", "number", "charge"]


def test_each_ion_gets_one_row_and_the_order_of_the_peptides_means_nothing():
    ions = xirtlike.predict_fragments(TABLE)
    assert list(ions) == ["PSMID", "peptide", *ION, "intensity"]
    by_peptide = dict(
        list(ions.set_index(ION).groupby(["PSMID", "peptide"])["intensity"])
    )
    first = by_peptide[7, 1]
    assert first.index.is_unique and first.max() == 1 and first.min() >= 0
    assert len(first.xs(1, level="charge")) == 20
    pd.testing.assert_series_equal(first, by_peptide[3, 2], atol=1e-5)


def test_tensorflow_trains_what_numpy_predicts(instrument):
    from xirtlike.runtime.tensor import tf

    _, ions, _, _ = instrument
    arguments = (shipped_weights(), ions.inputs, np.array([0.3, -0.2], np.float32))
    trained = crosslinks(*tf.nest.map_structure(tf.constant, arguments))
    assert np.allclose(trained, crosslinks(*arguments), atol=1e-3)


def test_the_weights_know_proline_and_where_the_charge_goes():
    ions = xirtlike.predict_fragments(TABLE).query("PSMID == 7 and peptide == 1")
    y_ions = ions[ions["ion"] == "y"].set_index(["charge", "number"])["intensity"]
    assert y_ions[1, 5] > 3 * y_ions[1, 4]  # before and after the proline
    assert y_ions[3, 9] > 2 * y_ions[1, 9]  # with the partner


def test_rows_that_cannot_be_predicted_are_counted_and_odd_ones_are_predicted(caplog):
    odd = TABLE.assign(
        PepSeq1=["XVKxyzDUR", "SGFEK"], PepSeq2=["K", ""], LinkPos2=[1, None]
    )
    ions = xirtlike.predict_fragments(odd.assign(Crosslinker="glue", Charge=9))
    assert set(ions["PSMID"]) == {7} and np.isfinite(ions["intensity"]).all()
    assert "1 of 2 rows get no predicted fragments" in caplog.text
    with pytest.raises(xirtlike.InputError, match="Charge"):
        xirtlike.predict_fragments(TABLE.drop(columns="Charge"))


@pytest.mark.parametrize(
    ("name", "linker", "angle"), [("ecoli_bs3", "BS3", 0.74), ("cas9_dss", "DSS", 0.82)]
)
def test_real_spectra_that_the_weights_never_saw(shared, name, linker, angle):
    judge = runpy.run_path(shared / "peers" / "angles.py")
    folder = shared / "spectra" / name
    table = judge["matches"](folder, linker)
    assert (
        judge["median_angle"](folder, table, xirtlike.predict_fragments(table)) >= angle
    )


def batch_of(matches, path):
    join = join_spectra(matches, path)
    ((batch, _),) = match_batches(join, join.found, SearchSettings())
    return batch


@pytest.fixture(scope="module")
def instrument(tmp_path_factory):
    """Simulated DSSO matches, and a writer of their spectra with chosen intensities."""
    simulated = simulate_spectra(60, seed=4, crosslinker="DSSO")
    path = tmp_path_factory.mktemp("intensities") / "peaks.mgf"
    write_mgf(simulated.spectra, path)
    batch = batch_of(simulated.truth, path)
    ions = list_ions(batch.pairs)
    by_scan = {(one.run, one.scan): one for one in simulated.spectra}
    keys = simulated.truth.loc[batch.rows, ["run", "scan"]].itertuples(index=False)
    templates = [by_scan[tuple(key)] for key in keys]
    mz = ions.mass / ions.charge + PROTON

    def write(intensity, **changes):
        spectra = []
        for match, template in enumerate(templates):
            own = np.flatnonzero(
                (ions.match == match) & (ions.shares(intensity) > 0.004)
            )
            own = own[mz[own].argsort()]
            spectra.append(
                replace(template, mz=mz[own], intensity=1e4 * intensity[own], **changes)
            )
        write_mgf(spectra, path)
        return path

    # Gentler than the default, and with the first stub in place of the partner.
    by_form = np.select([ions.form == STUB, ions.form >= PARTNER], [1.0, 0.02], 1.0)
    return simulated.truth, ions, write, ions.predict(np.array([0, -0.8])) * by_form


def mean_angle(batch, is_confident):
    (found,) = instrument_fit.adapted_predictions(batch, is_confident)
    return found.ions.angles(found.predicted, found.observed).mean()


def test_predictions_adapt_to_the_energy_and_the_stubs(instrument):
    matches, _, write, intensity = instrument
    batch = batch_of(matches, write(intensity))
    everyone = np.ones(len(matches), bool)
    assert mean_angle(batch, ~everyone) < 0.7 and mean_angle(batch, everyone) > 0.85


def test_no_match_is_predicted_with_what_its_own_fold_taught(instrument):
    matches, _, write, intensity = instrument
    batch = batch_of(matches, write(intensity))
    in_first_fold = instrument_fit._folds(batch.pairs) == 0
    (taught,) = instrument_fit.adapted_predictions(batch, in_first_fold)
    (untaught,) = instrument_fit.adapted_predictions(
        batch, np.zeros(len(matches), bool)
    )
    is_changed = (
        taught.ions.by_peptide(np.abs(taught.predicted - untaught.predicted)) > 1e-4
    )
    assert (is_changed == ~in_first_fold.repeat(2)).all()


def test_features_ignore_decoy_flags_and_order_and_tell_a_wrong_peptide(instrument):
    matches, _, write, intensity = instrument
    path = write(intensity)
    right = examine(matches, path).features
    swap = {
        f"{name}{side}": f"{name}{3 - side}"
        for name in ("PepSeq", "LinkPos")
        for side in (1, 2)
    }
    decoys = matches.rename(columns=swap).assign(
        isTT=False, isDD=True, Decoy1=True, Decoy2=True
    )
    same = examine(decoys[::-1], path, threads=1).features
    pd.testing.assert_frame_equal(same.sort_index(), right, atol=1e-3)

    residues = matches["PepSeq2"].str.findall("[A-Z][a-z]*")
    reversed_ = residues.map(lambda parts: "".join(parts[::-1])).astype("str")
    wrong = examine(matches.assign(PepSeq2=reversed_), path).features
    for name in ("angle_worse", "angle_of_seen_worse", "predicted_evidence_worse"):
        assert (wrong[name] < right[name]).mean() > 0.9


def test_predictions_step_aside_where_they_do_not_fit(instrument):
    matches, ions, write, intensity = instrument
    flat = 1.0 * (ions.charge == 1) * (ions.form <= PARTNER)
    for changes, heights in (({}, flat), ({"activation": "ETD"}, intensity)):
        features = examine(matches, write(heights, **changes)).features
        assert "evidence_worse" in features and "angle_worse" not in features
