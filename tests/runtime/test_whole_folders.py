"""A folder holds one run whole, or says that it does not."""

import errno
import json
import os
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from xirtlike import InputError
from xirtlike.runtime import moves
from xirtlike.runtime.output import atomic_file, claim_folder
from xirtlike.runtime.writer_lock import UNFINISHED, check_whole, sole_writer

NAMES = ("a.csv", "model/b.json", "z.csv")


def write(folder, text, command="rescore"):
    with claim_folder(folder, command).staged() as staged:
        for name in NAMES:
            (staged / name).parent.mkdir(exist_ok=True)
            (staged / name).write_text(text)


def snapshot(folder):
    return {
        path.relative_to(folder): path.is_file() and path.read_bytes()
        for path in folder.rglob("*")
    }


@pytest.fixture
def hold_open(monkeypatch):
    """Windows neither renames nor replaces a file that Excel has open."""
    monkeypatch.setattr(moves, "_RETRY_SECONDS", ())
    replace = Path.replace

    def hold(held):
        def guarded(source, target):
            if held in (source, target):
                raise PermissionError(errno.EACCES, "Access is denied")
            return replace(source, target)

        monkeypatch.setattr(Path, "replace", guarded)

    return hold


@pytest.mark.parametrize("command", ["rescore", "fdr"])
@pytest.mark.parametrize("name", NAMES)
def test_an_open_table_leaves_the_earlier_run_whole(tmp_path, hold_open, name, command):
    write(tmp_path, "old")
    (tmp_path / "a.csv").write_text("edited")
    before = snapshot(tmp_path)
    hold_open(tmp_path / name)
    with pytest.raises(InputError, match=rf"{Path(name).name}: it is open.*Close it"):
        write(tmp_path, "new", command)
    assert snapshot(tmp_path) == before


def test_an_open_export_is_named(tmp_path, hold_open):
    (tmp_path / "links.csv").write_text("old")
    hold_open(tmp_path / "links.csv")
    with (
        pytest.raises(InputError, match=r"links\.csv: it is open"),
        atomic_file(tmp_path / "links.csv") as path,
    ):
        path.write_text("new")
    assert snapshot(tmp_path) == {Path("links.csv"): b"old"}


def test_no_output_is_made_in_a_private_folder(tmp_path, monkeypatch):
    """On Windows, a file keeps the owner-only rights of a folder of mode 0o700."""
    modes = set()
    mkdir = os.mkdir
    monkeypatch.setattr(
        os, "mkdir", lambda path, mode=0o777: (modes.add(mode), mkdir(path, mode))
    )
    write(tmp_path / "out", "text")
    with atomic_file(tmp_path / "links.csv") as path:
        path.touch()
    assert modes == {0o777}


def test_a_second_job_is_refused_until_the_first_has_finished(tmp_path):
    with ThreadPoolExecutor(1) as other_job:
        with sole_writer(tmp_path), pytest.raises(InputError, match="Another xirtlike"):
            other_job.submit(write, tmp_path, "second").result()
        other_job.submit(write, tmp_path, "second").result()
    assert not (tmp_path / UNFINISHED).exists()


def test_a_refused_job_leaves_no_folder(tmp_path):
    with pytest.raises(InputError), sole_writer(tmp_path / "new" / "out"):
        raise InputError("unusable")
    assert not snapshot(tmp_path)


def killed(folder, after_moves):
    program = f"""
        import os, pathlib
        from xirtlike.runtime.output import claim_folder
        left, replace = [{after_moves}], pathlib.Path.replace
        def dying(*paths):
            left[0] -= 1
            return replace(*paths) if left[0] >= 0 else os._exit(9)
        pathlib.Path.replace = dying
        with claim_folder({str(folder)!r}, "rescore").staged() as staged:
            for name in "a.csv", "z.csv":
                (staged / name).write_text("new")
            if not left[0]:
                os._exit(9)
    """
    done = subprocess.run([sys.executable, "-c", textwrap.dedent(program)])
    assert done.returncode == 9


def test_a_killed_job_says_so_and_the_earlier_run_can_be_read(tmp_path, caplog):
    write(tmp_path, "old")
    killed(tmp_path, 0)
    assert "stopped" in (tmp_path / UNFINISHED).read_text()
    check_whole(tmp_path, NAMES)
    assert "those of the run before it" in caplog.text


@pytest.mark.parametrize("after_moves", [2, 5])
def test_moves_that_were_cut_off_are_refused_and_taken_back(tmp_path, after_moves):
    write(tmp_path, "old")
    before = snapshot(tmp_path)
    killed(tmp_path, after_moves)
    with pytest.raises(InputError, match="is incomplete"):
        check_whole(tmp_path, NAMES)
    claim_folder(tmp_path, "rescore")
    assert snapshot(tmp_path) == before


def test_a_journal_moves_nothing_outside_its_folder(tmp_path):
    folder = tmp_path / "out"
    write(folder, "old")
    (folder / moves.WORK_FOLDER).mkdir()
    (folder / moves.JOURNAL).write_text(json.dumps([["../taken.csv", "a.csv"]]))
    claim_folder(folder, "rescore")
    assert (folder / "a.csv").exists() and not (tmp_path / "taken.csv").exists()
