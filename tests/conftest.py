import logging
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

import xirtlike
from xirtlike.cli import main
from xirtlike.simulate.matches import simulate_matches

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None
)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]


def pytest_collection_modifyitems(items):
    """Tests that train a network or read other people's data are slow without saying so."""
    for item in items:
        if {"rescored_folder", "trained", "shared"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("../shared is absent")
    return folder


@pytest.fixture
def cli(capsys):
    """Run a command in this process; returns its status, standard output and standard error."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stopped.value.code or 0, out=out, err=err)

    yield run
    logging.getLogger("xirtlike").handlers.clear()
    logging.getLogger("xirtlike").setLevel(logging.NOTSET)


@pytest.fixture(scope="session")
def rescored_folder(tmp_path_factory):
    """A finished run on data/matches.csv. Copy it before changing it."""
    # The workers of one test run have one parent folder, so the first serves the others.
    base = tmp_path_factory.getbasetemp()
    if os.environ.get("PYTEST_XDIST_WORKER"):
        for finished in base.parent.glob("*/rescored.finished"):
            return finished.with_suffix("")
    xirtlike.rescore(ROOT / "data" / "matches.csv", base / "rescored")
    (base / "rescored.finished").touch()
    return base / "rescored"


@pytest.fixture(scope="session")
def simulated():
    """600 simulated right matches of 300 pairs, without decoys. Copy the table before changing it."""
    matches, truth = simulate_matches(pairs=300, seed=3)
    return matches[truth["correct"].to_numpy()].reset_index(drop=True)


@pytest.fixture(scope="session")
def trained(simulated):
    return xirtlike.train(simulated, config={"retention": {"pretrained": "linear"}})
