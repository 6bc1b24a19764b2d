"""List what a program can rely on, one fact to a line.

    python tests/interface/promises.py > tests/interface/release-VERSION.txt

Run this at each release. An earlier release's list never changes.
"""

import inspect
from pathlib import Path

import typer

import xirtlike
from xirtlike.cli import COMMANDS

DEPTH = 3  # as in trained.model.dimensions[0].name


def signature_facts(name, function):
    """Each parameter with its place and default, and the list of those that a caller must give."""
    parameters = [
        entry
        for entry in inspect.signature(function).parameters.values()
        if entry.name != "self"
    ]
    required = []
    for place, parameter in enumerate(parameters):
        if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            yield f"{name} takes any {parameter.kind.description}"
            continue
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"{name} takes {parameter.name} in place {place}"
        if parameter.default is parameter.empty:
            required.append(parameter.name)
        yield f"{name} takes {parameter.name}"
    yield f"{name} requires {', '.join(required) or 'nothing'}"


def object_facts(name, value, depth=DEPTH):
    """The public attributes and methods of one of our objects, and of those that it holds."""
    if isinstance(value, list | tuple) and value and not hasattr(value, "_fields"):
        name, value = f"{name}[0]", value[0]
    ours = [
        kind for kind in type(value).__mro__ if kind.__module__.startswith("xirtlike")
    ]
    if not ours or not depth:
        return
    names = {
        *getattr(value, "__dict__", ()),
        *(attribute for kind in ours for attribute in vars(kind)),
    }
    for attribute in sorted(
        entry for entry in names if not entry.startswith(("_", "model_"))
    ):
        held = getattr(value, attribute)
        yield f"{name}.{attribute} exists"
        if inspect.ismethod(held):
            yield from signature_facts(f"{name}.{attribute}", held)
        else:
            yield from object_facts(f"{name}.{attribute}", held, depth - 1)


def library_facts():
    for name in xirtlike.__all__:
        public = getattr(xirtlike, name)
        yield f"xirtlike.{name} exists"
        if inspect.isfunction(public) or hasattr(public, "__dataclass_fields__"):
            yield from signature_facts(f"xirtlike.{name}", public)


def command_facts():
    app = typer.Typer(add_completion=False)
    for command in COMMANDS:
        app.command()(command)
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            flags = (
                parameter.opts
                if parameter.param_type_name == "option"
                else ["an argument"]
            )
            yield from (f"command {name} takes {flag}" for flag in flags)
        yield f"command {name} requires {sum(parameter.required for parameter in command.params)} values"


def configuration_facts():
    return object_facts("config", xirtlike.load_config())


def result_facts(results, trained):
    for table in ("csms", "peptide_pairs", "residue_pairs", "ppis"):
        yield from (
            f"results.{table} has the column {column}"
            for column in getattr(results, table)
        )
    yield from (f"results.summary has the key {key}" for key in results.summary)
    yield from (f"trained.summary has the key {key}" for key in trained.summary)
    yield from object_facts("trained", trained)


if __name__ == "__main__":
    example = Path(xirtlike.__file__).parents[1] / "data" / "matches.csv"
    facts = {*library_facts(), *command_facts(), *configuration_facts()}
    facts |= set(result_facts(xirtlike.rescore(example), xirtlike.train(example)))
    print(*sorted(facts), sep="\n")
