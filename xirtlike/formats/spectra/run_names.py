"""What the names of runs and spectra say: run, scan and fraction."""

import re
from collections.abc import Iterable

_ENDINGS = re.compile(
    r"(?:\.(?:gz|zip|mgf|mzml|mzxml|raw|wiff2?|d|apl|ms2|pf2|idxml|mzid|txt|csv|tsv|xlsx|parquet|pin"
    r"|kojak|perc|inter|intra))+$",
    re.IGNORECASE,
)
# A run name may hold dots and digits, so a title is first tried with its two scans equal.
_TITLES = tuple(
    re.compile(rf"(.+?)\.(\d{{1,15}})\.{last}\.\d{{0,2}}(?:\.\d+)?(?:\.dta)?(?:\s.*)?", re.DOTALL)
    for last in (r"\2", r"\d+")
)
_SCAN = re.compile(r"\bscan(?:s|id|number)?\s*[=:]\s*(\d+)", re.IGNORECASE)


def run_from_file(path: str) -> str:
    """The file name without folders, of any operating system, and without its endings."""
    return _ENDINGS.sub("", re.split(r"[\\/]", path.rstrip("\\/"))[-1])


def run_and_scan(title: str) -> tuple[str, int | None]:
    """Read a spectrum title such as `run.scan.scan.charge`, or a native ID; the run is "" if not named."""
    for pattern in _TITLES:
        if parts := pattern.fullmatch(title):
            return parts[1], int(parts[2])
    scan = _SCAN.search(title)
    return "", int(scan[1][:15]) if scan else None


def fractions_from_run(name: str, dimensions: Iterable[str] = ("scx", "hsax")) -> dict[str, float]:
    """`..._SCX17_hSAX06_rep1` gives scx 17 and hsax 6. A pool such as `SCX25t27` counts as its first."""
    fractions = {}
    for dimension in dimensions:
        pattern = rf"(?<![a-z]){re.escape(dimension)}[_ -]?(?:f|fr|frac|fraction)?[_ -]?(\d{{1,3}})(?!\d)"
        if numbers := re.findall(pattern, name, re.IGNORECASE):
            fractions[dimension] = float(numbers[-1])
    return fractions
