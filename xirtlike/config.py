"""One validated configuration for every command, and its YAML form."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from dataclasses import field as dataclass_field
from pathlib import Path
from typing import Any, Literal

import yaml
from pydantic import Field, PrivateAttr, ValidationError, field_validator

from xirtlike.comparison.settings import ComparisonSettings
from xirtlike.explain.settings import ExplainSettings
from xirtlike.fdr.settings import FdrSettings
from xirtlike.formats.results.settings import InputSettings
from xirtlike.formats.text.yamlfiles import read_yaml
from xirtlike.rescoring.settings import RescoringSettings
from xirtlike.retention.settings import RetentionSettings, TuningSettings
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.paths import input_path
from xirtlike.runtime.resources import packaged
from xirtlike.runtime.settings import Settings
from xirtlike.search.settings import SearchSettings
from xirtlike.studies.fragmentation.settings import FragmentationSettings
from xirtlike.studies.noncovalent.settings import NoncovalentSettings
from xirtlike.studies.validation.settings import ValidationSettings

CONFIG_FORMAT = 1

# Each preset's files in configs/, in the order in which they apply.
_PRESET_FILES = {
    "default": (),
    "paper": ("paper.yaml",),
    "paper-complex": ("paper.yaml", "paper-complex.yaml"),
}

_XIRT_SECTIONS = {
    "network": {"LSTM", "dense"},
    "learning": {"preprocessing", "train"},
    "grid": {"grid_parameters"},
}

Kind = Literal["fraction", "continuous", "ignore"]


@dataclass(frozen=True)
class _Origin:
    """The file that a configuration was read from. Comparisons ignore it."""

    file: Path | None = dataclass_field(default=None, compare=False)


class Config(Settings):
    """Every setting. `xirtlike config` prints them with their defaults."""

    format: int = Field(
        CONFIG_FORMAT, ge=1, description="The version of this file's layout."
    )
    preset: Literal["default", "paper", "paper-complex"] = Field(
        "default",
        description="default, or the thesis's paper or paper-complex. "
        "Keys given here go before it.",
    )
    seed: int = Field(
        0, ge=0, lt=2**32, description="The same seed gives the same result."
    )
    threads: int | None = Field(None, ge=1, le=1024, description="null: every core.")
    dimensions: dict[str, Kind] = Field(
        {"scx": "fraction", "hsax": "fraction", "rp": "continuous"},
        description="Measured columns, each fraction, continuous or ignore. "
        "Yours are added to these three.",
    )
    input: InputSettings = Field(InputSettings(), description="Reading results.")
    fdr: FdrSettings = Field(FdrSettings(), description="The false discovery rate.")
    retention: RetentionSettings = Field(
        RetentionSettings(), description="Learning retention."
    )
    rescoring: RescoringSettings = Field(RescoringSettings(), description="The SVM.")
    tuning: TuningSettings = Field(TuningSettings(), description="xirtlike tune")
    search: SearchSettings = Field(SearchSettings(), description="xirtlike search")
    comparison: ComparisonSettings = Field(
        ComparisonSettings(), description="xirtlike compare"
    )
    explain: ExplainSettings = Field(ExplainSettings(), description="xirtlike explain")
    validation: ValidationSettings = Field(
        ValidationSettings(), description="xirtlike validate"
    )
    noncovalent: NoncovalentSettings = Field(
        NoncovalentSettings(), description="xirtlike noncovalent"
    )
    fragmentation: FragmentationSettings = Field(
        FragmentationSettings(), description="xirtlike fragmentation"
    )

    _origin: _Origin = PrivateAttr(_Origin())

    @field_validator("format")
    @classmethod
    def _not_newer(cls, version: int) -> int:
        if version > CONFIG_FORMAT:
            raise ValueError(
                f"this xirtlike reads up to format {CONFIG_FORMAT}. Upgrade it."
            )
        return version

    @field_validator("dimensions", mode="before")
    @classmethod
    def _beside_the_standard_ones(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        from xirtlike.matches import COLUMNS, EVIDENCE

        reserved = (*COLUMNS, *EVIDENCE, "svm", "rescored", "fold", "excluded")
        taken = {name.lower() for name in reserved}
        dimensions = dict(cls.model_fields["dimensions"].default)
        for key, kind in given.items():
            name = str(key).strip().lower()
            if name in taken or not re.fullmatch(r"[a-z][a-z0-9_]*", name):
                raise ValueError(
                    f"'{name}' cannot name a dimension. Use a plain word, and map "
                    "your column to it under input.columns."
                )
            dimensions[name] = str(kind).strip().lower()
        return dimensions

    @property
    def measured(self) -> dict[str, str]:
        """The dimensions to use."""
        return {
            name: kind for name, kind in self.dimensions.items() if kind != "ignore"
        }


ConfigSource = Config | Mapping[str, Any] | str | Path | None


def load_config(
    source: ConfigSource = None, preset: str | None = None, **overrides: Any
) -> Config:
    """Resolve a configuration: defaults, then the preset, `source` and `overrides`.

    Args:
        source: A YAML file, a mapping of the same keys, a `Config`, or None.
        preset: "default", "paper" or "paper-complex". It goes before a preset that
            `source` names.
        **overrides: Top-level keys, such as `seed=1` or `fdr={"cut": 0.05}`.

    Returns:
        Every setting, validated and frozen.

    Raises:
        InputError: The file cannot be read, or a key or a value is not allowed.
    """
    if isinstance(source, str | Path):
        path = input_path(source)
        origin = _Origin(path.absolute())
        given = read_config_file(path)
    elif isinstance(source, Config):
        origin = source._origin
        given = _folded(source.model_dump(exclude_unset=True))
    else:
        origin = _Origin()
        given = _folded(source or {})

    name = str(preset or given.get("preset") or "default").strip().lower()
    values = _recipe(name)
    if preset and name != str(given.get("preset", name)).lower():
        # A printed configuration spells out its own preset, which must not undo the
        # one that is asked for.
        spelled_out = load_config(preset=given["preset"]).model_dump(mode="json")
        given = _without(given, spelled_out)
    for layer in (given, overrides, {"preset": name}):
        values = merged(values, layer)

    try:
        config = Config.model_validate(values)
    except ValidationError as error:
        place = source if isinstance(source, str | Path) else "The configuration"
        raise InputError(f"{place}: {explained(error)}") from None
    config._origin = origin
    return config


def xirt_file_kind(content: Mapping[str, Any]) -> str | None:
    """Which of xiRT's YAML files this is: network, learning or grid; else None."""
    for kind, sections in _XIRT_SECTIONS.items():
        if sections <= content.keys():
            return kind
    return None


def read_config_file(path: Path) -> dict[str, Any]:
    """The keys that a file sets, spelt as the settings do."""
    content = read_yaml(path)
    if kind := xirt_file_kind(content):
        raise InputError(
            f"{path} holds xiRT's {kind} parameters. Translate its two files with: "
            "xirtlike config --from-xirt PARAMS LEARNING > settings.yaml"
        )
    return _folded(content)


def _recipe(preset: str) -> dict[str, Any]:
    """The keys that a preset sets."""
    if preset not in _PRESET_FILES:
        raise InputError(
            f"There is no preset '{preset}'. Use one of: {', '.join(_PRESET_FILES)}."
        )
    recipe: dict[str, Any] = {}
    for file in _PRESET_FILES[preset]:
        recipe = merged(recipe, read_yaml(packaged("configs") / file))
    return recipe


def config_inputs(config: Config) -> list[str | Path | None]:
    """Its own file and those that it names, which no output may replace."""
    return [
        config._origin.file,
        config.input.fasta,
        config.input.runs,
        config.retention.pretrained,
    ]


def warn_of_new_estimate(config: Config) -> None:
    """Give notice if a stored configuration is older than the key `fdr.estimate`."""
    # Only a file that xirtlike printed names its format.
    is_stored = config._origin.file and "format" in config.model_fields_set
    if is_stored and "estimate" not in config.fdr.model_fields_set:
        log.warning(
            "%s has no fdr.estimate, so it gets the estimate that holds on short "
            "lists. For the q-values of the plain count, add `estimate: counted` "
            "under `fdr`.",
            config._origin.file,
        )


def explained(error: ValidationError, with_hint: bool = True) -> str:
    """Word the first fault of a configuration for its user."""
    fault = error.errors()[0]
    key = ".".join(map(str, fault["loc"]))
    if fault["type"] == "value_error":
        message = fault["msg"].removeprefix("Value error, ")
        return f"in '{key}', {message}" if key else message

    value = str(fault["input"])
    demand = fault["msg"].removeprefix("Input ")
    if fault["type"] == "model_type":
        demand = "should hold keys and values"
    hint = " Write decimals with a point." if re.fullmatch(r"\d+,\d+", value) else ""
    if with_hint:
        hint += " `xirtlike config` shows every key."
    return f"'{key}' is {value[:60]!r} but {demand}.{hint}"


def merged(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Lay one mapping over another, section by section."""
    result = dict(base)
    for key, value in over.items():
        if isinstance(value, Mapping) and isinstance(base.get(key), Mapping):
            result[key] = merged(base[key], value)
        else:
            result[key] = value
    return result


def nested(key: str, value: Any) -> dict[str, Any]:
    """The mapping that sets a dotted key, such as `fdr.cut`."""
    first, _, rest = key.partition(".")
    return {first: nested(rest, value) if rest else value}


def inline_yaml(value: Any) -> str:
    """A value as YAML on one line, which is how any value is written inside a list."""
    listed = yaml.safe_dump(
        [value], default_flow_style=True, sort_keys=False, width=10**6
    )
    return listed.strip()[1:-1]


def _without(given: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of `given`, at any depth, whose values are not the defaults."""
    changed = {}
    for key, value in given.items():
        if key in defaults and value == defaults[key]:
            continue
        if isinstance(value, dict) and isinstance(defaults.get(key), dict):
            changed[key] = _without(value, defaults[key])
        else:
            changed[key] = value
    return changed


def _folded(given: Mapping[Any, Any], model: type[Settings] = Config) -> dict[str, Any]:
    """Spell keys as the settings do, to meet the preset's. Drop empty sections."""
    folded: dict[str, Any] = {}
    for key, value in given.items():
        name = str(key).strip().lower().replace("-", "_")
        field = model.model_fields.get(name)
        default = field.default if field else None
        if value is None and isinstance(default, Settings | dict):
            continue
        if isinstance(default, Settings) and isinstance(value, Mapping):
            value = _folded(value, type(default))
        # A key that is given twice keeps its spelling, so that validation can name it.
        folded[key if name in folded else name] = value
    return folded


def dump_config(config: Config) -> str:
    """Write every setting as commented YAML that `load_config` reads back the same."""
    text = "\n".join(_lines(config, indent=""))
    return text.lstrip("\n") + "\n"


def _lines(settings: Settings, indent: str) -> Iterator[str]:
    values = settings.model_dump(mode="json")
    for name, field in type(settings).model_fields.items():
        if not indent:
            yield ""
        yield f"{indent}# {field.description}"
        if isinstance(section := getattr(settings, name), Settings):
            yield f"{indent}{name}:"
            yield from _lines(section, indent + "  ")
        else:
            yield f"{indent}{name}: {inline_yaml(values[name])}"
