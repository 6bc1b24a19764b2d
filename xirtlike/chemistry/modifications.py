"""The modifications that we know, each under one lower-case token."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property, lru_cache

from xirtlike.chemistry.residues import RESIDUE_MASS, atom_counts, formula_mass


@dataclass(frozen=True)
class Modification:
    """A modification of a residue or a terminus.

    Attributes:
        token: What stands for it in a sequence, as `ox` does in `Mox`.
        formula: The atoms that it adds.
        unimod: The number of its Unimod accession, if it has one.
        names: The Unimod name first, then what engines call it.
    """

    token: str
    formula: str
    unimod: int | None
    names: tuple[str, ...]

    @cached_property
    def mass(self) -> float:
        """What it adds, in daltons."""
        return formula_mass(self.formula)


# Commoner ones come first: they win when a rounded mass fits several.
MODIFICATIONS = {
    entry.token: entry
    for entry in (
        Modification(
            "cm", "C2 H3 N O", 4, ("Carbamidomethyl", "cam", "carbamidomethylation")
        ),
        Modification("ox", "O", 35, ("Oxidation", "oxi", "oxidized")),
        Modification("ac", "C2 H2 O", 1, ("Acetyl", "acetylation")),
        Modification("ph", "H O3 P", 21, ("Phospho", "p", "phos", "phosphorylation")),
        Modification("me", "C H2", 34, ("Methyl", "methylation")),
        Modification("deam", "H-1 N-1 O", 7, ("Deamidated", "de", "da", "deamidation")),
        Modification("am", "H N O-1", 2, ("Amidated", "amidation")),
        Modification("pyroq", "H-3 N-1", 28, ("Gln->pyro-Glu",)),
        Modification("pyroe", "H-2 O-1", 27, ("Glu->pyro-Glu",)),
        Modification("nh3loss", "H-3 N-1", 385, ("Ammonia-loss",)),
        Modification("h2oloss", "H-2 O-1", 23, ("Dehydrated", "h2o", "edcloop")),
        Modification("me2", "C2 H4", 36, ("Dimethyl", "dme", "dimethylation")),
        Modification("me3", "C3 H6", 37, ("Trimethyl", "tme", "trimethylation")),
        Modification("ox2", "O2", 425, ("Dioxidation",)),
        Modification("ox3", "O3", 345, ("Trioxidation",)),
        Modification("carbamyl", "C H N O", 5, ("Carbamyl",)),
        Modification("formyl", "C O", 122, ("Formyl",)),
        Modification("carboxymethyl", "C2 H2 O2", 6, ("Carboxymethyl",)),
        Modification("ce", "C3 H5 N O", 24, ("Propionamide",)),
        Modification("pyrocm", "C2 O", 26, ("Pyro-carbamidomethyl",)),
        Modification("mmts", "C H2 S", 39, ("Methylthio",)),
        Modification("nem", "C6 H7 N O2", 108, ("Nethylmaleimide",)),
        Modification("gg", "C4 H6 N2 O2", 121, ("GG", "GlyGly", "ub")),
        Modification("succinyl", "C4 H4 O3", 64, ("Succinyl",)),
        Modification("nitro", "H-1 N O2", 354, ("Nitro",)),
        Modification("sulfo", "O3 S", 40, ("Sulfo",)),
        Modification("biotin", "C10 H14 N2 O2 S", 3, ("Biotin",)),
        Modification("hex", "C6 H10 O5", 41, ("Hex",)),
        Modification("hexnac", "C8 H13 N O5", 43, ("HexNAc",)),
        Modification("metloss", "C-5 H-9 N-1 O-1 S-1", 765, ("Met-loss",)),
        Modification("metlossac", "C-3 H-7 N-1 S-1", 766, ("Met-loss+Acetyl",)),
        Modification("c6", "C-6 13C6", 188, ("Label:13C(6)", "Lys6", "Arg6")),
        Modification("c6n2", "C-6 13C6 N-2 15N2", 259, ("Label:13C(6)15N(2)", "Lys8")),
        Modification("c6n4", "C-6 13C6 N-4 15N4", 267, ("Label:13C(6)15N(4)", "Arg10")),
        Modification("c5n1", "C-5 13C5 N-1 15N", 268, ("Label:13C(5)15N(1)",)),
        Modification("c9n1", "C-9 13C9 N-1 15N", 269, ("Label:13C(9)15N(1)",)),
        Modification("d4", "H-4 2H4", 481, ("Label:2H(4)", "Lys4")),
        Modification("me2d4", "C2 2H4", 199, ("Dimethyl:2H(4)",)),
        Modification("me2d6c2", "H-2 2H6 13C2", 330, ("Dimethyl:2H(6)13C(2)",)),
        Modification(
            "tmt", "C8 13C4 H20 N 15N O2", 737, ("TMT6plex", "TMT10plex", "TMT11plex")
        ),
        Modification("tmtpro", "C8 13C7 H25 N 15N2 O3", 2016, ("TMTpro", "TMT16plex")),
        Modification("itraq4", "C4 13C3 H12 N 15N O", 214, ("iTRAQ4plex",)),
        Modification("itraq8", "C7 13C7 H24 N3 15N O3", 730, ("iTRAQ8plex",)),
        Modification("bs3oh", "C8 H12 O3", 1020, ("Xlink:DSS[156]", "Xlink:DSS1")),
        Modification("bs3nh2", "C8 H13 N O2", 1789, ("Xlink:DSS[155]", "Xlink:DSS2")),
        Modification("bs3tris", "C12 H21 N O5", 1877, ("Xlink:DSS[259]",)),
        Modification("bs3loop", "C8 H10 O2", 1898, ("Xlink:DSS[138]",)),
        Modification("dssooh", "C6 H8 O4 S", 1878, ("Xlink:DSSO[176]",)),
        Modification("dssonh2", "C6 H9 N O3 S", 1879, ("Xlink:DSSO[175]",)),
        Modification("dssotris", "C10 H17 N O6 S", 1880, ("Xlink:DSSO[279]",)),
        Modification("dssoloop", "C6 H6 O3 S", 1896, ("Xlink:DSSO[158]",)),
        Modification("dsbuoh", "C9 H14 N2 O4", 1888, ("Xlink:BuUrBu[214]",)),
        Modification("dsbunh2", "C9 H15 N3 O3", 1887, ("Xlink:BuUrBu[213]",)),
        Modification("dsbutris", "C13 H23 N3 O6", 1889, ("Xlink:BuUrBu[317]",)),
        Modification("dsbuloop", "C9 H12 N2 O3", 1899, ("Xlink:BuUrBu[196]",)),
        Modification("bs2goh", "C5 H6 O3", 1907, ("Xlink:BS2G[114]",)),
        Modification("bs2gnh2", "C5 H7 N O2", 1906, ("Xlink:BS2G[113]",)),
        Modification("bs2gloop", "C5 H4 O2", 1905, ("Xlink:BS2G[96]",)),
        Modification("phoxoh", "C8 H5 O6 P", 2059, ("Xlink:DSPP[228]",)),
        Modification("phoxnh2", "C8 H6 N O5 P", None, ("PhoX Amidated",)),
        Modification("dsbsooh", "C11 H18 O7 S2", None, ("DSBSO Hydrolyzed",)),
        Modification("dsbsonh2", "C11 H19 N O6 S2", None, ("DSBSO Amidated",)),
        Modification("sdaoh", "C5 H8 O2", None, ("SDA Hydrolyzed",)),
        Modification("sdaloop", "C5 H6 O", 2000, ("Xlink:SDA",)),
        Modification("bs2gtris", "C9 H15 N O5", 1908, ("Xlink:BS2G[217]",)),
        Modification("phoxtris", "C12 H14 N O8 P", 2060, ("Xlink:DSPP[331]",)),
        Modification("phoxloop", "C8 H3 O5 P", 2058, ("Xlink:DSPP[210]",)),
        Modification("dsbsotris", "C15 H27 N O9 S2", None, ("DSBSO Tris",)),
        Modification("cmo", "C2 H3 N O2", None, ("Oxidised carbamidomethyl",)),
        Modification("glu", "C5 H7 N O3", 450, ("Glu", "glutamylation")),
        Modification("sda", "C5 H6 N2 O", None, ("SDA unreacted",)),
    )
}

_MASS_TOKEN = re.compile(r"[+-]\d+(\.\d+)?")
_WRITTEN_MASS = re.compile(r"(?P<sign>[+-]?)\d{1,5}(?:[.,](?P<decimals>\d+))?")
_MASS_TOLERANCE = 0.003  # daltons
# Daltons. No common chemical group lies between deamidation (0.984) and methylation
# (14.016).
_LIGHTEST_LABEL = 0.99
_HEAVIEST_LABEL = 13.5

# Engines add the residues or the terminus: `Oxidation (M)`, `Acetyl[ProteinN-term]`.
_SPECIFICITY = re.compile(
    r"\s*[(\[](?:[A-Z]+|[^()\[\]]{0,12}[NC]-?term[^()\[\]]{0,6})[)\]]$"
)
# The same loss of atoms has another name when it closes the ring of pyroglutamate.
_RING = {("nh3loss", "Q"): "pyroq", ("h2oloss", "E"): "pyroe"}
_AMBIGUOUS = {
    ("gl", "Q"): "pyroq",
    ("gl", "E"): "pyroe",
    ("pyroglu", "Q"): "pyroq",
    ("pyroglu", "E"): "pyroe",
}


# A mono-link is named after its linker and what quenched it, each in several ways.
_LINKER_NAMES = {"dss": "bs3", "dsg": "bs2g", "buurbu": "dsbu", "dspp": "phox"}
_QUENCHERS = {
    **dict.fromkeys(("hyd", "hydrolyzed", "hydrolysed", "hydrolized"), "oh"),
    **dict.fromkeys(("ami", "amidated"), "nh2"),
}
_MONO_LINK = re.compile(f"(.+?)({'|'.join(_QUENCHERS)}|oh|nh2|tris|loop)")


def _name_key(name: str) -> str:
    key = re.sub(r"[^a-z0-9]", "", name.lower())
    if parts := _MONO_LINK.fullmatch(key):
        linker, quencher = parts.groups()
        return _LINKER_NAMES.get(linker, linker) + _QUENCHERS.get(quencher, quencher)
    return key


def _names(entry: Modification) -> list[str]:
    names = [entry.token, *entry.names]
    if entry.unimod:
        names.append(f"UNIMOD:{entry.unimod}")
    return names


_BY_NAME = {
    _name_key(name): entry.token
    for entry in MODIFICATIONS.values()
    for name in _names(entry)
}


def modification_mass(token: str) -> float | None:
    """In daltons, of a known token or one such as `+79.9663`; else None."""
    if token in MODIFICATIONS:
        return MODIFICATIONS[token].mass
    if _MASS_TOKEN.fullmatch(token):
        return float(token)
    return None


@lru_cache(maxsize=256)
def is_isotope_label(token: str) -> bool:
    """Whether a modification only makes atoms heavier, so the residue reacts as ever.

    A bare mass counts as one from 1 to 13 Da.
    """
    if token not in MODIFICATIONS:
        return _LIGHTEST_LABEL < (modification_mass(token) or 0.0) < _HEAVIEST_LABEL
    gained = Counter[str]()
    for atom, count in atom_counts(MODIFICATIONS[token].formula).items():
        element = atom.lstrip("0123456789")
        gained[element] += count
    return not any(gained.values())


def token_for_name(name: str, residue: str = "") -> str | None:
    """From a token, a Unimod name or accession, or an engine's name; else None."""
    without_specificity = _SPECIFICITY.sub("", name)
    for spelling in (name, without_specificity):
        key = re.sub(r"^u(?=\d+$)", "unimod", _name_key(spelling))
        token = _BY_NAME.get(key) or _AMBIGUOUS.get((key, residue))
        if token:
            return token
    return None


def token_for_mass(
    mass: float, residue: str = "", tolerance: float = _MASS_TOLERANCE
) -> str | None:
    """The commonest modification that fits. The residue tells pyroglutamate."""
    for entry in MODIFICATIONS.values():
        if abs(entry.mass - mass) <= tolerance and entry.token not in _RING.values():
            return _RING.get((entry.token, residue), entry.token)
    return None


def mass_token(mass: float) -> str:
    """The token of a modification known by its mass alone, such as `+79.9663`."""
    return f"{mass:+.4f}".rstrip("0").rstrip(".")


@lru_cache(maxsize=4096)
def find_token(text: str, residue: str = "") -> str | None:
    """Read a name, an accession or a mass, which is as rounded as it is written.

    Gives a known token, else a mass token; None for an unknown name.
    """
    number = _WRITTEN_MASS.fullmatch(text.strip())
    if not number:
        return token_for_name(text, residue)
    mass = float(text.replace(",", "."))
    # A whole unit of the last digit, since some engines cut rather than round.
    last_digit = 10.0 ** -len(number["decimals"] or "")
    tolerance = max(_MASS_TOLERANCE, min(0.5, last_digit))
    token = token_for_mass(mass, residue, tolerance)
    may_include_residue = not number["sign"] and residue in RESIDUE_MASS  # `M[147]`
    if token is None and may_include_residue:
        token = token_for_mass(mass - RESIDUE_MASS[residue], residue, tolerance)
    return token or mass_token(mass)
