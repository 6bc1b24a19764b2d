"""Arguments in, exit status out.

A command's docstring is its help, and its options are the keywords of its function.
That is imported only when it is called, so that `--help` is instant.
"""

import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import typer

from xirtlike.cli import (
    app,
    compare,
    config,
    convert,
    demo,
    explain,
    rescore,
    retention,
    search,
    studies,
    validate,
)
from xirtlike.cli.arguments import repeat_spectra_option
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.event_file import append_event, events_in_file
from xirtlike.runtime.file_names import readable
from xirtlike.runtime.process import claim_process
from xirtlike.runtime.version import __version__

COMMANDS: tuple[Callable[..., None], ...] = (
    app.app,
    rescore.rescore,
    retention.train,
    retention.predict,
    rescore.fdr,
    rescore.cut,
    convert.convert,
    search.search,
    search.run,
    compare.compare,
    explain.explain,
    retention.tune,
    validate.validate,
    validate.entrapment,
    studies.noncovalent,
    studies.fragmentation,
    demo.demo,
    config.config,
)

_UNUSABLE_INPUT = 2
# How libraries say that memory has run out, where they raise no MemoryError.
_OUT_OF_MEMORY = (
    "Cannot allocate memory",
    "failed to map segment",
    "can't start new thread",
    "bad_alloc",
    "OOM when allocating",
    "Allocation failed",
)


def _version(asked: bool) -> None:
    if asked:
        typer.echo(f"xirtlike {__version__}")
        raise typer.Exit


def _root(
    version: bool = typer.Option(
        False, "--version", callback=_version, help="Print it."
    ),
) -> None:
    """More crosslinks at the same FDR. Start with: xirtlike app"""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit: 0 done, 2 unusable input, 130 interrupted.

    Args:
        arguments: The command line without the program's name; None takes our own.
    """
    if arguments is None:  # otherwise another program has called us
        claim_process()
        arguments = sys.argv[1:]
    # Termination unwinds as Ctrl-C does, so that partial outputs are cleared away.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings(), events_in_file():
            # The warnings of libraries are for us, not for users.
            if not sys.warnoptions:
                warnings.simplefilter("ignore")
            _run(list(arguments))
    except SystemExit as ending:
        if not ending.code:
            append_event("done")
        raise
    except Exception as error:
        message = _message(error)
        if message is None:
            raise
        append_event("refused", message)
        print(f"Error: {readable(message)}", file=sys.stderr)
        sys.exit(_UNUSABLE_INPUT)
    finally:
        signal.signal(signal.SIGTERM, previous)


def _run(arguments: list[str]) -> None:
    program = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    program.callback()(_root)
    for command in COMMANDS:
        program.command()(command)
    if any(argument.startswith("--spectra") for argument in arguments):
        arguments[1:] = _with_several_spectra(program, arguments[0], arguments[1:])
    program(arguments, prog_name="xirtlike")


def _with_several_spectra(
    program: typer.Typer, command: str, arguments: list[str]
) -> list[str]:
    """Let `--spectra` take several files, if the command has that option."""
    group: Any = typer.main.get_command(program)
    parameters = group.commands[command].params if command in group.commands else []
    if not any("--spectra" in parameter.opts for parameter in parameters):
        return arguments
    switches = {"--"}
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            switches.update(parameter.opts, parameter.secondary_opts)
    return repeat_spectra_option(arguments, switches)


def _message(error: Exception) -> str | None:
    """What to tell the user; None for a bug, which keeps its traceback."""
    if isinstance(error, InputError):
        return str(error)
    says_so = any(sign in str(error) for sign in _OUT_OF_MEMORY)
    if says_so or isinstance(error, MemoryError):
        return (
            "The computer ran out of memory. Earlier outputs are unchanged. Close "
            "other programs, use fewer --threads, or give less at a time: fewer "
            "files, or a smaller database."
        )
    return None
