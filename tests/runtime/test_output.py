import errno
import signal
from pathlib import Path

import pytest

from xirtlike import InputError
from xirtlike.runtime.output import atomic_file, check_output_file, claim_folder


def write(
    folder,
    text,
    then=None,
    names=("a.csv", "model/b.json"),
    command="rescore",
    inputs=(),
):
    with claim_folder(folder, command, inputs).staged() as staged:
        for name in names:
            (staged / name).parent.mkdir(exist_ok=True)
            (staged / name).write_text(text)
        if then:
            raise then


def contents(folder):
    files = (
        path
        for path in folder.rglob("*")
        if path.is_file() and path.name != ".xirtlike-files"
    )
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


@pytest.mark.parametrize(
    ("failure", "seen"),
    [
        (KeyboardInterrupt(), KeyboardInterrupt),
        (OSError(errno.ENOSPC, "full"), InputError),
    ],
)
def test_a_failed_run_leaves_the_earlier_one_whole_and_the_next_one_works(
    tmp_path, failure, seen
):
    write(tmp_path, "old")
    with pytest.raises(seen):
        write(tmp_path, "new", failure)
    with pytest.raises(seen), atomic_file(tmp_path / "a.csv") as path:
        path.write_text("half")
        raise failure
    assert contents(tmp_path) == {"a.csv": "old", "model/b.json": "old"}
    write(tmp_path, "new")
    assert contents(tmp_path) == {"a.csv": "new", "model/b.json": "new"}


@pytest.fixture
def interruptible():
    """A process that was started in the background ignores Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("interruptible")
def test_an_interruption_while_files_move_in_waits_for_the_last_one(
    tmp_path, monkeypatch
):
    write(tmp_path, "old")
    replace = Path.replace
    monkeypatch.setattr(
        Path,
        "replace",
        lambda *paths: (signal.raise_signal(signal.SIGINT), replace(*paths)),
    )
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, "new")
    assert set(contents(tmp_path).values()) == {"new"}


def test_someone_elses_files_stay(tmp_path):
    (tmp_path / "model").mkdir()
    for name in ("a.csv", "model/notes.txt"):
        (tmp_path / name).write_text("theirs")
    write(tmp_path, "ours")
    theirs = {name for name, text in contents(tmp_path).items() if text == "theirs"}
    assert theirs == {"a.kept1.csv", "model/notes.txt"}


def test_a_file_in_place_of_a_subfolder_is_kept(tmp_path):
    (tmp_path / "model").write_text("theirs")
    write(tmp_path, "ours")
    assert contents(tmp_path) == {
        "a.csv": "ours",
        "model/b.json": "ours",
        "model.kept1": "theirs",
    }


def test_a_file_in_place_of_the_folder_is_refused_at_once(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="is a file"):
        claim_folder(tmp_path / "file" / "out", "fdr")


def test_a_rerun_deletes_what_it_does_not_write_again(tmp_path):
    write(tmp_path, "old")
    write(tmp_path, "added", names=["validation/c.csv"], command="validate")
    write(tmp_path, "new", names=["a.csv"])
    assert contents(tmp_path) == {"a.csv": "new"}
    assert not (tmp_path / "model").exists()


def test_another_commands_run_is_moved_aside_whole(tmp_path, caplog):
    write(tmp_path, "search", command="search")
    write(tmp_path, "fdr", names=["a.csv"], command="fdr")
    assert contents(tmp_path) == {
        "a.csv": "fdr",
        "earlier1/a.csv": "search",
        "earlier1/model/b.json": "search",
    }
    assert "model/, a.csv" in caplog.text


def test_files_that_the_user_changed_are_no_longer_ours(tmp_path, caplog):
    write(tmp_path, "old")
    for name in ("a.csv", "model/b.json"):
        (tmp_path / name).write_text("edited")
    write(tmp_path, "new", names=["a.csv"])
    assert contents(tmp_path) == {
        "a.csv": "new",
        "a.kept1.csv": "edited",
        "model/b.json": "edited",
    }
    assert "still holds model/" in caplog.text


def test_nothing_is_deleted_on_the_word_of_a_list_without_checksums(tmp_path):
    folder = tmp_path / "out"
    write(folder, "old")
    (tmp_path / "outside").write_text("theirs")
    (folder / ".xirtlike-files").write_text("../outside\na.csv\ngone.csv\nmodel/b.json")
    write(folder, "new", names=["a.csv"])
    assert contents(folder) == {
        "a.csv": "new",
        "earlier1/a.csv": "old",
        "earlier1/model/b.json": "old",
    }
    assert (tmp_path / "outside").exists()


def test_adding_to_a_run_keeps_what_was_added_before(tmp_path):
    write(tmp_path, "run")
    write(tmp_path, "first", names=["a.csv", "figures/x.svg"], command="explain")
    write(tmp_path, "check", names=["validation/c.csv"], command="validate")
    write(tmp_path, "check", names=["validation/d.csv"], command="validate")
    write(tmp_path, "second", names=["figures/y.svg"], command="explain")
    names = {
        "a.csv",
        "model/b.json",
        "validation/c.csv",
        "validation/d.csv",
        "figures/x.svg",
        "figures/y.svg",
    }
    assert set(contents(tmp_path)) == names


def test_an_input_is_neither_deleted_nor_replaced(tmp_path):
    write(tmp_path, "old")
    with pytest.raises(InputError, match="among the inputs"):
        write(tmp_path, "new", inputs=[tmp_path / "a.csv"])
    assert contents(tmp_path) == {"a.csv": "old", "model/b.json": "old"}
    write(tmp_path, "new", names=["a.csv"], inputs=[[tmp_path / "model"]])
    assert contents(tmp_path) == {"a.csv": "new", "model/b.json": "old"}


@pytest.mark.parametrize("name", ["a.csv", "model/b.json"])
def test_a_single_output_never_replaces_a_file_of_a_run(tmp_path, name):
    write(tmp_path, "old")
    with pytest.raises(InputError, match="finished run"):
        check_output_file(tmp_path / name, [])


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_an_input_is_known_under_any_name(tmp_path, link):
    write(tmp_path, "old")
    link(tmp_path / "alias", tmp_path / "a.csv")
    with pytest.raises(InputError, match="among the inputs"):
        check_output_file(tmp_path / "a.csv", [None, [tmp_path / "alias"]])
    with pytest.raises(InputError, match="among the inputs"):
        claim_folder(tmp_path, "fdr", tmp_path / "alias", ["a.csv"])
