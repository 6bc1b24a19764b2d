"""From a form to its command, without a server."""

from pathlib import Path

import pytest
import typer
import yaml

import xirtlike
from xirtlike.app.command_line import FilledForm, blamed_field, command_line
from xirtlike.app.forms import FORMS
from xirtlike.app.home import AppHome
from xirtlike.app.more_settings import FieldRefusal, more_settings, typed_settings
from xirtlike.cli import COMMANDS


@pytest.fixture
def home(tmp_path):
    return AppHome(tmp_path)


@pytest.fixture
def table(tmp_path):
    (tmp_path / "my run.csv").write_text("")
    return tmp_path / "my run.csv"


def checked(home, command="rescore", settings=None, taken=(), **values):
    values = {name: str(value) for name, value in values.items()}
    filled = FilledForm(command=command, values=values, settings=settings or {})
    return command_line(filled, home, taken)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_each_form_fits_its_command(form):
    program = typer.Typer()
    for command in COMMANDS:
        program.command()(command)
    parameters = typer.main.get_command(program).commands[form.command].params
    options = {option for parameter in parameters for option in parameter.opts}
    assert {field.option for field in form.fields if not field.is_argument} <= options
    asked = [
        field for field in form.fields if field.is_required or field.kind == "output"
    ]
    assert len(asked) >= sum(parameter.required for parameter in parameters)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_each_default_under_more_can_be_typed_as_it_is_shown(form):
    texts = {field.key: field.default for field in more_settings(form)}
    assert xirtlike.load_config(typed_settings(texts, {})) == xirtlike.load_config()


def test_pasted_paths_become_a_command_with_a_new_folder(home, table):
    line = checked(home, results=f' "{table}" ', fdr="5%")
    output = home.path / "my run-rescore"
    assert line.arguments == [
        "rescore",
        str(table),
        "--fdr",
        "5%",
        "--output",
        str(output),
    ]
    assert (
        checked(home, results=table, taken={str(output)}).output.name
        == "my run-rescore-2"
    )


def test_a_switch_is_an_option_without_a_value(home, table):
    line = checked(home, "predict", table=table, model="crosslinks", calibrate="yes")
    assert line.arguments[2:6] == ["--model", "crosslinks", "--calibrate", "--output"]


def test_a_file_named_like_an_option_stays_a_file(home, monkeypatch):
    monkeypatch.chdir(home.path)
    Path("--quiet").write_text("")
    assert checked(home, results="--quiet").arguments[1] == str(home.path / "--quiet")


def test_settings_go_before_those_of_a_file(home, table):
    (home.path / "own.yaml").write_text("seed: 3\nRetention: {folds: 4}")
    settings = {"retention.folds": "5", "retention.training_fdr": "0,02"}
    line = checked(
        home, settings=settings, results=table, config=home.path / "own.yaml"
    )
    written = yaml.safe_load(Path(*line.words["config"]).read_text())
    assert written == {"seed": 3, "retention": {"folds": 5, "training_fdr": 0.02}}


@pytest.mark.parametrize(
    ("given", "field"),
    [
        ({"results": ""}, "results"),
        ({"fasta": "nowhere.fasta"}, "fasta"),
        ({"fdr": "5"}, "fdr"),
        ({"crosslinker": "glue"}, "crosslinker"),
        ({"fragment_tolerance": "wide"}, "fragment_tolerance"),
        ({"settings": {"seed": "1", "retention.folds": "1"}}, "retention.folds"),
        ({"settings": {"input.columns": "{a: [b"}}, "input.columns"),
        ({"settings": {"input.columns": "{a: &x [1], b: *x}"}}, "input.columns"),
    ],
)
def test_a_refusal_belongs_to_its_field(home, table, given, field):
    assert list(checked(home, **{"results": table} | given).refusals) == [field]


def test_a_jobs_refusal_is_placed_by_what_it_names(home, table):
    (home.path / "db.fasta").write_text("")
    filled = FilledForm(
        command="rescore",
        values={"results": str(table), "fasta": str(home.path / "db.fasta")},
    )
    arguments = command_line(filled, home, ()).arguments
    blamed = {
        "/x/db.fasta is empty, so my run.csv cannot be placed.": "fasta",
        "my run.csv, line 3: no score. Add --fasta.": "results",
        "The linker is unknown. Name it with --crosslinker.": "crosslinker",
        "Cannot write elsewhere.": "output",
        "Nothing is named.": "results",
    }
    assert {
        message: blamed_field(message, filled, arguments) for message in blamed
    } == blamed


def test_an_own_linker_is_kept_and_reaches_the_search(home, table):
    home.keep_linker(
        {
            "name": "Mine",
            "mass": "138,068",
            "sites": "K, N-term",
            "mono_links": "156.08, 155,09",
        }
    )
    line = checked(
        AppHome(home.path), "run", spectra=table, fasta=table, crosslinker="Mine"
    )
    linker = xirtlike.load_config(*line.words["config"]).search.linker()
    assert (line.refusals, linker.mass, linker.mono_links) == (
        {},
        138.068,
        (156.08, 155.09),
    )
    assert linker.ends[0].sites == ("K", "nterm")
    for texts, field in (
        ({"name": "dss", "mass": "1", "sites": "K"}, "name"),
        ({"name": "x", "sites": "K"}, "mass"),
    ):
        with pytest.raises(FieldRefusal) as refusal:
            home.keep_linker(texts)
        assert refusal.value.field == field
