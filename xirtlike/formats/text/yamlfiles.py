"""YAML as users save it, loaded safely."""

from pathlib import Path
from typing import Any

import yaml

from xirtlike.formats.text.files import open_text
from xirtlike.runtime.errors import InputError

MAX_CHARACTERS = 1_000_000
MAX_VALUES = 100_000

_REMEDY = "Compare it with `xirtlike config`."


def read_yaml(path: Path) -> dict[str, Any]:
    """Read a configuration file. Tabs and non-breaking spaces count as spaces."""
    with open_text(path) as file:
        text = file.read(MAX_CHARACTERS + 1)
    if len(text) > MAX_CHARACTERS:
        raise InputError(
            f"{path} is longer than {MAX_CHARACTERS:,} characters, so it is no "
            "configuration."
        )
    text = text.replace("\u00a0", " ")
    text = text.replace("\t", "  ")
    text = text.rstrip("\x1a")
    try:
        _check_nodes(yaml.compose(text, yaml.SafeLoader), path)
        content = yaml.safe_load(text)
    except InputError:
        raise
    # A value that does not fit its tag, such as `!!bool 7`, fails with any of the
    # built-in errors.
    except (
        yaml.YAMLError,
        ValueError,
        LookupError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise _invalid(path, error) from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path} should hold lines such as 'seed: 1'. {_REMEDY}")
    return content or {}


def _invalid(path: Path, error: Exception) -> InputError:
    mark = getattr(error, "problem_mark", None)
    place = f"{path}, line {mark.line + 1}" if mark else path
    first_line, _, _ = str(error).partition("\n")
    problem = getattr(error, "problem", None) or first_line
    return InputError(f"{place} is not valid YAML: {problem}. {_REMEDY}")


def _check_nodes(root: yaml.Node | None, path: Path) -> None:
    """Refuse a key that is given twice, and aliases that unfold without end."""
    waiting = [root]
    visited = 0
    while waiting:
        node = waiting.pop()
        visited += 1
        if isinstance(node, yaml.SequenceNode):
            waiting.extend(node.value)
        elif isinstance(node, yaml.MappingNode):
            _check_keys(node, path)
            waiting.extend(value for _, value in node.value)
        if visited + len(waiting) > MAX_VALUES:
            raise InputError(
                f"{path} unfolds to more than {MAX_VALUES:,} values, so it is no "
                "configuration."
            )


def _check_keys(mapping: yaml.MappingNode, path: Path) -> None:
    names = set()
    for key, _ in mapping.value:
        if not isinstance(key, yaml.ScalarNode):
            continue
        if key.value in names:
            line = key.start_mark.line + 1
            raise InputError(
                f"{path}, line {line}: '{key.value}' is given twice. Keep one."
            )
        names.add(key.value)
