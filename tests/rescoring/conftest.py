import numpy as np
import pytest

from xirtlike.simulate.matches import simulate_matches


@pytest.fixture(scope="package")
def engine_result():
    """Simulated matches without retention, with per-peptide scores that know something; and their truth."""
    matches, truth = simulate_matches(
        pairs=1200, seed=2, self_share=0.5, right_share=0.3
    )
    worse = 2 * truth["correct"] + np.random.default_rng(0).normal(size=len(matches))
    one_run = matches.drop(columns=["scx", "hsax", "rp"]).assign(
        run="unfractionated", scan=matches.index
    )
    better = worse + np.random.default_rng(1).exponential(size=len(matches))
    return one_run.assign(PepScore1=worse, PepScore2=better), truth
