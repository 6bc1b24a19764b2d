"""The fields under "more", generated from the configuration's own model."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import NoneType
from typing import Any, Literal, get_args, get_origin

import yaml

from xirtlike.app.forms import JobForm
from xirtlike.config import Config, inline_yaml, load_config, merged, nested
from xirtlike.jobs.options import OPTION_KEYS
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.settings import Settings

_OF_EVERY_JOB = ("preset", "seed", "threads")
_LONGEST_VALUE = 2000


class FieldRefusal(InputError):
    """A refusal that belongs beside one field of a form."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


@dataclass(frozen=True)
class SettingField:
    """One key of the configuration. Its default and its choices are written as YAML."""

    key: str
    description: str
    default: str
    choices: tuple[str, ...]


def setting_fields(model: type[Settings], prefix: str = "") -> Iterator[SettingField]:
    for name, field in model.model_fields.items():
        if isinstance(field.default, Settings):
            yield from setting_fields(type(field.default), f"{prefix}{name}.")
            continue
        default = "" if field.is_required() else inline_yaml(field.default)
        choices = tuple(map(inline_yaml, _choices(field.annotation)))
        yield SettingField(prefix + name, field.description or "", default, choices)


def more_settings(form: JobForm) -> list[SettingField]:
    """The keys that a command reads, less those that its form asks for anyway."""
    if not form.sections:
        return []
    asked = {OPTION_KEYS.get(field.name) for field in form.fields}
    fields = [field for field in setting_fields(Config) if field.key not in asked]
    return [
        field
        for section in (*form.sections, *_OF_EVERY_JOB)
        for field in fields
        if field.key.partition(".")[0] == section
    ]


def typed_settings(texts: Mapping[str, str], base: dict[str, Any]) -> dict[str, Any]:
    """Lay what the user typed, by dotted key, over a configuration, and check it."""
    settings = base
    for key, text in texts.items():
        if text.strip():
            settings = merged(settings, nested(key, typed_value(key, text)))
    try:
        load_config(settings)
    except InputError as error:
        message = str(error).removeprefix("The configuration: ")
        named = re.search(r"'([\w.]+)'", message)
        at_fault = named[1] if named else ""
        # The message names a key, a part of its value, or only its section.
        keys = [
            key for key in texts if key.startswith(at_fault) or at_fault.startswith(key)
        ]
        raise FieldRefusal(next(iter(keys), "config"), message) from None
    return settings


def typed_value(key: str, text: str) -> Any:
    """Read a value as YAML, and a number with a decimal comma too."""
    text = re.sub(r"^(-?\d+),(\d+)$", r"\1.\2", text.strip())
    # An alias could unfold without end, and no setting needs one.
    if len(text) > _LONGEST_VALUE or re.search(r"(^|[\s,\[{])[&*]\w", text):
        raise FieldRefusal(key, "This is too long, or too intricate, for a setting.")
    try:
        return yaml.safe_load(text)
    except (yaml.YAMLError, ValueError, LookupError, RecursionError):
        raise FieldRefusal(
            key, "This cannot be read. Write it like the default."
        ) from None


def _choices(annotation: Any) -> list[Any]:
    """Every value that a type allows, if they can be listed."""
    if annotation is bool:
        return [True, False]
    if annotation is NoneType:
        return [None]
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    parts = get_args(annotation)
    if NoneType not in parts:
        return []
    of_parts = [_choices(part) for part in parts]
    return [value for values in of_parts for value in values] if all(of_parts) else []
