"""What to search for, and how closely."""

import re
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field, field_validator, model_validator

from xirtlike.chemistry.crosslinkers import (
    ANY_RESIDUE,
    C_TERMINUS,
    CROSSLINKERS,
    N_TERMINUS,
    Crosslinker,
    ReactiveEnd,
    get_crosslinker,
)
from xirtlike.chemistry.modifications import MODIFICATIONS, modification_mass
from xirtlike.chemistry.residues import RESIDUE_MASS
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.settings import Settings

PEPTIDE_N_TERMINUS = "peptide_nterm"
PEPTIDE_C_TERMINUS = "peptide_cterm"


class Enzyme(NamedTuple):
    """The residues that a protease knows, and whether it cuts `before` or `after`."""

    residues: str
    side: str


class Tolerance(NamedTuple):
    """A fragment tolerance. One of the two is zero."""

    ppm: float
    daltons: float

    def is_coarse(self) -> bool:
        """Whether it is so wide that the spacing of isotopes tells no charge."""
        return self.daltons > 0.05


ENZYMES = {
    "trypsin": Enzyme("KR", "after"),
    "lys-c": Enzyme("K", "after"),
    "arg-c": Enzyme("R", "after"),
    "glu-c": Enzyme("DE", "after"),
    "chymotrypsin": Enzyme("FWYL", "after"),
    "elastase": Enzyme("AVSGLI", "after"),
    "asp-n": Enzyme("D", "before"),
    "lys-n": Enzyme("K", "before"),
}

_TOLERANCE = re.compile(r"(?P<number>\d+\.?\d*|\.\d+)\s*(?P<unit>ppm|da)")
_MAX_TOLERANCE = {"ppm": 200.0, "da": 1.0}
_LINK_SITE_WORDS = (N_TERMINUS, C_TERMINUS, ANY_RESIDUE)
_MODIFICATION_SITE_WORDS = (
    N_TERMINUS,
    C_TERMINUS,
    PEPTIDE_N_TERMINUS,
    PEPTIDE_C_TERMINUS,
)


def parse_tolerance(text: str) -> Tolerance:
    """Read a fragment tolerance such as `20ppm` or `0,4 Da`, or raise a ValueError."""
    parts = _TOLERANCE.fullmatch(text.strip().lower().replace(",", "."))
    width = float(parts["number"]) if parts else 0.0
    if not parts or not 0 < width <= _MAX_TOLERANCE[parts["unit"]]:
        raise ValueError(
            f"'{text}' is not a tolerance. Write it as 20ppm or 0.2Da, "
            "up to 200ppm or 1Da."
        )
    if parts["unit"] == "ppm":
        return Tolerance(ppm=width, daltons=0.0)
    return Tolerance(ppm=0.0, daltons=width)


def tokens_and_sites(modifications: tuple[str, ...]) -> list[tuple[str, str]]:
    """Spell entries out: `ph S T` gives (`ph`, `S`) and (`ph`, `T`)."""
    pairs = []
    for entry in modifications:
        token, *sites = entry.split()
        pairs += [(token, site) for site in sites]
    return list(dict.fromkeys(pairs))


def _read_sites(given: Any, words: tuple[str, ...]) -> tuple[str, ...]:
    """Read `KSTY nterm`, `K, N-term` or a list of such: residue letters and `words`."""
    entries = given if isinstance(given, list | tuple) else [given]
    text = " ".join(map(str, entries))
    sites: list[str] = []
    for word in re.findall(r"[^\s,;]+", text):
        folded = word.lower().replace("-term", "term").replace("-", "_")
        if folded in words:
            sites.append(folded)
        elif set(word.upper()) <= RESIDUE_MASS.keys() and "term" not in folded:
            sites.extend(word.upper())
        else:
            raise ValueError(
                f"'{word}' is not a site. Use residue letters or {', '.join(words)}."
            )
    return tuple(dict.fromkeys(sites))


def _read_link_sites(given: Any) -> tuple[str, ...]:
    return _read_sites(given, _LINK_SITE_WORDS)


def _read_token(name: str) -> str:
    text = name.strip().lower()
    for known in MODIFICATIONS.values():
        if text == known.token or text in map(str.lower, known.names):
            return known.token
    token = text if text.startswith(("+", "-")) else f"+{text}"
    mass = modification_mass(token)
    if mass is None or not -57 < mass < 5000:
        raise ValueError(
            f"'{name}' is not a modification. Give its mass (-57 to 5000) "
            f"or one of {', '.join(MODIFICATIONS)}."
        )
    return token


def _read_modifications(given: Any) -> tuple[str, ...]:
    """Read one entry such as `ox M` or `+42.0106 K nterm`, a list or a mapping."""
    if isinstance(given, dict):
        given = [f"{name} {sites}" for name, sites in given.items()]
    elif not isinstance(given, list | tuple):
        given = [given] if given else []
    entries = []
    for entry in given:
        name, _, rest = str(entry).strip().partition(" ")
        sites = _read_sites(rest, _MODIFICATION_SITE_WORDS)
        if not sites:
            raise ValueError(
                f"'{entry}' names no site. "
                "Write the modification, then its sites: ox M."
            )
        entries.append(" ".join([_read_token(name), *sites]))
    return tuple(dict.fromkeys(entries))


LinkSites = Annotated[tuple[str, ...], BeforeValidator(_read_link_sites)]
Modifications = Annotated[tuple[str, ...], BeforeValidator(_read_modifications)]
Mass = Annotated[float, Field(gt=-200, lt=5000)]


class CustomCrosslinker(Settings):
    """A crosslinker that the user defines. Masses are in daltons."""

    name: str = Field(min_length=1, description="Written to the Crosslinker column.")
    mass: Mass = Field(description="What a link adds to its two peptides.")
    sites: LinkSites = Field(
        min_length=1, description="Residue letters, nterm, cterm or any."
    )
    minor_sites: LinkSites = Field((), description="Side reactions of the same end.")
    other_sites: LinkSites = Field(
        (), description="Sites of the second end, if they differ."
    )
    mono_links: tuple[Mass, ...] = Field(
        (), max_length=4, description="Masses with one end quenched."
    )
    stubs: tuple[Mass, ...] = Field(
        (), max_length=6, description="Masses left when the link breaks."
    )
    label_shift: float = Field(0.0, ge=0, lt=100, description="Heavy minus light form.")

    def build(self) -> Crosslinker:
        """The crosslinker, whose mono-links form on either end."""
        first = ReactiveEnd(self.sites, self.minor_sites, self.mono_links)
        second = (
            ReactiveEnd(self.other_sites, mono_links=self.mono_links)
            if self.other_sites
            else first
        )
        return Crosslinker(
            self.name, self.mass, (first, second), self.stubs, self.label_shift
        )


class SearchSettings(Settings):
    """The section `search` of the configuration."""

    crosslinker: str | CustomCrosslinker | None = Field(
        None, description=f"{', '.join(CROSSLINKERS)}, or {{name, mass, sites, ...}}."
    )
    enzyme: str = Field(
        "trypsin", description=f"One of {', '.join(ENZYMES)}; join several with +."
    )
    missed_cleavages: int | None = Field(
        None,
        ge=0,
        le=10,
        description="Default: 4 for a database of up to 100,000 residues, else 3.",
    )
    min_length: int = Field(
        5, ge=3, le=100, description="Residues of the shortest peptide."
    )
    max_length: int = Field(
        50, ge=5, le=100, description="Residues of the longest peptide."
    )
    fixed_modifications: Modifications = Field(
        ("cm C",),
        description="Each a name or mass, then its sites: residues, "
        "[peptide_]nterm or cterm.",
    )
    variable_modifications: Modifications = Field(
        ("ox M",), description="Written like the fixed ones."
    )
    max_modifications: int = Field(
        2, ge=0, le=4, description="Variable modifications per peptide."
    )
    rare_modifications: Modifications = Field(
        ("me D E", "deam N Q"),
        max_length=12,
        description="At most one per match, which must earn it. "
        "They do not enlarge the index.",
    )
    decoys_per_target: int | None = Field(
        None,
        ge=1,
        le=20,
        description="Default: 10 for a database of up to 60,000 residues, "
        "falling to 1 above 300,000.",
    )
    precursor_ppm: float = Field(10.0, gt=0, le=100, description="Precursor tolerance.")
    fragment_tolerance: str | None = Field(
        None,
        description="As 20ppm or 0.2Da. Default: 20ppm, "
        "and 0.4Da for scans marked as ion trap.",
    )
    isotope_errors: int = Field(
        3, ge=0, le=5, description="Isotope peaks that a precursor may be too high."
    )
    activation: Literal["auto", "cid", "hcd", "etd", "etcid", "ethcd"] = Field(
        "auto", description="Decides the ion series. auto: as the file says, else HCD."
    )
    noncovalent: bool = Field(
        True, description="Let pairs of unlinked peptides compete for each spectrum."
    )
    recalibrate: bool = Field(
        True, description="Correct each run's m/z values by its own confident matches."
    )
    join_scans: bool = Field(
        True,
        description="Join the scans of one precursor (MS3, a second activation) "
        "into one match.",
    )
    peak_lists: Literal["raw", "all", "none"] = Field(
        "raw",
        description="Of which files to write recalibrated peak lists: "
        "Thermo and Bruker raw data, all, or none.",
    )
    second_pass: bool = Field(
        False,
        description="Search again, in only the proteins seen as linear peptides.",
    )
    exhaustive: bool = Field(
        False, description="Score every pair that fits the precursor; much slower."
    )
    device: Literal["auto", "cpu", "gpu"] = Field(
        "auto", description="auto is the CPU. gpu is experimental."
    )

    @field_validator("activation", "device", mode="before")
    @classmethod
    def _any_case(cls, given: Any) -> Any:
        return given.strip().lower() if isinstance(given, str) else given

    @field_validator("crosslinker", mode="before")
    @classmethod
    def _known_linker(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return CustomCrosslinker.model_validate(given)
        if given is None or isinstance(given, Settings):
            return given
        return get_crosslinker(str(given)).name

    @field_validator("enzyme")
    @classmethod
    def _known_enzymes(cls, given: str) -> str:
        names = {name.replace("-", ""): name for name in ENZYMES}
        words = re.sub(r"[\s_-]|/p\b", "", given.lower()).split("+")
        if not set(words) <= names.keys():
            raise ValueError(
                f"unknown enzyme '{given}'. Choose from {', '.join(ENZYMES)}."
            )
        return "+".join(names[word] for word in words)

    @field_validator("fragment_tolerance")
    @classmethod
    def _readable_tolerance(cls, given: str | None) -> str | None:
        if given is not None:
            parse_tolerance(given)
        return given

    @model_validator(mode="after")
    def _lengths_in_order(self) -> "SearchSettings":
        if self.min_length > self.max_length:
            raise ValueError("min_length is above max_length. Lower it.")
        return self

    def linker_if_named(self) -> Crosslinker | None:
        """The crosslinker; None where it must come from a table or the precursors."""
        return self.linker() if self.crosslinker else None

    def linker(self) -> Crosslinker:
        """The crosslinker to search for.

        Raises:
            InputError: None is named.
        """
        if self.crosslinker is None:
            raise InputError(
                "No crosslinker is named. Add --crosslinker NAME, "
                "for example BS3 or DSSO."
            )
        if isinstance(self.crosslinker, str):
            return get_crosslinker(self.crosslinker)
        return self.crosslinker.build()

    def recognised_residues(self, side: str) -> str:
        """The residues that the enzymes cut `before`, or `after`."""
        enzymes = [ENZYMES[name] for name in self.enzyme.split("+")]
        return "".join(enzyme.residues for enzyme in enzymes if enzyme.side == side)

    def link_sites(self) -> tuple[str, ...]:
        """The main and minor sites of both ends of the crosslinker, if one is named."""
        sites: list[str] = []
        if self.crosslinker is not None:
            for end in self.linker().ends:
                sites += end.sites + end.minor_sites
        return tuple(dict.fromkeys(sites))
