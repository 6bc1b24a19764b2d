"""The names of runs: how files give them, and which fraction they state."""

import re
from collections.abc import Iterable
from pathlib import Path

from xirtlike.runtime.file_names import readable

_ENDINGS = re.compile(
    r"(?:\.(?:gz|zip|mgf|mzml|mzxml|raw|wiff2?|d|apl|ms2|pf2|idxml|mzid"
    r"|txt|csv|tsv|xlsx|parquet|pin|kojak|perc|inter|intra))+$",
    re.IGNORECASE,
)
# What follows the name of a dimension, as in `SCX17` or `scx_frac_17`.
_FRACTION_NUMBER = r"[_ -]?(?:f|fr|frac|fraction)?[_ -]?(\d{1,3})(?!\d)"
# Sets a run apart from another of the same name: `F1@rep2`.
QUALIFIER_MARK = "@"


def run_from_file(path: str) -> str:
    """A file's name without folders and endings, from a path of any system."""
    trimmed = readable(path).rstrip("\\/")
    file_name = re.split(r"[\\/]", trimmed)[-1]
    return _ENDINGS.sub("", file_name)


def run_key(name: str) -> str:
    """What all names of one run share: no case, folders, endings or `recal_`."""
    run = run_from_file(name).casefold()
    return run.removeprefix("recal_")


def qualified_run(run: str, path: str | Path, others: Iterable[str | Path]) -> str:
    """A run's name with what sets its file's path apart from the others: `F1@rep2`."""
    parts = _path_parts(path)
    other_parts = [_path_parts(other) for other in others]
    for depth in range(1, len(parts) + 1):
        ending = parts[-depth:]
        if all(other[-depth:] != ending for other in other_parts):
            qualifier = "-".join(part for part in ending if part != run)
            return f"{run}{QUALIFIER_MARK}{qualifier or run}"
    # Only the files' endings differ.
    folder = parts[-2]
    file_name = Path(path).name.replace(".", "-")
    return f"{run}{QUALIFIER_MARK}{folder}-{file_name}"


def _path_parts(path: str | Path) -> tuple[str, ...]:
    absolute = Path(path).resolve()
    return (*absolute.parent.parts, run_from_file(absolute.name))


def fractions_from_run(
    name: str, dimensions: Iterable[str] = ("scx", "hsax")
) -> dict[str, float]:
    """The fractions in `..._SCX17_hSAX06_rep1`. A pool, `SCX25t27`, is its first."""
    fractions = {}
    for dimension in dimensions:
        pattern = "(?<![a-z])" + re.escape(dimension) + _FRACTION_NUMBER
        if numbers := re.findall(pattern, name, re.IGNORECASE):
            fractions[dimension] = float(numbers[-1])
    return fractions
