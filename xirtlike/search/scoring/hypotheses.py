"""The ways to explain a precursor, but for its peptides, and the prior cost of each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple

from xirtlike.chemistry.crosslinkers import ANY_RESIDUE, Crosslinker, ReactiveEnd
from xirtlike.chemistry.modifications import MODIFICATIONS, modification_mass
from xirtlike.search.records import CROSSLINK, NONCOVALENT, SINGLE
from xirtlike.search.settings import SearchSettings

_MONO_LINK_COST = 1.0
_LOOP_COST = 2.0
_NONCOVALENT_COST = 5.0
_RARE_COST = 5.0
_BESIDE_LINK_COST = 3.5  # of a mono-link on a crosslinked peptide
_SECOND_BESIDE_LINK_COST = 2.5  # one mono-link shows that the linker was plentiful
_COMMON_MONO_LINKS = 2  # only the commonest of each end are tried two at a time
_LINKER_TOKEN_ENDINGS = ("oh", "nh2", "tris", "loop")


@dataclass(frozen=True)
class Adduct:
    """A mass that is placed only once a candidate needs it, and so is not indexed.

    Attributes:
        token: What stands for it in a sequence.
        mass: In daltons.
        sites: Where it can sit.
        minor_sites: Where it can sit at a cost.
        is_linker: Whether it is a mono-link or a loop-link, and not a rare
            modification.
    """

    token: str
    mass: float
    sites: tuple[str, ...]
    minor_sites: tuple[str, ...] = ()
    is_linker: bool = True


class Hypothesis(NamedTuple):
    """What a precursor holds beside its peptides."""

    kind: int  # SINGLE, CROSSLINK or NONCOVALENT
    cost: float
    adducts: tuple[Adduct, ...] = ()  # up to two
    linker_mass: float = 0.0  # of the link between two peptides
    is_loop: bool = False  # the first adduct binds a second residue too


def list_hypotheses(settings: SearchSettings) -> list[Hypothesis]:
    """All ways to explain a precursor."""
    linker = settings.linker()
    rare = list(_rare_modifications(settings))
    pairs = [Hypothesis(NONCOVALENT, _NONCOVALENT_COST)] if settings.noncovalent else []
    singles = [Hypothesis(SINGLE, 0.0)]
    for mass in linker.masses:
        pairs += _crosslinks(linker, mass, rare)
        for mono_link in _mono_links(linker.ends, mass - linker.mass):
            singles.append(Hypothesis(SINGLE, _MONO_LINK_COST, (mono_link,)))
        first_end = linker.ends[0]
        loop = Adduct(_linker_token(mass), mass, first_end.sites, first_end.minor_sites)
        singles.append(Hypothesis(SINGLE, _LOOP_COST, (loop,), is_loop=True))

    hypotheses = pairs
    for single in singles:
        hypotheses.append(single)
        for adduct in rare:
            cost = single.cost + _RARE_COST
            adducts = (*single.adducts, adduct)
            hypotheses.append(single._replace(cost=cost, adducts=adducts))
    return hypotheses


def _rare_modifications(settings: SearchSettings) -> Iterator[Adduct]:
    for entry in settings.rare_modifications:
        token, *sites = entry.split()
        yield Adduct(
            token, modification_mass(token) or 0.0, tuple(sites), is_linker=False
        )


def _crosslinks(
    linker: Crosslinker, mass: float, rare: list[Adduct]
) -> Iterator[Hypothesis]:
    """A light or heavy crosslink: alone, with a rare modification, with mono-links."""
    label_shift = mass - linker.mass
    main_ends = [ReactiveEnd(end.sites, (), end.mono_links) for end in linker.ends]
    # Two masses that are free to sit anywhere would fit too much.
    common_ends = [
        ReactiveEnd(end.sites, (), end.mono_links[:_COMMON_MONO_LINKS])
        for end in linker.ends
        if ANY_RESIDUE not in end.sites
    ]
    yield Hypothesis(CROSSLINK, 0.0, (), mass)
    for adduct in rare:
        yield Hypothesis(CROSSLINK, _RARE_COST, (adduct,), mass)
    for adduct in _mono_links(main_ends, label_shift):
        yield Hypothesis(CROSSLINK, _BESIDE_LINK_COST, (adduct,), mass)
    for both in combinations_with_replacement(_mono_links(common_ends, label_shift), 2):
        yield Hypothesis(
            CROSSLINK, _BESIDE_LINK_COST + _SECOND_BESIDE_LINK_COST, both, mass
        )


def _mono_links(ends: Sequence[ReactiveEnd], label_shift: float) -> list[Adduct]:
    """One adduct for each mass, with the sites of every end that can leave it."""
    masses = dict.fromkeys(mass for end in ends for mass in end.mono_links)
    adducts = []
    for mass in masses:
        sites: tuple[str, ...] = ()
        minor_sites: tuple[str, ...] = ()
        for end in dict.fromkeys(ends):
            if mass in end.mono_links:
                sites += end.sites
                minor_sites += end.minor_sites
        labelled = mass + label_shift
        adducts.append(Adduct(_linker_token(labelled), labelled, sites, minor_sites))
    return adducts


def _linker_token(mass: float) -> str:
    """The token of a known mono-link or loop-link of this mass, else the mass."""
    for token, modification in MODIFICATIONS.items():
        is_linker = token.endswith(_LINKER_TOKEN_ENDINGS)
        if is_linker and abs(modification.mass - mass) < 1e-4:
            return token
    return f"{mass:+.5f}"
