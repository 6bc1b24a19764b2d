"""The names of runs: how they follow from files, when two mean the same, and which fraction they state."""

import re
from collections.abc import Iterable
from pathlib import Path

from xirtlike.runtime.file_names import readable

_ENDINGS = re.compile(
    r"(?:\.(?:gz|zip|mgf|mzml|mzxml|raw|wiff2?|d|apl|ms2|pf2|idxml|mzid|txt|csv|tsv|xlsx|parquet|pin"
    r"|kojak|perc|inter|intra))+$",
    re.IGNORECASE,
)
# Sets a run apart from another of the same name: `F1@rep2`.
QUALIFIER_MARK = "@"


def run_from_file(path: str) -> str:
    """The file name without folders, of any operating system, and without its endings."""
    return _ENDINGS.sub("", re.split(r"[\\/]", readable(path).rstrip("\\/"))[-1])


def run_key(name: str) -> str:
    """What the names of one run share, whatever the folder, ending, letter case or a `recal_` in front."""
    return run_from_file(name).casefold().removeprefix("recal_")


def qualified_run(run: str, path: str | Path, others: Iterable[str | Path]) -> str:
    """Set a run apart from others of the same name.

    Args:
        run: The name that several runs share.
        path: The file that holds this run.
        others: The files that hold the other runs.

    Returns:
        The name with the last part of the path in which it differs from all others, such as `F1@rep2`.
    """
    parts = _path_parts(path)
    other_parts = [_path_parts(other) for other in others]
    for depth in range(1, len(parts) + 1):
        ending = parts[-depth:]
        if all(other[-depth:] != ending for other in other_parts):
            qualifier = "-".join(part for part in ending if part != run)
            return f"{run}{QUALIFIER_MARK}{qualifier or run}"
    # Only the files' endings differ.
    return f"{run}{QUALIFIER_MARK}{parts[-2]}-{Path(path).name.replace('.', '-')}"


def _path_parts(path: str | Path) -> tuple[str, ...]:
    absolute = Path(path).resolve()
    return (*absolute.parent.parts, run_from_file(absolute.name))


def fractions_from_run(
    name: str, dimensions: Iterable[str] = ("scx", "hsax")
) -> dict[str, float]:
    """`..._SCX17_hSAX06_rep1` gives scx 17 and hsax 6. A pool such as `SCX25t27` counts as its first."""
    fractions = {}
    for dimension in dimensions:
        pattern = rf"(?<![a-z]){re.escape(dimension)}[_ -]?(?:f|fr|frac|fraction)?[_ -]?(\d{{1,3}})(?!\d)"
        if numbers := re.findall(pattern, name, re.IGNORECASE):
            fractions[dimension] = float(numbers[-1])
    return fractions
