"""A name means one thing in the whole package, so that a search for it finds that."""

import ast
import re
from collections import defaultdict
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "xirtlike"
MODULES = sorted(path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py"))

# These offer, run, draw, simulate or score a topic under the topic's own name.
MIRRORS = ("cli", "jobs", "report", "simulate", "rescoring/blocks")
# Each stage has one of these.
ROLES = {"settings", "summary"}
TYPE_NAME = re.compile(r"_?[A-Z]\w*[a-z]\w*")


def shared(places):
    return {name: found for name, found in places.items() if len(found) > 1}


def type_names(module):
    """The classes and type aliases that a module defines."""
    for node in ast.parse((PACKAGE / module).read_text("utf-8")).body:
        if isinstance(node, ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign):
            name = getattr(node.targets[0], "id", "")
            if TYPE_NAME.fullmatch(name):
                yield name


def test_no_two_types_share_a_name():
    places = defaultdict(list)
    for module in MODULES:
        for name in type_names(module):
            places[name.lstrip("_")].append(str(module))
    assert shared(places) == {}


def test_no_two_modules_share_a_name_for_different_things():
    places = defaultdict(list)
    for module in MODULES:
        path = module.parent if module.stem == "__init__" else module
        is_mirror = any(path.parent.is_relative_to(layer) for layer in MIRRORS)
        if not is_mirror and path.stem not in ROLES:
            places[path.stem].append(str(module))
    assert shared(places) == {}
