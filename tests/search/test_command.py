import json
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import partial

import pandas as pd
import pytest

from tests.search.synthetic import (
    PROTEINS,
    random_crosslinks,
    random_proteins,
    write_inputs,
)
from xirtlike.chemistry.crosslinkers import CROSSLINKERS
from xirtlike.config import load_config
from xirtlike.formats.reference.fasta import Protein, write_fasta
from xirtlike.formats.results.reading import read_matches
from xirtlike.jobs.search import search_spectra
from xirtlike.search import checkpoints, stream

BS3 = CROSSLINKERS["BS3"].mass


@pytest.fixture
def files(tmp_path):
    """Four runs of 20 spectra, then the FASTA file."""
    names = ["r" * length for length in range(1, 5)]
    written = [
        write_inputs(tmp_path, random_crosslinks(20, BS3, run=n)[0], name=f"{n}.mgf")
        for n in names
    ]
    return [mgf for mgf, _ in written], written[0][1]


@pytest.fixture
def search(cli, files, tmp_path):
    def run(*options, spectra=None, command="search"):
        inputs = [*(spectra or files[0]), "--fasta", files[1], "--crosslinker", "bs3"]
        return cli(command, *inputs, "-o", tmp_path / "out", *options)

    return run


def test_the_file_is_our_table_and_its_configuration_repeats_it(
    search, cli, files, tmp_path
):
    assert (
        search(
            "--precursor-ppm",
            4,
            "--fragment-tolerance",
            "15ppm",
            "--missed-cleavages",
            2,
        ).status
        == 0
    )
    out = tmp_path / "out"
    read = read_matches(out / "csms.csv")
    table = search_spectra(tmp_path, fasta=files[1], config=out / "config.yaml")
    assert len(table) == 80 and table["PSMID"].is_unique and table["isTT"].all()
    shown = [
        "PSMID",
        "run",
        "scan",
        "PepSeq1",
        "LinkPos2",
        "Protein2",
        "PepPos1",
        "isTT",
        "Score",
        "rp",
    ]
    pd.testing.assert_frame_equal(read[shown], table[shown])


def test_threads_and_batches_change_nothing(files, monkeypatch):
    expected = search_spectra(
        files[0], fasta=files[1], crosslinker="BS3", config={"threads": 1}
    )
    monkeypatch.setattr(stream, "_BATCH", 3)
    monkeypatch.setattr(checkpoints, "_ROWS_PER_TABLE", 5)
    found = search_spectra(
        files[0], fasta=files[1], crosslinker="BS3", config={"threads": 3}
    )
    pd.testing.assert_frame_equal(found, expected)


def test_an_interrupted_search_resumes(search, files, tmp_path, monkeypatch):
    searched, search_file = [], checkpoints.search_file

    def interrupted_once(engine, peak_list, *rest):
        searched.append(peak_list.path.stem)
        if searched == ["r", "rr", "rrr"]:
            raise KeyboardInterrupt
        return search_file(engine, peak_list, *rest)

    monkeypatch.setattr(checkpoints, "search_file", interrupted_once)
    assert search().status != 0 and not (tmp_path / "out" / "csms.csv").exists()
    assert "2 of 4 files" in search().err
    assert searched[3:] == ["rrr", "rrrr"]
    assert len(pd.read_csv(tmp_path / "out" / "csms.csv")) == 80

    del searched[:]
    files[0][3].write_text(files[0][3].read_text() + "\n")
    assert search().status == 0 and searched == ["rrrr"]
    assert search("--precursor-ppm", 5).status == 0 and len(searched) == 5


def test_a_checkpoint_with_a_flipped_bit_is_not_resumed_from(search, files, tmp_path):
    search(spectra=files[0][:1])
    expected = (tmp_path / "out" / "csms.csv").read_bytes()
    (checkpoint,) = (tmp_path / "out").glob(".xirtlike-runs/*.arrow")
    for place in (0.1, 0.5, 0.999):
        content = bytearray(checkpoint.read_bytes())
        content[int(place * len(content))] ^= 1
        checkpoint.write_bytes(content)
        done = search(spectra=files[0][:1])
        assert "is damaged" in done.err and "Resuming" not in done.err
        assert (tmp_path / "out" / "csms.csv").read_bytes() == expected


def test_bad_spectra_are_reported_and_cost_nothing_else(search, tmp_path):
    spectra, _ = random_crosslinks(6, BS3)
    spectra[1] = replace(spectra[1], precursor_mz=None)
    spectra[2] = replace(spectra[2], precursor_mz=1e9)
    spectra[3] = replace(spectra[3], intensity=0 * spectra[3].intensity)
    mgf, _ = write_inputs(tmp_path, spectra, name="bad.mgf")
    mgf.write_text(mgf.read_text().replace("END IONS", "1x5 7\nEND IONS", 1))
    done = search("--quiet", spectra=[mgf])
    assert done.status == 0 and pd.read_csv(tmp_path / "out" / "csms.csv")[
        "scan"
    ].tolist() == [5, 6]
    for problem in (
        "bad.mgf, line 1: '1x5' is not",
        "no precursor m/z",
        "16,000 Da",
        "fewer than 3 peaks",
    ):
        assert problem in done.err


def test_decoys_in_the_fasta_are_left_out(search, files, tmp_path):
    decoys = [
        Protein(f"{one.accession}_REVERSED", one.sequence[::-1]) for one in PROTEINS
    ]
    write_fasta([*PROTEINS, *decoys], files[1])
    done = search()
    assert "14 decoy proteins are left out" in done.err
    assert "14 proteins, BS3" in done.err


def test_a_run_given_twice_is_searched_once(search, files, tmp_path):
    copy = shutil.copy(files[0][0], tmp_path / "copy.mgf")
    done = search(spectra=[files[0][0], copy])
    assert "repeats 20 of its 20 spectra" in done.err
    assert len(pd.read_csv(tmp_path / "out" / "csms.csv")) == 20


def test_no_match_gives_an_empty_table_and_a_warning(search, tmp_path):
    light = [replace(one, precursor_mz=50.0) for one in random_crosslinks(2, BS3)[0]]
    done = search(
        "--quiet", spectra=[write_inputs(tmp_path, light, name="light.mgf")[0]]
    )
    assert done.status == 0 and "fits 0 of them" in done.err
    assert pd.read_csv(tmp_path / "out" / "csms.csv").empty


def test_unusable_input(search, cli, files, tmp_path):
    (tmp_path / "open.mgf").write_text("BEGIN IONS\n")
    for done, message in [
        (search("--fragment-tolerance", "20"), "20ppm or 0.2Da"),
        (search(spectra=[files[1]]), "neither MGF nor mzML"),
        (search(spectra=[tmp_path / "open.mgf"]), "no readable MS2"),
        (
            cli("search", files[0][0], "--fasta", files[1], "-o", tmp_path / "out"),
            "--crosslinker",
        ),
    ]:
        assert done.status == 2 and message in done.err
    assert not (tmp_path / "out" / "csms.csv").exists()


@pytest.mark.slow
def test_a_search_on_the_cpu_does_not_load_tensorflow(files):
    script = (
        "import sys; from xirtlike.jobs.search import search_spectra as search; "
        "search(sys.argv[1], fasta=sys.argv[2], crosslinker='BS3'); "
        "sys.exit('tensorflow' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, files[0][0], files[1]], check=True)


@pytest.fixture
def run(search, tmp_path):
    """The command `run`, without retention: these spectra have no true one."""
    (tmp_path / "quick.yaml").write_text("dimensions: {rp: ignore}")
    return partial(search, "--config", tmp_path / "quick.yaml", command="run")


@pytest.mark.slow
def test_run_without_a_decoy_crosslink_gives_results_and_a_rerun_keeps_its_record(
    run, cli, files, tmp_path
):
    out = tmp_path / "out"
    assert run("--precursor-ppm", 4, spectra=files[0][:2]).status == 0
    assert pd.read_csv(out / "csms.csv")["isTT"].tolist() == [True] * 40
    assert cli("fdr", out / "search" / "csms.csv", "-o", out).status == 0
    for folder in (out, out / "search"):
        recorded = load_config(folder / "config.yaml").search
        assert (recorded.crosslinker, recorded.precursor_ppm) == ("BS3", 4)


@pytest.mark.slow
def test_run_searches_and_rescores(run, files, tmp_path):
    foreign, _ = random_crosslinks(
        120, BS3, random_proteins(60, seed=5), run="foreign", noise=300
    )
    spectra = [files[0][0], write_inputs(tmp_path, foreign, name="foreign.mgf")[0]]
    assert run(spectra=spectra).status == 0
    rescored = pd.read_csv(tmp_path / "out" / "csms.csv")
    assert len(rescored) == len(pd.read_csv(tmp_path / "out" / "search" / "csms.csv"))
    assert (rescored["q_value"][rescored["run"] == "r"].dropna() < 0.01).sum() > 15
    assert "site_delta" in pd.read_csv(tmp_path / "out" / "features.csv")
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["rows"] == len(
        rescored
    )


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_result(
    files, tmp_path, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    for number in range(5, 8):
        spectra, _ = random_crosslinks(30, BS3, run="r" * number)
        files[0].append(write_inputs(tmp_path, spectra, name=f"{number}.mgf")[0])
    expected = search_spectra(files[0], fasta=files[1], crosslinker="BS3")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": tmp_path / "dask",
    }
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, **options
    ) as cluster:
        map_unordered, lost = checkpoints.map_unordered, []

        def losing_a_worker(*arguments):
            for result in map_unordered(*arguments):
                busy = [
                    worker
                    for worker in cluster.scheduler.workers.values()
                    if worker.processing
                ]
                if busy and not lost:
                    lost.append(cluster.workers[busy[0].name])
                    lost[0].process.process._process.kill()
                yield result

        monkeypatch.setattr(checkpoints, "map_unordered", losing_a_worker)
        found = search_spectra(
            files[0],
            fasta=files[1],
            crosslinker="BS3",
            config={"threads": 1},
            scheduler=cluster.scheduler_address,
        )
    assert lost
    pd.testing.assert_frame_equal(found, expected)
