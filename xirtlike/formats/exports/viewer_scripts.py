"""Scripts that draw links on a structure in PyMOL and in ChimeraX."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from xirtlike.formats.exports.open_sites import has_open_site
from xirtlike.runtime.console import log

# Anything else could be read as a command.
_SAFE_NAME = r"[A-Za-z0-9]*"
_COLOURS = {
    "links_too_long": "D55E00",
    "links_within": "0072B2",
    "links_open_site": "999999",
}


def write_viewer_scripts(links: pd.DataFrame, folder: Path) -> None:
    """Write links.pml for PyMOL and links.pb for ChimeraX; open sites are grey.

    `links` has `Chain1/2` and `Residue1/2` as text, and the flag `within`.
    """
    group = links["within"].map({True: "links_within", False: "links_too_long"})
    links = links.assign(group=group.mask(has_open_site(links), "links_open_site"))
    residues = links["Residue1"] + links["Residue2"]
    names = links["Chain1"] + links["Chain2"] + residues.str.replace("-", "")
    is_safe = names.str.fullmatch(_SAFE_NAME)
    if not is_safe.all():
        log.warning(
            "%d links are left out of the viewer scripts: their chains have odd names.",
            (~is_safe).sum(),
        )
    scripts = {
        "links.pml": _pymol_lines(links[is_safe]),
        "links.pb": _chimerax_lines(links[is_safe]),
    }
    for name, lines in scripts.items():
        text = "\n".join(lines) + "\n"
        (folder / name).write_text(text, "utf-8")


def _pymol_lines(links: pd.DataFrame) -> Iterator[str]:
    yield "# Load the structure, then run: @links.pml"
    for name, group in links.groupby("group"):
        for link in group.itertuples():
            first = _pymol_atom(link.Chain1, link.Residue1)
            second = _pymol_atom(link.Chain2, link.Residue2)
            yield f"distance {name}, {first}, {second}"
        yield f"set dash_color, 0x{_COLOURS[name]}, {name}"
        yield f"set dash_gap, 0, {name}"
        yield f"hide labels, {name}"


def _pymol_atom(chain: str, residue: str) -> str:
    number = residue.replace("-", "\\-")  # a bare minus would mean a range
    return f'(chain "{chain}" and resi {number} and name CA and polymer)'


def _chimerax_lines(links: pd.DataFrame) -> Iterator[str]:
    yield "; Open the structure, then this file."
    yield "; halfbond = false"
    yield "; radius = 0.4"
    yield "; dashes = 0"
    for link in links.sort_values("group", kind="stable").itertuples():
        first = _chimerax_atom(link.Chain1, link.Residue1)
        second = _chimerax_atom(link.Chain2, link.Residue2)
        yield f"{first} {second} #{_COLOURS[link.group]}"


def _chimerax_atom(chain: str, residue: str) -> str:
    if not chain:
        return f":{residue}@CA"
    return f"/{chain}:{residue}@CA"
