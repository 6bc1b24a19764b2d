"""`--spectra` takes several values, which Typer cannot do by itself."""

from collections.abc import Container, Sequence

from xirtlike.runtime.errors import InputError
from xirtlike.runtime.paths import RESULT_ENDINGS, given_path

_SPECTRA = "--spectra"
_SPECTRUM_ENDINGS = (".mgf", ".mzml", ".raw", ".d")


def repeat_spectra_option(
    arguments: Sequence[str], switches: Container[str]
) -> list[str]:
    """Turn `--spectra a b` into `--spectra a --spectra b`.

    Results that follow the spectra stay results. `switches` are the options that take
    no value.
    """
    rewritten: list[str] = []
    spectra = []
    results = []
    option = ""  # the one that awaits a value
    in_spectra = False
    for argument in arguments:
        if option:
            if option == _SPECTRA:
                spectra.append(argument)
            option = ""
        elif argument.startswith("-"):
            in_spectra = argument.partition("=")[0] == _SPECTRA
            if _awaits_value(argument) and argument not in switches:
                option = argument
        elif in_spectra and not _holds_results(argument):
            spectra.append(argument)
            rewritten.append(_SPECTRA)
        else:
            results.append(argument)
        rewritten.append(argument)
    asks_for_help = "--help" in arguments or "-h" in arguments
    if spectra and not results and not asks_for_help:
        raise InputError(
            f"No results are given, since {_SPECTRA} took {', '.join(spectra)}. "
            f"Name the results before {_SPECTRA}."
        )
    return rewritten


def _awaits_value(option: str) -> bool:
    """Whether an option lacks the value that `--output=out` and `-oout` have."""
    if option.startswith("--"):
        return "=" not in option
    return len(option) == len("-o")


def _holds_results(argument: str) -> bool:
    """By its ending; for a folder, by those of its files."""
    path = given_path(argument)
    try:
        names = [file.name for file in path.iterdir()]
    except OSError:
        names = [path.name]
    names = [name.lower().removesuffix(".gz") for name in names]
    has_results = any(name.endswith(RESULT_ENDINGS) for name in names)
    return has_results and not any(name.endswith(_SPECTRUM_ENDINGS) for name in names)
