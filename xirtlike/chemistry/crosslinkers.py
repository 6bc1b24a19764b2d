"""The crosslinkers that we know by name. To add one, add an entry to `_KNOWN`."""

import re
from dataclasses import dataclass, replace

from xirtlike.chemistry.residues import AMMONIA, WATER, formula_mass
from xirtlike.runtime.errors import InputError

# A site is a residue letter or one of these. The termini are the protein's.
N_TERMINUS = "nterm"
C_TERMINUS = "cterm"
ANY_RESIDUE = "any"

TRIS = formula_mass("C4 H11 N O3")

_SAME_MASS = 2e-4  # daltons


@dataclass(frozen=True)
class ReactiveEnd:
    """One end of a crosslinker.

    Attributes:
        sites: What it reacts with.
        minor_sites: Its side reactions.
        mono_links: Masses (Da) that a peptide gains when this end binds it and the
            other end is quenched, the commonest first.
    """

    sites: tuple[str, ...]
    minor_sites: tuple[str, ...] = ()
    mono_links: tuple[float, ...] = ()


@dataclass(frozen=True)
class Crosslinker:
    """A crosslinker. Masses are monoisotopic, in daltons.

    Attributes:
        name: As written to the `Crosslinker` column.
        mass: What a link adds to its two peptides.
        ends: The two reactive ends.
        stubs: What can stay on a peptide when the link breaks in the instrument.
        label_shift: The heavy form minus the light one; 0 without an isotope label.
        xlmod: Accession in the XLMOD vocabulary, of the light form; None for a user's
            own linker.
        synonyms: What vocabularies, vendors and search engines also call it.
    """

    name: str
    mass: float
    ends: tuple[ReactiveEnd, ReactiveEnd]
    stubs: tuple[float, ...] = ()
    label_shift: float = 0.0
    xlmod: str | None = None
    synonyms: tuple[str, ...] = ()

    @property
    def masses(self) -> tuple[float, ...]:
        """The light form, then the heavy one if there is a label."""
        if self.label_shift:
            return (self.mass, self.mass + self.label_shift)
        return (self.mass,)

    @property
    def mono_links(self) -> tuple[float, ...]:
        """The masses of the mono-links of both ends, each once."""
        first, second = self.ends
        return tuple(dict.fromkeys(first.mono_links + second.mono_links))


@dataclass(frozen=True)
class _Group:
    """A reactive group: what it binds, and what it takes up if it is quenched."""

    sites: tuple[str, ...]
    minor_sites: tuple[str, ...] = ()
    quenchers: tuple[float, ...] = ()


_AMINES = ("K", N_TERMINUS)
_HYDROXYLS = ("S", "T", "Y")
_ACIDS = ("D", "E", C_TERMINUS)

_NHS_ESTER = _Group(_AMINES, _HYDROXYLS, (WATER, AMMONIA, TRIS))
_IMIDAZOLIDE = _Group(_AMINES, _HYDROXYLS, (AMMONIA, TRIS))  # water takes it off again
_DIAZIRINE = _Group((ANY_RESIDUE,), quenchers=(WATER, 0.0))  # 0: it becomes an alkene
_HYDRAZIDE = _Group(_ACIDS, quenchers=(WATER,))
_MALEIMIDE = _Group(("C",), quenchers=(0.0, WATER))
# The residues' own groups, which a zero-length link joins.
_AMINE = _Group(_AMINES, _HYDROXYLS)
_ACID = _Group(_ACIDS)
_THIOL = _Group(("C",))


def _linker(
    name: str,
    xlmod: int,
    formula: str,
    first: _Group,
    second: _Group | None = None,
    stubs: tuple[str, ...] = (),
    synonyms: tuple[str, ...] = (),
) -> Crosslinker:
    """Build a crosslinker from the formulas of its stubs and of what a link adds."""
    mass = formula_mass(formula)
    second = second or first

    def end(bound: _Group, free: _Group) -> ReactiveEnd:
        mono_links = tuple(mass + quencher for quencher in free.quenchers)
        return ReactiveEnd(bound.sites, bound.minor_sites, mono_links)

    return Crosslinker(
        name=name,
        mass=mass,
        ends=(end(first, second), end(second, first)),
        stubs=tuple(formula_mass(stub) for stub in stubs),
        xlmod=f"XLMOD:{xlmod:05d}",
        synonyms=synonyms,
    )


def _with_heavy_form(light: Crosslinker, deuteriums: int) -> Crosslinker:
    """The mixture of a linker and its deuterated form, such as DSS-d0/d12."""
    return replace(
        light,
        name=f"{light.name}-d0/d{deuteriums}",
        label_shift=formula_mass(f"H-{deuteriums} 2H{deuteriums}"),
        synonyms=(f"{light.name}-H{deuteriums}/D{deuteriums}",),
    )


_BS3 = _linker(
    "BS3",
    2000,
    "C8 H10 O2",
    _NHS_ESTER,
    synonyms=("BSSS", "sulfo-DSS", "BS3-d0", "BS3-light"),
)
_DSS = _linker(
    "DSS",
    2001,
    "C8 H10 O2",
    _NHS_ESTER,
    synonyms=("DSS-d0", "DSS-H12", "DSS/BS3", "BS3/DSS"),
)
_BS2G = _linker(
    "BS2G", 2005, "C5 H4 O2", _NHS_ESTER, synonyms=("sulfo-DSG", "DSSG", "BS2G-d0")
)
_DSG = _linker("DSG", 2006, "C5 H4 O2", _NHS_ESTER, synonyms=("DSG-d0", "DSG-H6"))
# A diazirine's ester with an acid breaks on collision and leaves the whole linker on
# one side.
_SDA_STUBS = ("", "C5 H6 O")

_KNOWN = (
    _BS3,
    _DSS,
    _BS2G,
    _DSG,
    _linker(
        "DSSO",
        2126,
        "C6 H6 O3 S",
        _NHS_ESTER,
        stubs=("C3 H2 O", "C3 H2 O S", "C3 H4 O2 S"),
    ),
    _linker(
        "DSBU",
        2120,
        "C9 H12 N2 O3",
        _NHS_ESTER,
        stubs=("C4 H7 N O", "C5 H5 N O2"),
        synonyms=("BuUrBu", "NHS-BuUrBu-NHS"),
    ),
    _linker(
        "DSBSO",
        2222,
        "C11 H16 O6 S2",  # after the acid has cleaved the tag off
        _NHS_ESTER,
        stubs=("C3 H2 O", "C8 H12 O4 S2", "C8 H14 O5 S2"),
        synonyms=(
            "azide-A-DSBSO",
            "alkyne-A-DSBSO",
            "A-DSBSO",
            "azide-DSBSO",
            "XLMOD:02223",
        ),
    ),
    _linker(
        "PhoX", 2258, "C8 H3 O5 P", _NHS_ESTER, synonyms=("DSPP", "tBu-PhoX", "TBDSPP")
    ),
    _linker(
        "CDI",
        2036,
        "C H-2 O",
        _IMIDAZOLIDE,
        stubs=("", "C H-2 O"),
        synonyms=("carbonyldiimidazole",),
    ),
    _linker(
        "SDA",
        2134,
        "C5 H6 O",
        _NHS_ESTER,
        _DIAZIRINE,
        _SDA_STUBS,
        synonyms=("NHS-diazirine",),
    ),
    _linker(
        "sulfo-SDA",
        2136,
        "C5 H6 O",
        _NHS_ESTER,
        _DIAZIRINE,
        _SDA_STUBS,
        ("sulfo-NHS-diazirine",),
    ),
    _linker(
        "photo-leucine",
        1900,
        "C-1 H-4",
        _Group(("L",)),
        _DIAZIRINE,
        synonyms=("L-photo-leucine", "photo-Leu", "L-photo-Leu", "pLeu"),
    ),
    _linker(
        "photo-methionine",
        1901,
        "C S-1",
        _Group(("M",)),
        _DIAZIRINE,
        synonyms=("L-photo-methionine", "photo-Met", "L-photo-Met", "pMet"),
    ),
    _linker(
        "EDC",
        2010,
        "H-2 O-1",
        _AMINE,
        _ACID,
        synonyms=("EDC-DE", "EDAC", "EDCI", "EDC-HCl"),
    ),
    _linker("DMTMM", 2208, "H-2 O-1", _AMINE, _ACID),
    _linker("ADH", 2059, "C6 H10 N4", _HYDRAZIDE),
    _linker("PDH", 2209, "C7 H12 N4", _HYDRAZIDE),
    _linker("BMOE", 2176, "C10 H8 N2 O4", _MALEIMIDE),
    _linker(
        "disulfide",
        2009,
        "H-2",
        _THIOL,
        stubs=("H-2 S-1", "S"),
        synonyms=("SS", "disulphide", "disulfide bond", "disulfide bridge", "cystine"),
    ),
    _with_heavy_form(_DSS, 12),
    _with_heavy_form(_BS3, 4),
    _with_heavy_form(_BS3, 12),
    _with_heavy_form(_BS2G, 4),
    _with_heavy_form(_DSG, 6),
)

CROSSLINKERS = {linker.name: linker for linker in _KNOWN}


def _name_key(name: str) -> str:
    """A name without case, punctuation, or Unimod's `Xlink:` and `[138]`."""
    bare = re.sub(r"^xlink[:_]|\[\d+\]$", "", name.strip().lower())
    return re.sub(r"[^a-z0-9]", "", bare.replace("³", "3").replace("²", "2"))


def _names(linker: Crosslinker) -> list[str]:
    names = [linker.name, *linker.synonyms]
    if linker.xlmod and not linker.label_shift:  # the accession is the light form's
        names.append(linker.xlmod)
    return names


_BY_NAME = {_name_key(name): linker for linker in _KNOWN for name in _names(linker)}


def find_crosslinker(name: str) -> Crosslinker | None:
    """Look up a name, synonym or XLMOD accession, in any case and punctuation."""
    return _BY_NAME.get(_name_key(name))


def is_linker_mass(mass: float) -> bool:
    """Whether a mass, to four decimals, is a known linker's mono-link or loop-link."""
    for linker in _KNOWN:
        for light in (linker.mass, *linker.mono_links):
            heavy = light + linker.label_shift
            if min(abs(mass - light), abs(mass - heavy)) < _SAME_MASS:
                return True
    return False


def get_crosslinker(name: str) -> Crosslinker:
    """Look up a crosslinker that has to be known.

    Raises:
        InputError: The name is unknown.
    """
    linker = find_crosslinker(name)
    if linker is None:
        raise InputError(
            f"Unknown crosslinker '{name}'. Choose one of {', '.join(CROSSLINKERS)}, "
            "or define yours under search.crosslinker in the configuration."
        )
    return linker
