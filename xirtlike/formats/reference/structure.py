"""The Cα atoms of a PDB or mmCIF file, and scripts that draw links on them."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xirtlike.formats.text.files import read_text
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError, import_extra

_COLUMNS = ["chain", "number", "insertion", "residue", "x", "y", "z"]
_SAFE_NAME = r"[A-Za-z0-9]*"
_COLOURS = {True: "0072B2", False: "D55E00"}  # within the limit, or not


@dataclass(frozen=True)
class Structure:
    name: str
    atoms: (
        pd.DataFrame
    )  # a row per amino acid: chain, number, insertion, residue (one letter), x, y, z


def read_structure(path: str | Path) -> Structure:
    """The first model, as the file numbers it. The content tells the format, so any file name will do."""
    gemmi, path = import_extra("gemmi", "structure", "Reading a structure"), Path(path)
    text = read_text(path)
    if not text.isascii():  # PDB columns count characters, and gemmi counts bytes
        text = text.decode().replace("\u00a0", " ").encode("ascii", "replace")
    is_cif = re.search(rb"^\s*_atom_site\.", text, re.MULTILINE | re.IGNORECASE)
    try:
        structure = gemmi.read_structure_string(
            text, format=gemmi.CoorFormat.Mmcif if is_cif else gemmi.CoorFormat.Pdb
        )
    except (RuntimeError, ValueError, IndexError) as error:
        raise InputError(
            f"{path} is no readable PDB or mmCIF file ({error}). Download it again."
        ) from error
    rows = [
        row
        for chain in (structure[0] if len(structure) else ())
        for row in _alpha_carbons(chain, gemmi)
    ]
    atoms = pd.DataFrame(rows, columns=_COLUMNS)
    atoms = atoms[
        np.isfinite(atoms[["x", "y", "z"]].to_numpy(float)).all(axis=1)
    ].reset_index(drop=True)
    if atoms.empty:
        raise InputError(
            f"{path} holds no Cα atom of a protein. Give a PDB or mmCIF file with coordinates."
        )
    if len(structure) > 1:
        log.info(
            "%s has %d models; distances are those of the first.",
            path.name,
            len(structure),
        )
    return Structure(path.name, atoms)


def _alpha_carbons(chain: Any, gemmi: Any) -> list[tuple]:
    rows = []
    for residue in chain.first_conformer():
        known, atom = (
            gemmi.find_tabulated_residue(residue.name),
            residue.find_atom("CA", "*"),
        )
        # A calcium ion's atom is called CA too.
        if (
            atom
            and residue.seqid.num is not None
            and (known.is_amino_acid() or residue.find_atom("N", "*"))
        ):
            letter = known.one_letter_code.upper().strip() or "X"
            rows.append(
                (
                    chain.name,
                    residue.seqid.num,
                    residue.seqid.icode.strip(),
                    letter,
                    *atom.pos.tolist(),
                )
            )
    return rows


def write_viewer_scripts(links: pd.DataFrame, folder: Path) -> None:
    """links.pml for PyMOL and links.pb for ChimeraX, from Chain1/2, Residue1/2 and `within`."""
    names = (
        links["Chain1"]
        + links["Chain2"]
        + (links["Residue1"] + links["Residue2"]).str.replace("-", "")
    )
    safe = names.str.fullmatch(_SAFE_NAME)  # anything else could be read as a command
    if not safe.all():
        log.warning(
            "%d links are left out of the viewer scripts: their chains have odd names.",
            (~safe).sum(),
        )
    pymol = ["# Load the structure, then run: @links.pml"]
    chimerax = [
        "; Open the structure, then this file.",
        "; halfbond = false",
        "; radius = 0.4",
        "; dashes = 0",
    ]
    for within, group in links[safe].groupby("within"):
        name, colour = (
            "links_within" if within else "links_too_long",
            _COLOURS[bool(within)],
        )
        for link in group.itertuples():
            ends = ((link.Chain1, link.Residue1), (link.Chain2, link.Residue2))
            chimerax.append(
                " ".join(
                    [
                        *(
                            f"{'/' + chain if chain else ''}:{at}@CA"
                            for chain, at in ends
                        ),
                        f"#{colour}",
                    ]
                )
            )
            pymol.append(
                f"distance {name}, " + ", ".join(_pymol_atom(*end) for end in ends)
            )
        pymol += [
            f"set dash_color, 0x{colour}, {name}",
            f"set dash_gap, 0, {name}",
            f"hide labels, {name}",
        ]
    (folder / "links.pml").write_text("\n".join(pymol) + "\n", "utf-8")
    (folder / "links.pb").write_text("\n".join(chimerax) + "\n", "utf-8")


def _pymol_atom(chain: str, residue: str) -> str:
    number = residue.replace("-", "\\-")  # a bare minus would mean a range
    return f'(chain "{chain}" and resi {number} and name CA and polymer)'
