import numpy as np
import pytest

from xirtlike.formats.spectra.calibration import fragment_offset, offsets_along_runs


def along_one_run(errors):
    return offsets_along_runs(["a"] * len(errors), range(len(errors)), errors)


@pytest.mark.parametrize("errors", [[5] * 4, [-20, -10, 4, 15, 28], [np.nan] * 9, []])
def test_few_or_scattered_errors_give_no_offset(errors):
    assert not along_one_run(errors).any()


def test_a_run_without_matches_takes_the_offset_of_the_others():
    offsets = offsets_along_runs(list("aaaaaab"), range(7), [5] * 6 + [np.nan])
    assert offsets.tolist() == [5] * 7


@pytest.mark.parametrize(
    ("true", "levels"),
    [(np.full(300, 3.0), 1), (np.repeat([0.0, 18.0, 0.0], [140, 20, 140]), 3)],
)
def test_steps_stay_sharp_and_stray_matches_make_none(true, levels):
    rng = np.random.default_rng(0)
    errors = true + rng.normal(0, 1.5, len(true))
    errors[5::25] = rng.uniform(-100, 100, 12)
    offsets = along_one_run(errors)
    assert len(set(offsets)) == levels and offsets == pytest.approx(true, abs=1)


def test_a_drift_is_followed():
    true = np.linspace(-10, 10, 300)
    offsets = along_one_run(true + np.random.default_rng(0).normal(0, 1, 300))
    assert np.std(offsets - true) < 1


def test_fragments_show_their_offset_only_if_they_are_the_ions():
    rng = np.random.default_rng(0)
    ions = rng.uniform(200, 1200, 12)
    noise = rng.uniform(200, 1200, 300)
    peaks = np.append(ions * (1 - 95e-6), noise)
    assert fragment_offset(peaks, ions) == pytest.approx(-95, abs=0.01)
    assert np.isnan(fragment_offset(noise, ions))
