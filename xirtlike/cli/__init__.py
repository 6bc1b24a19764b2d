"""Arguments in, exit status out. Commands import their work when called, so that `--help` is instant."""

import signal
import sys
import warnings
from collections.abc import Callable, Sequence

import typer

from xirtlike import __version__
from xirtlike.cli import (
    config,
    convert,
    demo,
    entrapment,
    explain,
    fragmentation,
    noncovalent,
    rescore,
    retention,
    search,
    validate,
)
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.process import claim_process

COMMANDS: tuple[Callable[..., None], ...] = (
    rescore.rescore,
    retention.train,
    retention.predict,
    rescore.fdr,
    convert.convert,
    search.search,
    search.run,
    explain.explain,
    retention.tune,
    validate.validate,
    entrapment.entrapment,
    noncovalent.noncovalent,
    fragmentation.fragmentation,
    demo.demo,
    config.config,
)

_OPTIONS_WITH_SEVERAL_VALUES = ("--spectra",)


def _version(asked: bool) -> None:
    if asked:
        typer.echo(f"xirtlike {__version__}")
        raise typer.Exit


def _root(version: bool = typer.Option(False, "--version", callback=_version, help="Print it.")) -> None:
    """More crosslinks at the same FDR. Start with: xirtlike rescore RESULTS -o DIR"""


def _repeat_options(arguments: Sequence[str]) -> list[str]:
    """Turn `--spectra a b` into `--spectra a --spectra b`, the only form that Typer reads."""
    repeated: list[str] = []
    for argument in arguments:
        if repeated[-2:-1] and repeated[-2] in _OPTIONS_WITH_SEVERAL_VALUES and not argument.startswith("-"):
            repeated.append(repeated[-2])
        repeated.append(argument)
    return repeated


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit: 0 done, 2 unusable input, 130 interrupted."""
    if arguments is None:  # otherwise another program has called us
        claim_process()
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for command in COMMANDS:
        app.command()(command)
    # Termination unwinds as Ctrl-C does, so that partial outputs are cleared away.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            if not sys.warnoptions:
                warnings.simplefilter("ignore")  # libraries' warnings are for us, not for users
            app(_repeat_options(sys.argv[1:] if arguments is None else arguments), prog_name="xirtlike")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        signal.signal(signal.SIGTERM, previous)
