"""YAML as users save it, loaded safely."""

from pathlib import Path
from typing import Any

import yaml

from xirtlike.formats.text.streams import open_text
from xirtlike.runtime.errors import InputError

MAX_CHARACTERS = 1_000_000
_MAX_NODES = 100_000


def read_yaml(path: Path) -> dict[str, Any]:
    """The keys and values of a file; none for an empty one."""
    with open_text(path) as file:
        text = file.read(MAX_CHARACTERS + 1)
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{path} is longer than {MAX_CHARACTERS:,} characters, so it is no configuration.")
    text = text.replace("\u00a0", " ").replace("\t", "  ").rstrip("\x1a")
    try:
        _check_nodes(yaml.compose(text, yaml.SafeLoader), path)
        content = yaml.safe_load(text)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(
            f"{path}{line} is not valid YAML: {problem}. Compare it with `xirtlike config`."
        ) from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path} should hold lines such as 'seed: 1'. Compare it with `xirtlike config`.")
    return content or {}


def _check_nodes(root: yaml.Node | None, path: Path) -> None:
    """Refuse a key that would silently replace an earlier one, and aliases that unfold without end."""
    waiting = [root]
    for _ in range(_MAX_NODES):
        if not waiting:
            return
        node = waiting.pop()
        if isinstance(node, yaml.SequenceNode):
            waiting.extend(node.value)
        elif isinstance(node, yaml.MappingNode):
            names = set()
            for key, value in node.value:
                name = key.value if isinstance(key, yaml.ScalarNode) else id(key)
                if name in names:
                    raise InputError(
                        f"{path}, line {key.start_mark.line + 1}: '{name}' is given twice. Keep one."
                    )
                names.add(name)
                waiting.append(value)
        if len(waiting) > _MAX_NODES:
            break
    raise InputError(f"{path} unfolds to more than {_MAX_NODES:,} values, so it is no configuration.")
