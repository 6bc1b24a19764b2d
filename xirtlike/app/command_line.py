"""A filled-in form as the command that it stands for."""

import os
import re
import shlex
import sys
from collections.abc import Container
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from xirtlike.app.forms import CONFIG_FIELD, FORMS, FormField, JobForm
from xirtlike.app.home import AppHome
from xirtlike.app.more_settings import typed_settings
from xirtlike.config import merged, read_config_file
from xirtlike.jobs.options import OPTION_KEYS, with_options
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.paths import check_writable, given_path, input_path, input_paths

_EXPORT_ENDINGS = {"mzid": ".mzid", "pin": ".pin", "alphalink": ".txt"}


class FilledForm(BaseModel):
    """What the user has typed: `values` by field, and `settings` by dotted key."""

    command: str
    values: dict[str, str] = {}
    settings: dict[str, str] = {}

    @property
    def form(self) -> JobForm:
        if self.command not in FORMS:
            raise InputError(f"There is no job '{self.command}'.")
        return FORMS[self.command]


@dataclass(frozen=True)
class CommandLine:
    """A command, as far as its form allows.

    Attributes:
        words: What each field stands for; none where it is empty or refused.
        output: The folder or file that is written; None if it is not known yet.
        refusals: By field or dotted key. With any, the command cannot be run.
    """

    form: JobForm
    words: dict[str, list[str]]
    output: Path | None
    refusals: dict[str, str]

    @property
    def arguments(self) -> list[str]:
        """What follows `xirtlike`."""
        arguments = [self.form.command]
        fields = {field.name: field for field in self.form.fields}
        for name, words in self.words.items():
            field = fields.get(name, CONFIG_FIELD)  # settings need a file in any form
            for word in words:
                if not field.is_argument:
                    arguments.append(field.option)
                if field.kind != "switch":
                    arguments.append(word)
        return arguments


def command_line(
    filled: FilledForm, home: AppHome, taken: Container[str]
) -> CommandLine:
    """Check each field. An output that is left empty gets a path that is not `taken`."""
    form = filled.form
    words = {}
    refusals = {}
    for field in form.fields:
        try:
            words[field.name] = _words(field, filled.values.get(field.name, "").strip())
        except InputError as error:
            words[field.name] = []
            refusals[field.name] = str(error)
    try:
        _add_settings(words, filled, home)
    except InputError as error:
        refusals[getattr(error, "field", "config")] = str(error)
    for field in form.fields:
        if field.kind in ("text", "linker") and words[field.name]:
            try:
                with_options(None, **{field.name: words[field.name][0]})
            except InputError as error:
                refusals[field.name] = str(error).removeprefix("The configuration: ")

    if form.writes == "input":
        folder = words["folder"]
        return CommandLine(form, words, Path(*folder) if folder else None, refusals)
    if not words["output"]:
        words["output"] = [str(_suggested_output(form, words, home, taken))]
    return CommandLine(form, words, Path(*words["output"]), refusals)


def as_typed(arguments: list[str]) -> str:
    """The command as one would type it in this system's terminal."""
    if sys.platform != "win32":
        return shlex.join(["xirtlike", *arguments])
    quoted = [
        word if re.fullmatch(r"[\w.:\\/-]+", word) else f'"{word}"'
        for word in arguments
    ]
    return " ".join(["xirtlike", *quoted])


def blamed_field(message: str, filled: FilledForm, arguments: list[str]) -> str:
    """The field that a job's refusal names first, by value or option; else the first."""
    places = {}
    for field in filled.form.fields:
        mentions = [field.option, OPTION_KEYS.get(field.name, field.option)]
        if field.kind == "output":
            mentions.append("Cannot write")
        if field.kind in ("path", "paths", "output"):
            mentions += _names_of(field, filled, arguments)
        places[field.name] = _first_place(message, mentions)
    places |= {key: _first_place(message, [key]) for key in filled.settings}
    return min(places, key=places.__getitem__)


def _names_of(field: FormField, filled: FilledForm, arguments: list[str]) -> list[str]:
    if field.is_argument:
        return [
            given_path(line).name
            for line in filled.values.get(field.name, "").splitlines()
        ]
    following = pairwise(arguments)
    return [Path(word).name for option, word in following if option == field.option]


def _first_place(message: str, mentions: list[str]) -> int:
    places = [
        message.find(mention) for mention in mentions if mention and mention in message
    ]
    return min(places, default=len(message))


def _words(field: FormField, text: str) -> list[str]:
    if not text:
        if field.is_required:
            raise InputError(
                "Choose one." if field.kind in ("choice", "linker") else "Fill this in."
            )
        return []
    if "\0" in text:
        raise InputError("This holds a character that cannot be typed.")
    is_a_choice = text in dict(field.choices)
    if field.kind == "choice" and not is_a_choice:
        raise InputError(f"'{text}' is none of the choices.")
    if field.kind == "words":
        return [word.strip() for word in text.split(",") if word.strip()]
    if field.kind == "output":
        output = given_path(text).absolute()
        check_writable(output.parent, output)
        return [str(output)]
    if is_a_choice or field.kind not in ("path", "paths"):
        return [text]

    lines = [line for line in text.splitlines() if line.strip()]
    paths: list[Path] = (
        input_paths(lines) if field.kind == "paths" else [input_path(text)]
    )
    for path in paths:
        if not os.path.exists(path):  # noqa: PTH110 (it never raises)
            raise InputError(f"There is nothing at {path}. Check the path.")
    # An absolute path cannot be taken for an option.
    return [str(path.absolute()) for path in paths]


def _add_settings(
    words: dict[str, list[str]], filled: FilledForm, home: AppHome
) -> None:
    """What has no option goes into a configuration file."""
    own_file = words.get("config")
    base: dict[str, Any] = read_config_file(Path(*own_file)) if own_file else {}
    if not own_file and filled.form.writes == "input" and any(filled.settings.values()):
        # These commands would otherwise take the settings of their folder.
        stored = Path(*words["folder"], "config.yaml")
        base = read_config_file(stored) if stored.is_file() else {}
    settings = base
    linker = "".join(words.get("crosslinker", []))
    if custom := home.linkers().get(linker):
        settings = merged(settings, {"search": {"crosslinker": custom}})
        words["crosslinker"] = []
    settings = typed_settings(filled.settings, settings)
    if settings != base:
        words["config"] = [str(home.settings_file(settings))]


def _suggested_output(
    form: JobForm, words: dict[str, list[str]], home: AppHome, taken: Container[str]
) -> Path:
    inputs = words[form.fields[0].name] if form.fields[0].is_argument else []
    source = Path(inputs[0]).name.partition(".")[0][:40] if inputs else ""
    export = "".join(words.get("to", []))
    ending = _EXPORT_ENDINGS.get(export, ".csv") if form.writes == "file" else ""
    name = "-".join(filter(None, [source, export or form.command]))
    return home.new_output(name, ending, taken)
