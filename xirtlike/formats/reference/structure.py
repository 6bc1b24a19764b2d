"""The Cα atoms of a PDB or mmCIF file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from xirtlike.formats.text.files import read_text
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError, import_extra

_COORDINATES = ["x", "y", "z"]
_COLUMNS = ["chain", "number", "insertion", "residue", *_COORDINATES]
_MMCIF = re.compile(rb"^\s*_atom_site\.", re.MULTILINE | re.IGNORECASE)


@dataclass(frozen=True)
class Structure:
    """The first model of a file, as the file numbers it.

    Attributes:
        name: The file's.
        atoms: A row for each amino acid: `chain`, `number`, `insertion`, `residue`
            (one letter), and `x`, `y` and `z` of its Cα in angstroms.
    """

    name: str
    atoms: pd.DataFrame


def read_structure(path: str | Path) -> Structure:
    """Read a PDB or mmCIF file. The content tells which, so any name will do."""
    gemmi = import_extra("gemmi", "structure", "Reading a structure")
    path = Path(path)
    models = _read_models(path, gemmi)
    rows: list[tuple] = []
    if len(models):
        for chain in models[0]:
            rows += _alpha_carbons(chain, gemmi)
    atoms = pd.DataFrame(rows, columns=_COLUMNS)
    coordinates = atoms[_COORDINATES].to_numpy(float)
    is_placed = np.isfinite(coordinates).all(axis=1)
    atoms = atoms[is_placed].reset_index(drop=True)
    if atoms.empty:
        raise InputError(
            f"{path} holds no Cα atom of a protein. Give a PDB or mmCIF file with "
            "coordinates."
        )
    if len(models) > 1:
        log.info(
            "%s has %d models; distances are those of the first.",
            path.name,
            len(models),
        )
    return Structure(path.name, atoms)


def _read_models(path: Path, gemmi: ModuleType) -> Any:
    """Parse a file into a `gemmi.Structure`."""
    text = read_text(path)
    # PDB columns count characters, and gemmi counts bytes.
    if not text.isascii():
        characters = text.decode().replace("\u00a0", " ")
        text = characters.encode("ascii", "replace")
    layout = gemmi.CoorFormat.Pdb
    if _MMCIF.search(text):
        layout = gemmi.CoorFormat.Mmcif
    try:
        return gemmi.read_structure_string(text, format=layout)
    except (RuntimeError, ValueError, IndexError) as error:
        raise InputError(
            f"{path} is no readable PDB or mmCIF file ({error}). Download it again."
        ) from error


def _alpha_carbons(chain: Any, gemmi: ModuleType) -> Iterator[tuple]:
    """Give a row of `Structure.atoms` for each amino acid."""
    for residue in chain.first_conformer():
        atom = residue.find_atom("CA", "*")
        number = residue.seqid.num
        if not atom or number is None:
            continue
        # A calcium ion's atom is called CA too.
        kind = gemmi.find_tabulated_residue(residue.name)
        if not kind.is_amino_acid() and not residue.find_atom("N", "*"):
            continue
        insertion = residue.seqid.icode.strip()
        letter = kind.one_letter_code.upper().strip() or "X"
        yield chain.name, number, insertion, letter, *atom.pos.tolist()
