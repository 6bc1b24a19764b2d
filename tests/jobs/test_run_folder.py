"""`run` replaces its search and its tables together. The search here is a stand-in."""

from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import xirtlike
from xirtlike.config import dump_config
from xirtlike.jobs import run as run_module
from xirtlike.jobs.rescore import analyse
from xirtlike.runtime.console import log
from xirtlike.runtime.output import claim_folder

EXAMPLE = Path(__file__).parents[2] / "data" / "matches.csv"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """`run(rows)` searches so many matches; with `fails`, it is interrupted after that."""

    def start(rows, fails=False):
        table = pd.read_csv(EXAMPLE).head(rows)

        def search(spectra, output, fasta, config, scheduler):
            config = xirtlike.load_config()  # without the FASTA file, which is absent
            log.warning("A caution of the search.")
            with claim_folder(output, "search").staged() as staged:
                table.to_csv(staged / "csms.csv", index=False)
                (staged / "config.yaml").write_text(dump_config(config))
            (output / run_module.CHECKPOINT_FOLDER).mkdir(exist_ok=True)
            return SimpleNamespace(config=config, checkpoints=[table])

        def analysis(table, config, record, spectra):
            if fails:
                raise KeyboardInterrupt
            return analyse(table, config, record, learns=False)

        monkeypatch.setattr(run_module, "write_search", search)
        monkeypatch.setattr(run_module, "read_checkpoints", list)
        monkeypatch.setattr(run_module, "analyse", analysis)
        return xirtlike.run("a.mgf", tmp_path, fasta="db.fasta")

    return start


@pytest.mark.slow
def test_an_earlier_run_keeps_its_search_until_the_new_one_is_whole(run, tmp_path):
    def rows():
        tables = (tmp_path / "csms.csv", tmp_path / "search" / "csms.csv")
        return [len(pd.read_csv(table)) for table in tables]

    run(60)
    with pytest.raises(KeyboardInterrupt):
        run(80, fails=True)
    assert rows() == [60, 60]
    summary = run(80).summary
    assert rows() == [80, 80] and not (tmp_path / "search.new").exists()
    assert "A caution of the search." in summary.warnings
    assert (summary.command, summary.inputs) == ("run", ["a.mgf"])
